"""Two rows on the shots that both decoded: where each fails alone, and whether one is the better."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.special

from qecbench.estimators.evidence import Estimate, Evidence
from qecbench.statistics import intervals
from qecbench.store.header import Place, StoredRow
from qecbench.store.tally import Tally


class Side:
    """A measured row, with what comparisons need of it worked out once."""

    def __init__(self, stored: StoredRow) -> None:
        self.stored, self.evidence = stored, Evidence(stored.results)
        self.estimate = functools.cache(self.evidence.estimate)
        self.failures = functools.cache(self._failures)
        self.answered = functools.cache(self._answered)

    def _failures(self, place: Place) -> tuple[np.ndarray, np.ndarray]:
        """The shots of a chunk that it failed on, and each one's weight, where an ordinary shot has 1."""
        tally = self.stored.tallies[place]
        shots = np.flatnonzero(tally.failed()) if tally.errors else np.zeros(0, dtype=int)
        if tally.weighing is None:
            return shots, np.ones(len(shots))
        if tally.weighing.thinning is None:
            return shots, tally.weighing.weights()
        answered, weights = self.answered(place)
        return shots, weights[np.searchsorted(answered, shots)]

    def _answered(self, place: Place) -> tuple[np.ndarray, np.ndarray]:
        """The shots of a thinned chunk that it decoded, and their weights."""
        weighing = self.stored.tallies[place].weighing
        assert weighing is not None
        return weighing.rows(), weighing.weights()

    def is_thinned(self, place: Place) -> bool:
        weighing = self.stored.tallies[place].weighing
        return weighing is not None and weighing.thinning is not None

    def shares(self, place: Place, estimate: Estimate) -> tuple[np.ndarray, np.ndarray]:
        """The failures of a chunk that count, and what each adds to the rate."""
        if self.evidence.weighted.drawn:
            shots, weights = self.failures(place)
            return shots, weights * estimate.easy_weight
        shares = self.evidence.weights(self.stored.tallies[place], estimate)
        return np.array(list(shares), dtype=int), np.array(list(shares.values()))


class Failures(NamedTuple):
    """Some failures: how many, and the sums of their weights and of the squares of those."""

    number: int = 0
    total: float = 0.0
    squares: float = 0.0

    def plus(self, weights: np.ndarray) -> Failures:
        return Failures(self.number + len(weights), self.total + weights.sum(), self.squares + weights @ weights)


_NONE = Failures()


@dataclasses.dataclass
class Shared:
    """Of the `drawn` shots that two rows have in common, both decoded `answered`."""

    drawn: int = 0
    answered: int = 0
    both: Failures = _NONE
    only_first: Failures = _NONE
    only_second: Failures = _NONE

    @property
    def disagreed(self) -> int:
        return self.only_first.number + self.only_second.number


def shared_chunks(first: StoredRow, second: StoredRow) -> Iterator[tuple[Place, Tally, Tally]]:
    """Direct and screened rows share their shots, and so do weighted ones."""
    if not first.header.has_shots or first.header.sampler != second.header.sampler:
        return
    for place, tally in first.tallies.items():
        other = second.tallies.get(place)
        if other and other.checksum == tally.checksum and (other.weighing is None) == (tally.weighing is None):
            yield place, tally, other


def shared(first: Side, second: Side, *, until_they_differ: bool = False) -> Shared:
    """Screened chunks are left out. A shot has the weight that it has in the thinner row."""
    found = Shared()
    for place, tally, other in shared_chunks(first.stored, second.stored):
        if until_they_differ and found.disagreed:
            break
        if tally.weighing is None and not (tally.is_plain and other.is_plain):
            continue
        drawn, thinned = min(tally.shots, other.shots), [side for side in (first, second) if side.is_thinned(place)]
        found.drawn += drawn
        if not thinned and not (tally.errors or other.errors):
            found.answered += drawn
            continue
        size = max(tally.shots, other.shots)
        weights, answered, failed = np.zeros(size), np.zeros(size, dtype=bool), np.zeros((2, size), dtype=bool)
        answered[:drawn] = True
        for side, own_failed in zip((first, second), failed, strict=True):
            shots, own = side.failures(place)
            weights[shots], own_failed[shots] = own, True
        for side in thinned:
            shots, own = side.answered(place)
            weights[shots] = np.maximum(weights[shots], own)
            decoded = np.zeros(size, dtype=bool)
            decoded[shots] = True
            answered &= decoded
        ours, theirs = failed & answered
        found.answered += int(np.count_nonzero(answered))
        found.both = found.both.plus(weights.compress(ours & theirs))
        found.only_first = found.only_first.plus(weights.compress(ours & ~theirs))
        found.only_second = found.only_second.plus(weights.compress(theirs & ~ours))
    return found


def covariance(first: Side, second: Side, estimates: tuple[Estimate, Estimate]) -> float:
    """Of the two rates, from the failures that both count."""
    total = 0.0
    for place, tally, other in shared_chunks(first.stored, second.stored):
        if tally.errors and other.errors:
            (ours, shares), (theirs, other_shares) = (
                first.shares(place, estimates[0]),
                second.shares(place, estimates[1]),
            )
            by_shot = np.zeros(max(tally.shots, other.shots))
            by_shot[ours] = shares
            total += float(by_shot[theirs] @ other_shares)
    return total


def fails_less(first: Side, second: Side, common: Shared, confidence: float) -> bool:
    """The paired test: whether the first fails alone significantly less than the second does.

    For plain counts it is McNemar's exact test. Weighted sums allow for one more failure of the first.
    """
    ours, theirs = common.only_first, common.only_second
    if ours.total >= theirs.total:
        return False
    if not first.evidence.weighted.drawn:
        return bool(scipy.special.bdtr(ours.number, common.disagreed, 0.5) < (1 - confidence) / 2)
    # On the shots of a thinned row, the first's next failure could be as heavy as that row's.
    is_thinner = second.evidence.weighted.answered < second.evidence.weighted.drawn
    sums = [side.evidence.weighted for side in (first, second)[: 1 + is_thinner]]
    unseen = max(own.next_weight * own.drawn for own in sums)
    lower, upper = (
        intervals.weighted_count_interval(
            own.total / common.drawn, own.squares / common.drawn**2, unseen / common.drawn, confidence
        )
        for own in (ours, theirs)
    )
    return upper.value - lower.value > math.hypot(lower.high - lower.value, upper.value - upper.low)
