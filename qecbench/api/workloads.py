"""From the user's flags to workloads."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import Any, TypedDict

from qecbench import quantities
from qecbench.api.codes import DEFAULT_P, from_checks, generated
from qecbench.errors import InputError
from qecbench.plugins.registry import Registry
from qecbench.plugins.sweeps import swept
from qecbench.quantities import Number, Numbers, PathLike, Paths, Words
from qecbench.workloads import files, postselection, recordings
from qecbench.workloads.workload import Workload


class WorkloadFlags(TypedDict, total=False):
    """The arguments of `select_workloads`, for functions that pass them on."""

    code: Words | None
    distances: Numbers | None
    p: Numbers | None
    rounds: Numbers | None
    basis: Words | None
    noise: Words | None
    checks: Paths | None
    circuit: Paths | None
    dem: Paths | None
    experiment: Paths | None
    dets: PathLike | None
    obs: PathLike | None
    measurements: PathLike | None
    sweep: PathLike | None
    dets_format: str | None
    obs_format: str | None
    measurements_format: str | None
    sweep_format: str | None
    skip_shots: Number | None
    postselect: Numbers | None
    postselect_observables: Numbers | None
    heralds: Numbers | None
    prior: PathLike | None
    allow_gauge_detectors: bool | None
    weights: PathLike | None


def select_workloads(
    *,
    code: Words | None = None,
    distances: Numbers | None = None,
    p: Numbers | None = None,
    rounds: Numbers | None = None,
    basis: Words | None = None,
    noise: Words | None = None,
    checks: Paths | None = None,
    circuit: Paths | None = None,
    dem: Paths | None = None,
    experiment: Paths | None = None,
    dets: PathLike | None = None,
    obs: PathLike | None = None,
    measurements: PathLike | None = None,
    sweep: PathLike | None = None,
    dets_format: str | None = None,
    obs_format: str | None = None,
    measurements_format: str | None = None,
    sweep_format: str | None = None,
    skip_shots: Number | None = None,
    postselect: Numbers | None = None,
    postselect_observables: Numbers | None = None,
    heralds: Numbers | None = None,
    prior: PathLike | None = None,
    allow_gauge_detectors: bool | None = None,
    weights: PathLike | None = None,
    plugins: Paths = (),
) -> list[Workload]:
    """Makes the workloads that the flags of the same names ask for. Lists give every combination.

    With files, one code, distance, round count or p may be given as a label. With `noise`, p is no mere label.

    Args:
        code: `surface` (the default), `repetition`, `color`, `bb72`, `bb144`, `bb288`, or a plugin's code.
        distances: Code distances. The default is the code's own: 3, 5 and 7 for most.
        p: Physical error rates. The default is 0.001.
        rounds: Rounds of syndrome extraction. The default is the distance.
        basis: `z` (the default), `x`, or under code-capacity noise `xz`.
        noise: `circuit` (the default), `phenomenological` or `code-capacity`; or a model that also takes a noiseless
            `circuit`: `uniform`, `si1000`, `biased:eta=10`, or a plugin's.
        checks: The files of a CSS code's two parity-check matrices, X first, in place of `code`.
        circuit: Stim circuit files, in place of generated circuits.
        dem: Detector error model files, in place of generated circuits.
        experiment: Folders of recorded experiments, laid out as Google's releases are.
        dets: Recorded detection events of the one workload. Without `obs`, each shot ends with its observables.
        obs: The observable flips that go with `dets`.
        measurements: Recorded raw measurements of the one circuit, in place of `dets` and `obs`.
        sweep: The sweep bits that go with `measurements`.
        dets_format: Stim's name for the format of `dets`. The default is the file's extension.
        obs_format: The same for `obs`.
        measurements_format: The same for `measurements`.
        sweep_format: The same for `sweep`.
        skip_shots: How many recorded shots to leave out, from the start.
        postselect: Discard a shot if one of these detectors fires: `flagged`, `all`, or a list such as `0,4,10-19`.
        postselect_observables: Discard a shot if one of these observables is predicted wrongly.
        heralds: The detectors that announce an erasure, for an error model. A circuit shows its own.
        prior: An error model file that decoders are told in place of the true one.
        allow_gauge_detectors: Take a circuit whose detectors may be random without noise.
        weights: A text file with one weight for each recorded shot. The error rate is the sum of the failures'.
        plugins: Plugin files that add codes or noise models.

    Raises:
        InputError: If a value is out of range, or a file cannot be read.

    Example:
        >>> import qecbench
        >>> [w.problem.num_detectors for w in qecbench.select_workloads(distances=[3, 5], p=0.002)]
        [24, 120]
    """
    labels: dict[str, list[Any]] = {
        "code": quantities.words(code, "code"),
        "noise": list(dict.fromkeys(text for word in quantities.words(noise, "noise") for text in swept(word))),
        "basis": [word.lower() for word in quantities.words(basis, "basis")],
        "p": [quantities.real_number(word, "p") for word in quantities.words(p, "p")],
        "distance": [quantities.whole_number(w, "a distance") for w in quantities.words(distances, "distances")],
        "rounds": [quantities.whole_number(w, "rounds", least=1) for w in quantities.words(rounds, "rounds")],
    }
    sources: dict[str, tuple[Any, Any]] = {
        "circuit": (circuit, files.circuit_workload),
        "dem": (dem, files.dem_workload),
        "experiment": (experiment, recordings.experiment_workload),
    }
    matrices = [quantities.path(path, "checks") for path in quantities.several(checks)]
    given = [name for name, (paths, _) in sources.items() if quantities.several(paths)] + ["checks"] * bool(matrices)
    if len(given) > 1:
        raise InputError(f"--{given[0]} and --{given[1]} cannot go together. Give one, or run twice with one --out.")
    if matrices:
        workloads = from_checks(matrices, labels, Registry.load(plugins))
    elif given:
        paths, load = sources[given[0]]
        noises = [
            Registry.load(plugins).noise(_for_any_circuit(text)) for text in labels["noise"] if given == ["circuit"]
        ]
        fixed = _single_labels(labels | {"noise": [], "p": []} if noises else labels, given[0])
        fixed["gauge_detectors"] = bool(allow_gauge_detectors)
        workloads = [load(quantities.path(path, given[0]), **fixed) for path in quantities.several(paths)]
        workloads = files.told_apart(workloads)
        if noises:
            choices = itertools.product(workloads, noises, dict.fromkeys(labels["p"] or [DEFAULT_P]))
            workloads = [files.with_noise(*choice) for choice in choices]
    else:
        workloads = generated(labels, Registry.load(plugins))

    recorded = {"dets": dets, "obs": obs, "measurements": measurements, "sweep": sweep}
    shots = {name: quantities.path(value, name) for name, value in recorded.items() if value is not None}
    if shots and (len(workloads) > 1 or given == ["experiment"]):
        raise InputError("recorded shots belong to exactly one workload. Give one --circuit or --dem with them.")
    if shots.keys() - {"obs"} == {"dets"}:
        workloads = [recordings.with_detections(workloads[0], shots["dets"], shots.get("obs"), dets_format, obs_format)]
    elif shots.keys() - {"sweep"} == {"measurements"}:
        raw = (shots["measurements"], shots.get("sweep"), measurements_format, sweep_format)
        workloads = [recordings.with_measurements(workloads[0], *raw)]
    elif shots:
        raise InputError("recorded shots need --dets (and any --obs), or else --measurements (and any --sweep).")
    if weights is not None:
        _check_weighable(workloads, bool(skip_shots), postselect, postselect_observables)
        workloads = [recordings.with_weights(workloads[0], quantities.path(weights, "weights"))]
    if skip_shots:
        workloads = [_skip(w, quantities.whole_number(skip_shots, "skip-shots", least=0)) for w in workloads]
    prior_path = None if prior is None else quantities.path(prior, "prior")
    return [_decoded_with(w, postselect, postselect_observables, heralds, prior_path) for w in workloads]


def _decoded_with(
    workload: Workload, detectors: object, observables: object, heralds: object, prior: Path | None
) -> Workload:
    """What changes the counts and not the shots. Each is also a label, so that its rows form curves of their own."""
    changes: dict[str, Any] = {}
    labels = dict(workload.labels or {})
    if words := quantities.words(detectors, "postselect"):
        changes["postselect"], labels["postselect"] = postselection.chosen_detectors(words, workload), ",".join(words)
    for field, given, kind in (("postselect_observables", observables, "observable"), ("heralds", heralds, "detector")):
        if words := quantities.words(given, flag := field.replace("_", "-")):
            changes[field], labels[flag] = postselection.chosen_indices(words, flag, kind, workload), ",".join(words)
    if len(changes.get("postselect_observables", ())) == workload.true_problem.num_observables > 0:
        raise InputError("--postselect-observables leaves no observable that could be wrong. Name fewer.")
    if prior is not None:
        changes["prior_text"], labels["prior"] = files.prior_text(prior), prior.name
    if not changes:
        return workload
    changed = workload.replaced(**changes, labels=labels)
    assert changed.problem is not None  # refuses a prior that does not fit
    return changed


def _skip(workload: Workload, shots: int) -> Workload:
    if workload.recorded is None or len(workload.recorded) <= shots:
        raise InputError(f"--skip-shots {shots} needs a recording with more shots than that.")
    return workload.replaced(name=f"{workload.name}[{shots}:]", recorded=workload.recorded[shots:], skipped=shots)


def _check_weighable(workloads: list[Workload], skips: bool, *postselections: object) -> None:
    if len(workloads) > 1 or workloads[0].recorded is None:
        raise InputError("--weights belongs to one set of recorded shots. Give them with --dets.")
    if skips or any(quantities.words(words, "postselect") for words in postselections):
        raise InputError("weights add up to a rate only over all their shots. Leave out --skip-shots and --postselect.")


def _for_any_circuit(noise: str) -> str:
    if noise in ("circuit", "phenomenological", "code-capacity"):
        raise InputError(
            f"--noise {noise} is for generated workloads, since it has to know the data qubits and the rounds.\n"
            "For a --circuit, give uniform, si1000, biased:eta=10, or a plugin's model."
        )
    return noise


def _single_labels(labels: dict[str, list[Any]], source: str) -> dict[str, Any]:
    for name, values in labels.items():
        if values and name in ("noise", "basis"):
            raise InputError(f"--{name} is for generated workloads, and cannot change a --{source}. Leave it out.")
        if len(values) > 1:
            sweep = " For a curve, give a noiseless circuit and a --noise." * (name == "p" and source == "circuit")
            raise InputError(f"with --{source}, the {name} is only a label. Give one value, or none.{sweep}")
    fixed = {name: values[0] for name, values in labels.items() if values}
    if fixed.get("distance", 1) < 1 or not 0 <= fixed.get("p", 0) <= 1:
        raise InputError("a distance must be 1 or more, and p must be from 0 to 1.")
    return fixed
