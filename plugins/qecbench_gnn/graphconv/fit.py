"""GraphConv weights fit the layout that they were trained on, if the observable lies on the same boundary."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import qecbench
from qecbench_neural.weights.fit import other_layout
from qecbench_neural.weights.shipped import Family


def boundary_signs(problem: qecbench.Problem) -> np.ndarray:
    """One int8 per detector: 1 if faults that flip it alone flip the observable, -1 if they do not, else 0."""
    faults = problem.faults
    alone = np.diff(faults.detector_starts) == 1
    flips = np.diff(faults.observable_starts)[alone] > 0
    signs = np.zeros(problem.num_detectors, dtype=np.int8)
    np.add.at(signs, faults.detectors[faults.detector_starts[:-1][alone]], np.where(flips, 1, -1))
    return signs


def misfit(config: Mapping[str, Any], signs: np.ndarray | None, problem: qecbench.Problem) -> str | None:
    """`signs` are the `boundary_signs` of the problem that it was trained on, where those are known."""
    if cause := other_layout(config, problem):
        return cause
    if signs is not None and np.any(signs * boundary_signs(problem) < 0):
        return "the checkpoint was trained for an observable on another boundary"
    return None


def family_named(name: str) -> Family:
    return Family(name, "gnn", lambda found, p: misfit(found.header.config, found.tensors.get("boundary_signs"), p))
