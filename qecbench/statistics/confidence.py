"""Calibration and post-selection, from a row's confidence histogram."""

from __future__ import annotations

import dataclasses

import numpy as np

from qecbench.statistics.intervals import rate_interval
from qecbench.store.header import StoredRow
from qecbench.store.tally import CONFIDENCE_BINS_PER_UNIT


@dataclasses.dataclass(frozen=True)
class Group:
    """Some of a row's shots. `least_confidence` is the lower edge of their lowest bin."""

    least_confidence: float
    shots: int
    errors: int
    expected_errors: float

    @property
    def rate(self) -> float:
        return self.errors / self.shots

    @property
    def predicted_rate(self) -> float:
        return self.expected_errors / self.shots

    @property
    def interval(self) -> tuple[float, float]:
        return rate_interval(self.errors, self.shots)


def _bins(stored: StoredRow) -> np.ndarray:
    """Rows of bin, shots, errors and expected errors, least confident first."""
    lines = np.array([line for tally in stored.tallies.values() for line in tally.confidence]).reshape(-1, 4)
    bins, inverse = np.unique(lines[:, 0], return_inverse=True)
    totals = np.zeros((len(bins), 3))
    np.add.at(totals, inverse, lines[:, 1:])
    return np.column_stack([bins, totals])


def _group(bins: np.ndarray) -> Group:
    shots, errors, expected = bins[:, 1:].sum(axis=0)
    return Group(
        float(1 / (1 + np.exp(-bins[0, 0] / CONFIDENCE_BINS_PER_UNIT))), int(shots), int(errors), float(expected)
    )


def calibration(stored: StoredRow, least_errors: int = 20) -> list[Group]:
    """Neighbouring bins, joined until the decoder expects `least_errors` in each. Empty without confidence.

    The joins depend on expected errors and not on observed ones, so each group's rate is unbiased.
    """
    bins, groups, start = _bins(stored), [], 0
    for end in range(1, len(bins) + 1):
        if bins[start:end, 3].sum() >= least_errors or end == len(bins):
            groups.append(_group(bins[start:end]))
            start = end
    return groups


def post_selection(stored: StoredRow) -> list[Group]:
    """The shots that are kept, as ever more of the least confident are discarded. The first group is all."""
    bins = _bins(stored)
    return [_group(bins[start:]) for start in range(len(bins))]
