"""Whether weights fit a problem. The noise may differ from that of training, and the row then says so.

A `Model`'s weights fit the detector layout that they were trained on, if the faults that both have flip the same
observables. Another kind of network brings a rule of its own.
"""

import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import qecbench
from qecbench_neural.geometry import canonical, layout, positions

OTHER_LAYOUT = "the checkpoint was trained on another detector layout"
_FAULTS = 20_000  # the first so many are compared, which is several rounds of a large code


def describe(problem: qecbench.Problem, *, any_rounds: bool) -> dict[str, Any]:
    """With `any_rounds`, the description leaves out the length of the experiment."""
    return {
        "detectors": problem.num_detectors,
        "observables": problem.num_observables,
        "any_rounds": any_rounds,
        "layout": _layout(problem, any_rounds),
        "symptoms": _symptoms(problem, any_rounds),
    }


def other_layout(config: Mapping[str, Any], problem: qecbench.Problem) -> str | None:
    """For a network of one observable, whose config has the `layout`."""
    return OTHER_LAYOUT if config["layout"] != layout(problem) or problem.num_observables != 1 else None


def learned_canonical_form(lineage: Sequence[Mapping[str, Any]]) -> bool:
    """Weights from before training used that form have it only if their workload did, as the standard circuit does."""
    steps = [step for step in lineage if step["command"] != "quantize"]
    return bool(steps) and steps[-1].get("canonical", steps[-1].get("workload") == "surface")


def noise_digest(problem: qecbench.Problem) -> str:
    """The same for equal noise, wherever the observables are drawn and however the detectors are numbered."""
    probabilities = np.sort(problem.faults.probabilities).astype(np.float32)
    return f"{zlib.crc32(probabilities.tobytes()):08x}"


def other_noise(lineage: Sequence[Mapping[str, Any]], problem: qecbench.Problem) -> str | None:
    """A note for the row, if the weights were last trained on other noise than this problem's."""
    step = next((step for step in reversed(lineage) if step.get("shots")), None)
    if step is None:
        return "its weights were imported, and the noise that they were trained on is not known"
    if step["recipe"].get("mixture"):
        return "its weights were trained on a mixture of workloads, not for this one"
    labels = {name: value for name, value in step.get("labels", {}).items() if value is not None}
    if "noise_digest" in step:
        same = step["noise_digest"] == noise_digest(problem)
    else:
        same = step["workload"] == problem.workload and all(getattr(problem, n) == v for n, v in labels.items())
    trained_on = " ".join([step["workload"], *(f"{n.replace('distance', 'd')}={v:g}" for n, v in labels.items())])
    return None if same else f"its weights were trained on other noise: {trained_on}"


def model_misfit(trained: Mapping[str, Any], problem: qecbench.Problem) -> str | None:
    """Why a `Model` with these facts does not fit, or None."""
    if trained["layout"] != _layout(problem, trained["any_rounds"]):
        return OTHER_LAYOUT
    theirs, ours = set(trained["symptoms"]), set(_symptoms(problem, trained["any_rounds"]))
    shared = {symptom >> 32 for symptom in theirs} & {symptom >> 32 for symptom in ours}
    if trained["observables"] != problem.num_observables or shared != {symptom >> 32 for symptom in theirs & ours}:
        return "the checkpoint was trained for other observables"
    return None


def _layout(problem: qecbench.Problem, any_rounds: bool) -> str:
    if not any_rounds:
        return layout(problem)
    sites, rounds = canonical(positions(problem)[:, :2]), problem.detector_rounds
    parts = (np.unique(part, axis=0).tobytes() for part in (sites, sites[rounds[0]], sites[rounds[-1]]))
    return "-".join(f"{zlib.crc32(part):08x}" for part in parts)


def _symptoms(problem: qecbench.Problem, any_rounds: bool) -> list[int]:
    """For each fault, a hash of its detectors above a hash of its observables."""
    faults, where, found = problem.faults, canonical(positions(problem)), set()
    for fault in range(min(len(faults), _FAULTS)):
        detectors = faults.detectors[faults.detector_starts[fault] : faults.detector_starts[fault + 1]]
        flipped = faults.observables[faults.observable_starts[fault] : faults.observable_starts[fault + 1]]
        if len(detectors):
            seen = where[detectors] - [0, 0, where[detectors, 2].min()] if any_rounds else detectors
            found.add(zlib.crc32(repr(sorted(seen.tolist())).encode()) << 32 | zlib.crc32(flipped.tobytes()))
    return sorted(found)
