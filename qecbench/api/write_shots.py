"""The job of `qecbench shots`, as a Python function."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Unpack

import numpy as np

from qecbench import quantities
from qecbench.api.workloads import WorkloadFlags, select_workloads
from qecbench.decoders.screen import first_screen
from qecbench.errors import InputError
from qecbench.estimators.catalogue import draws_weighted
from qecbench.estimators.estimator import Settings
from qecbench.estimators.importance import Importance
from qecbench.plugins.registry import Registry
from qecbench.quantities import Number, PathLike, Paths
from qecbench.shots.chunks import Chunk, chunk_at
from qecbench.shots.samplers import choose_sampler, make_draw
from qecbench.shots.seeds import seed_stream
from qecbench.shots.thinning import Thinning
from qecbench.workloads.problem import packed_size
from qecbench.workloads.text import MAX_SHOT_BYTES
from qecbench.workloads.workload import Shots, Workload

_FILES = ("circuit.stim", "model.dem", "prior.dem", "dets.b8", "obs.b8", "weights.txt", "shots.csv", "faults.csv")
_DRAWN_FOR_EACH, _MOST_DRAWN = 16, 2**21  # where a screen can pick the telling shots among more
_CALIBRATION_SHOTS = 2**12


def write_shots(
    out: PathLike,
    count: Number,
    *,
    estimator: str | None = None,
    seed: Number = 0,
    plugins: Paths = (),
    **workload_flags: Unpack[WorkloadFlags],
) -> list[Path]:
    """Writes one workload and some of its shots as files, for a decoder that runs elsewhere.

    Args:
        out: The folder. It gets `circuit.stim` or `model.dem`, `dets.b8` and `obs.b8`.
        count: The number of shots.
        estimator: With `importance`, the shots are weighted, and `weights.txt` has a line for each. The error rate
            is the sum of the failures' weights. The default is ordinary shots, the same as a run's with this seed.
        seed: Decides the shots.
        plugins: Plugin files that add codes or screens.
        **workload_flags: The arguments of `select_workloads`, for one workload.

    Returns:
        The files.

    Raises:
        InputError: If an argument is bad, or the folder holds other shots.
    """
    folder, count = quantities.path(out, "out"), quantities.whole_number(count, "count", least=1)
    seed, is_weighted = quantities.whole_number(seed, "seed", least=0), draws_weighted(estimator)
    workload = _one_workload(select_workloads(plugins=plugins, **workload_flags), count)
    if not is_weighted:
        return write_new_files(folder, workload_files(workload, _ordinary(workload, count, seed)))
    Importance.sampler_for(Settings(), workload)  # refuses one that it cannot take
    shots, weights = _weighted(workload, count, seed, Registry.load(plugins))
    return write_new_files(folder, workload_files(workload, shots, weights))


def workload_files(workload: Workload, shots: Shots, weights: np.ndarray | None = None) -> dict[str, bytes]:
    texts = {"circuit.stim": workload.circuit_text, "model.dem": workload.dem_text, "prior.dem": workload.prior_text}
    if weights is not None:
        texts["weights.txt"] = "".join(f"{weight!r}\n" for weight in weights.tolist())
    contents = {name: text.encode(errors="replace") for name, text in texts.items() if text is not None}
    return contents | {"dets.b8": shots.detections.tobytes(), "obs.b8": shots.observables.tobytes()}


def _one_workload(workloads: list[Workload], count: int) -> Workload:
    if len(workloads) != 1:
        raise InputError(
            f"shots are of one workload, and these flags give {len(workloads)}. Give one --distance and --p."
        )
    (workload,) = workloads
    if workload.recorded is not None or workload.key != workload.shots_key:
        raise InputError("recorded shots, --prior, --heralds and --postselect belong to the run that reads the shots.")
    if not (workload.problem.num_detectors and workload.problem.num_observables):
        raise InputError(f"{workload.name} needs a detector and an observable, or its files would be empty.")
    if count * packed_size(workload.problem.num_detectors) > MAX_SHOT_BYTES:
        raise InputError(f"{count:,} shots would be too large a file to read back. Write fewer, with several seeds.")
    return workload


def _chunks(workload: Workload, shots: int) -> Iterator[Chunk]:
    chunks = (chunk_at(index, workload.problem.num_detectors, shots) for index in itertools.count())
    return itertools.takewhile(lambda chunk: chunk.taken, chunks)


def joined(parts: list[Shots]) -> Shots:
    return Shots(np.concatenate([own.detections for own in parts]), np.concatenate([own.observables for own in parts]))


def _ordinary(workload: Workload, count: int, seed: int) -> Shots:
    draw, key = make_draw(workload, choose_sampler(workload)), workload.shots_key
    chunks = _chunks(workload, count)
    return joined([draw(own.size, seed_stream("evaluation", seed, key, own.index))[: own.taken] for own in chunks])


def _weighted(workload: Workload, count: int, seed: int, registry: Registry) -> tuple[Shots, np.ndarray]:
    """By priority sampling (Duffield, Lund and Thorup), which thins to an exact count without bias."""
    from qecbench.shots.weighted import WeightedSampler

    sampler, key = WeightedSampler(workload.true_problem), workload.shots_key
    screen = first_screen(registry.screens, workload.true_problem) if 2 * count <= _MOST_DRAWN else None
    drawn = min(_DRAWN_FOR_EACH * count, _MOST_DRAWN) if screen else count
    if screen:
        sample = sampler.sample(_CALIBRATION_SHOTS, seed_stream("calibration", 0, key, 2))
        thinning = Thinning.keeping(1.0, sample, screen.margins(sample.shots))
    kept: list[Shots] = []
    columns: np.ndarray = np.zeros((3, 0))  # each kept shot's weight, how much it is wanted, and its priority
    threshold = np.inf
    for chunk in _chunks(workload, drawn):
        own = sampler.sample(chunk.size, seed_stream("weighting", seed, key, chunk.index))[: chunk.taken]
        wanted = thinning.first_chances(own, screen.margins(own.shots)) if screen else np.ones(len(own))
        priorities = seed_stream("thinning", seed, key, chunk.index).random(chunk.taken) / wanted
        kept, columns = [*kept, own.shots], np.hstack([columns, [own.weights, wanted, priorities]])
        if columns.shape[1] > count:
            threshold = min(threshold, np.partition(columns[2], count)[count])
            kept, columns = [joined(kept)[columns[2] < threshold]], columns[:, columns[2] < threshold]
    return joined(kept), columns[0] / np.minimum(1.0, threshold * columns[1]) / drawn


def write_new_files(folder: Path, contents: dict[str, bytes]) -> list[Path]:
    """Answers may have been made for the shots that are there, so those are never replaced."""
    try:
        for path in (folder / name for name in _FILES):
            if path.exists() and path.read_bytes() != contents.get(path.name):
                raise InputError(f"{folder} already holds another {path.name}. Give another --out, or remove it.")
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}. Give another --out.") from None
    return [folder / name for name in contents]
