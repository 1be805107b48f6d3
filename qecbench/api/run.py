"""The job of `qecbench run`, as a Python function."""

from __future__ import annotations

import dataclasses
import datetime
import functools
import inspect
import sys
from collections.abc import Iterator, Sequence
from typing import Any, Unpack

from qecbench import quantities
from qecbench.api.decoders import Decoders, named_decoders
from qecbench.api.limits import parse_limits
from qecbench.api.provenance import changed_arguments, describe_run, with_libraries
from qecbench.api.report import find_decoder, report
from qecbench.api.training import train_what_is_missing
from qecbench.api.tuning import Entry, tuned
from qecbench.api.workloads import WorkloadFlags, select_workloads
from qecbench.api.write_study import study_settings, write_study
from qecbench.errors import InputError, unknown_name
from qecbench.estimators.budget import Budget
from qecbench.estimators.catalogue import default_for
from qecbench.estimators.estimator import Estimator, Settings
from qecbench.estimators.peers import Peers
from qecbench.estimators.time_box import TimeBox
from qecbench.execution.active_row import ActiveRow
from qecbench.execution.machine import usable_cores
from qecbench.execution.pools import DaskPool, LocalPool, Pool
from qecbench.execution.scheduler import Scheduler
from qecbench.execution.setup import RowSetup
from qecbench.plugins.registry import BrokenPlugin, Registry
from qecbench.plugins.spec import DecoderSpec, split_name
from qecbench.quantities import Number, PathLike, Paths
from qecbench.reports.leaderboard import write_leaderboard
from qecbench.reports.progress import progress_display
from qecbench.reports.row import Row
from qecbench.reports.rows import make_rows
from qecbench.shots.samplers import sampler_identity
from qecbench.store.header import Labels, RowHeader
from qecbench.store.sqlite import Store
from qecbench.workloads.remarks import remarks
from qecbench.workloads.workload import LABELS, Workload

DEFAULT_DECODERS = "mwpm,gnn,gnn-pruned,gnn-quantized,fpga"

_NO_DEFAULT_FITS = "no default decoder takes this workload. Try --decoders layered-relay."
_NOT_FOR_TUNING = ("decoders", "workloads", "tune", "baseline", "timing", "out")


def run(
    decoders: Decoders = DEFAULT_DECODERS,
    *,
    workloads: Sequence[Workload] | None = None,
    shots: Number | None = None,
    max_errors: Number | None = None,
    max_seconds: Number | None = None,
    seed: Number = 0,
    workers: Number | None = None,
    scheduler: str | None = None,
    timeout: Number = 600,
    max_memory: Number | None = None,
    sampler: str = "auto",
    estimator: str | None = None,
    precision: Number | None = None,
    ratio_precision: Number | None = None,
    repeats: Number | None = None,
    particles: Number = 1000,
    baseline: str | None = None,
    timing: bool = True,
    tune: bool = False,
    train: Number | None = None,
    plugins: Paths = (),
    out: PathLike | None = None,
    progress: bool = False,
    **workload_flags: Unpack[WorkloadFlags],
) -> list[Row]:
    """Runs every decoder on the same shots of every workload. The arguments are the flags of `qecbench run`.

    Args:
        decoders: Names with their options, such as `"mwpm,bposd:order=10"`, or `Decoder` subclasses.
            `"bposd:order=0|10"` is a sweep, which gives a row for each value.
        workloads: What to decode, in place of `workload_flags`.
        shots: Stop a row after this many shots.
        max_errors: Stop a row after the chunk that holds this many errors.
        max_seconds: Stop a row after this much of the workers' time.
        seed: Decides the shots. Runs with different seeds add up.
        workers: Worker processes on this machine. The default is one per core.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        timeout: Seconds that one call of a decoder may take before its row fails.
        max_memory: GiB that one worker may take before its row fails.
        sampler: `auto`, `sparse` or `stim`.
        estimator: `auto`, `monte-carlo`, `importance`, `screened` or `rare-event`. The default is `auto` with a
            precision, with `weights` or with no budget, and otherwise `monte-carlo`.
        precision: Stop a row once its 95% interval is within a factor of 1 + `precision` of its rate.
        ratio_precision: Stop a workload once every ratio to the baseline is within a factor of 1 + this.
        repeats: Independent rare-event estimates.
        particles: Fault sets in each rare-event estimate.
        baseline: The decoder that ratios refer to. The default is the first.
        timing: Whether to run the timing pass.
        tune: Whether to measure only the best of each sweep, which is chosen on shots of its own.
        train: Minutes for each workload, in which to train and cache the weights that its decoders lack.
        plugins: Plugin files to load.
        out: A folder for the store, the leaderboards and a study file. A run resumes from what it holds.
        progress: Whether to show progress on standard error.
        **workload_flags: The arguments of `select_workloads`.

    Returns:
        One row for each workload and decoder. A decoder that fails or skips gets a row that says why.

    Raises:
        InputError: If an argument or a file is bad.

    Example:
        >>> import qecbench
        >>> (row,) = qecbench.run("mwpm", distances=3, p=0.01, shots=1000, timing=False)
        >>> row.status, row.shots, row.ler_low < row.ler < row.ler_high
        ('ok', 1000, True)
    """
    asked: dict[str, Any] = changed_arguments(run, dict(locals())) | workload_flags
    # An iterator, such as a glob, can be read only once, and the study file needs it too.
    asked = {name: list(value) if isinstance(value, Iterator) else value for name, value in asked.items()}
    flags = {name: asked[name] for name in workload_flags}
    decoders, workloads, plugins = asked.get("decoders", decoders), asked.get("workloads"), asked.get("plugins", ())
    for name in workload_flags:
        if name not in (known := inspect.signature(select_workloads).parameters):
            raise unknown_name("setting", name, {*known, *inspect.signature(run).parameters} - {"workload_flags"})
    kind, settings = parse_limits(
        estimator,
        shots=shots,
        errors=max_errors,
        seconds=max_seconds,
        precision=precision,
        ratio_precision=ratio_precision,
        repeats=repeats,
        particles=particles,
        sampler=sampler,
    )
    seed = quantities.whole_number(seed, "seed", least=0)
    timeout = quantities.real_number(timeout, "timeout", positive=True)
    minutes = None if train is None else quantities.real_number(train, "train", positive=True)
    if minutes and scheduler is not None:
        raise InputError(
            "--train caches weights on this machine, where Dask's workers may not see them. "
            "Run 'qecbench train' first, and name its file with checkpoint=FILE."
        )
    registry = Registry.load(plugins, min(timeout + 10, 60))
    specs, sweeps = named_decoders(decoders, registry)
    if decoders is DEFAULT_DECODERS and (unused := registry.offered_by_files()):
        print(f"warning: to run a plugin's decoder, name it: --decoders mwpm,{','.join(unused)}", file=sys.stderr)
    if baseline is not None:  # a sweep has to wait for its choice
        find_decoder(baseline, [*specs, *(split_name(label)[0] for label in specs if tune)], "baseline")
    if ratio_precision is not None and len(sweeps if tune else specs) < 2:
        raise InputError("--ratio-precision needs a decoder beside the baseline. Name another, or use --precision.")
    settings = dataclasses.replace(settings, screens=registry.added_screens())
    if workloads is not None and workload_flags:
        raise InputError("give workloads, or the flags that describe them, but not both.")
    folder = None if out is None else quantities.path(out, "out")
    working = [spec for spec in specs.values() if isinstance(spec, DecoderSpec)]
    pool = _pool(workers, scheduler, max_memory)
    try:
        pool.warm_up(max(len(specs), settings.budget.workers_kept_busy if settings.budget else 0))
        workloads = list(select_workloads(plugins=plugins, **flags) if workloads is None else workloads)
        lineups = [[Entry(label) for label in specs]] * len(workloads)
        if tune:
            same: dict[str, Any] = {name: asked[name] for name in asked.keys() - {*_NOT_FOR_TUNING, *workload_flags}}
            trial = functools.partial(run, timing=False, out=folder and folder / "tuning", **same)
            lineups = tuned(list(sweeps.values()), workloads, lambda labels, own: trial(decoders=labels, workloads=own))
        baseline = baseline and find_decoder(baseline, [own.label for lineup in lineups for own in lineup], "baseline")
        now = datetime.datetime.now(datetime.UTC).isoformat()
        kinds = [(kind if estimator else default_for(kind, each)).chosen_for(settings, each) for each in workloads]
        create = functools.partial(
            _active_rows, kinds=kinds, lineups=lineups, specs=specs, settings=settings, registry=registry
        )
        create = functools.partial(create, baseline=baseline, seed=seed, timeout=timeout, now=now)
        active = create(workloads)  # refuses bad input before any file is made
        with Store.for_writing(folder) as store:
            if (keyed := [_as_keyed_in(store, workload) for workload in workloads]) != workloads:
                active = create(keyed)
            for workload in keyed if folder else ():
                store.save_workload(workload)
            for workload in workloads if minutes else ():
                train_what_is_missing(workload, working, minutes or 0, progress)
            store.begin_run(details := describe_run(now, seed, baseline, asked))
            if folder is not None:
                given = asked | {"workloads": keyed} if "workloads" in asked else asked
                write_study(study := study_settings(given, list(sweeps), working, folder), details, folder)
            try:
                with progress_display(active, enabled=progress) as show:
                    engine = Scheduler(active, pool, store, show)
                    engine.count()
                    if timing:
                        engine.time()
            finally:
                store.amend_run(details := with_libraries(details, [row.header for row in active]))
            pool.rest()
            if folder is not None:
                write_leaderboard(report(folder), folder)
                write_study(study, details, folder)  # now with each row's libraries
            if decoders is DEFAULT_DECODERS and all(row.header.status == "skipped" for row in active):
                print(f"warning: {_NO_DEFAULT_FITS}", file=sys.stderr)
            return make_rows([row.shown(store) for row in active], baseline)
    finally:
        pool.abort()


def _as_keyed_in(store: Store, workload: Workload) -> Workload:
    """A store of release 0.2 goes on with its own keys, and so with its own shots."""
    released = workload.with_released_keys()
    return released if released.key != workload.key and store.has_workload(released.key) else workload


def _active_rows(
    workloads: Sequence[Workload],
    kinds: Sequence[tuple[type[Estimator], str | None]],
    lineups: Sequence[list[Entry]],
    specs: dict[str, DecoderSpec | BrokenPlugin],
    settings: Settings,
    registry: Registry,
    baseline: str | None,
    *,
    seed: int,
    timeout: float,
    now: str,
) -> list[ActiveRow]:
    """`kinds` has each workload's estimator, and the reason for it. `lineups` has its decoders."""
    rows: list[ActiveRow] = []
    box, budget = TimeBox(sum(map(len, lineups))), settings.budget or Budget()
    for workload, (kind, choice), lineup in zip(workloads, kinds, lineups, strict=True):
        if workload.problem.num_observables == 0:
            raise InputError(f"{workload.name} has no observable, so no prediction could be wrong.")
        sampler, estimator = kind.sampler_for(settings, workload), kind.stored_name(settings)
        peers = Peers(box, budget.ratio_precision)
        own_seed = 0 if sampler == "recorded" else seed  # another seed gives no new shots of a recording
        labels, notes = _labels(workload, registry), remarks(workload)
        for label, note in lineup:
            spec, place, own_notes = specs[label], (now, len(rows)), [note, *notes] if note else [*notes]
            header = RowHeader(
                workload.key, labels, label, sampler_identity(sampler), estimator, place, now, notes=own_notes
            )
            header.choice, header.precision, header.ratio_precision = choice, budget.precision, budget.ratio_precision
            peer = peers.add(is_baseline=label == (baseline or lineup[0].label))
            if isinstance(spec, BrokenPlugin):
                setup, header.status, (header.reason, header.traceback) = None, "failed", spec.args
            else:
                setup = RowSetup.create(spec, workload, sampler, own_seed, timeout)
            rows.append(ActiveRow(header, setup, workload, kind, settings, own_seed, peer))
    return rows


def _labels(workload: Workload, registry: Registry) -> Labels:
    labels = {label: getattr(workload, label) for label in (*LABELS, "labels", "path")}
    code = registry.codes.get(workload.code or "")
    qubits = code.qubits(workload.distance) if code and workload.distance else None
    return Labels(workload.name, **labels, observables=workload.problem.num_observables, qubits=qubits)


def _pool(workers: Number | None, scheduler: str | None, max_memory: Number | None) -> Pool:
    memory = None if max_memory is None else 2**30 * quantities.real_number(max_memory, "max-memory", positive=True)
    if scheduler is not None:
        return DaskPool(scheduler, memory)
    return LocalPool(
        usable_cores() if workers is None else quantities.whole_number(workers, "workers", least=1), memory
    )
