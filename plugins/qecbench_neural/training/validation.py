"""The learning curve: the network against MWPM on validation shots. It is reported and decides nothing."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

import qecbench
from qecbench_neural.network import Network


class Validator:
    """With weights, the errors are still counts of shots, and `vs_mwpm` is the quotient of the weighted rates."""

    def __init__(self, problem: qecbench.Problem, shots: qecbench.Shots, weights: np.ndarray | None = None) -> None:
        self._truth = shots.observables
        self._weights = np.ones(len(shots)) if weights is None else weights
        self._distinct, self._inverse = np.unique(shots.detections, axis=0, return_inverse=True)
        try:
            answers = qecbench.create_decoder("mwpm", problem).decode(self._distinct).observables
            self._mwpm_failures: np.ndarray | None = self._failures(answers)
        except qecbench.Unsupported:
            self._mwpm_failures = None

    def _failures(self, answers: np.ndarray) -> np.ndarray:
        """The weight of each shot that failed."""
        failures: np.ndarray = self._weights[(answers[self._inverse] != self._truth).any(axis=1)]
        return failures

    def measure(self, network: Network) -> dict[str, Any]:
        own, mwpm = self._failures(qecbench.pack(network.log_odds(self._distinct) > 0)), self._mwpm_failures
        return {
            "validation_shots": len(self._truth),
            "errors": len(own),
            "mwpm_errors": None if mwpm is None else len(mwpm),
            "vs_mwpm": round(float(own.sum() / mwpm.sum()), 4) if mwpm is not None and len(mwpm) else None,
        }


def write_curve(points: list[dict[str, Any]], path: Path) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(points[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(points)
