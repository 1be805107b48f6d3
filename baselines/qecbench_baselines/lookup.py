"""The exact maximum-likelihood decoder, for problems small enough to tabulate."""

from __future__ import annotations

import numpy as np

import qecbench

MAX_BITS = 25  # detectors and observables together: the standard d=3 circuit, in 256 MiB


def class_probabilities(faults: qecbench.Faults, detectors: np.ndarray) -> np.ndarray:
    """The joint distribution of the observables (rows) and of these detectors (columns), the first bit lowest."""
    from qecbench_baselines.convolution import convolve

    observables = faults.num_observables
    masks = faults.check_matrix()[detectors].T @ (1 << observables + np.arange(len(detectors)))
    masks = masks + faults.observable_matrix().T @ (1 << np.arange(observables))
    order = np.argsort(masks)
    table = convolve(masks[order].astype(np.int64), faults.probabilities[order], len(detectors) + observables)
    return table.reshape(-1, 1 << observables).T


class Lookup(qecbench.Decoder):
    """The likeliest class for each syndrome, summed over all fault sets. No decoder can do better."""

    name = "lookup"
    deterministic = True
    setup_allowance = 120.0

    def __init__(self, problem: qecbench.Problem) -> None:
        if (bits := problem.num_detectors + problem.num_observables) > MAX_BITS:
            raise qecbench.Unsupported(
                f"its table takes {MAX_BITS} detectors and observables, and this workload has {bits}"
            )
        self._table = class_probabilities(problem.faults, np.arange(problem.num_detectors)).T
        self._width = qecbench.packed_size(problem.num_observables)

    def decode(self, detections: np.ndarray) -> qecbench.Predictions:
        classes = self._table[detections @ (1 << 8 * np.arange(detections.shape[1]))]
        best = classes.argmax(axis=1).astype("<u4")[:, None].view(np.uint8)[:, : self._width]
        totals = classes.sum(axis=1)
        unknown = np.full(len(totals), 1 / classes.shape[1])  # a recorded syndrome may be impossible in the model
        return qecbench.Predictions(best, np.divide(classes.max(axis=1), totals, out=unknown, where=totals > 0))
