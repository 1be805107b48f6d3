"""The rate and its interval, from independent repeats of splitting.

The fault sets at the end of a repeat descend from those that it started with. Those with one ancestor are a family.
Families are nearly independent, so the rate is like a count of failures, each with its family's weight.
"""

from __future__ import annotations

import collections
import math

import numpy as np

from qecbench.statistics import intervals
from qecbench.statistics.intervals import Interval
from qecbench.store.repeat import Repeat

MIN_REPEATS = 5  # fewer say little about their own scatter
CHECK_CONFIDENCE = 0.999
_LEAST_FAMILIES = 4.0

_FAMILY = np.dtype([("origin", int), ("ancestor", int), ("margin", int), ("weight", float)])  # origin: its repeat


class Repeats:
    """Repeats are averaged in proportion to their particles."""

    def __init__(self) -> None:
        self.seconds = self._most_shots = 0.0
        self.estimates: list[float] = []
        self._particles: list[int] = []
        self._families = np.recarray(0, dtype=_FAMILY)
        self._checks: dict[str, np.ndarray] = collections.defaultdict(lambda: np.zeros(3))  # shots, errors, predicted

    def add(self, repeat: Repeat) -> None:
        first = self._families.ancestor.max(initial=-1) + 1
        own = [(self.count, first + family.ancestor, family.margin, family.weight) for family in repeat.families]
        self._families = np.concatenate([self._families, np.array(own, dtype=_FAMILY)]).view(np.recarray)
        self.estimates.append(repeat.estimate)
        self._particles.append(repeat.particles)
        self.seconds += repeat.seconds - repeat.pilot_seconds
        self._most_shots += repeat.most_shots
        for check in repeat.checks:
            where = "the workload's noise" if check.scale == 1 else "raised noise"
            self._checks[where] += check.shots, check.errors, check.shots * check.predicted

    @property
    def count(self) -> int:
        return len(self.estimates)

    @property
    def particles(self) -> int:
        return sum(self._particles)

    @property
    def mean(self) -> float:
        return float(np.average(self.estimates, weights=self._particles))

    @property
    def found(self) -> bool:
        """Whether there are families. Stores of format 1 hold only each repeat's estimate."""
        return bool(self._families.weight.any())

    @property
    def equivalent_shots(self) -> float:
        """The shots that direct sampling would need for the same variance.

        Failures that vanish with the noise, such as those over a node cap, can make the families look better than
        they are. So it is at most what the starting shots could have shown.
        """
        weights = self._family_weights(-math.inf, math.inf)
        return min(float(weights.sum() / (weights**2).sum()), self._most_shots)

    def _weights(self, at_least: float, below: float) -> np.ndarray:
        families, shares = self._families, np.array(self._particles) / self.particles
        return families.weight * shares[families.origin] * (families.margin >= at_least) * (families.margin < below)

    def _family_weights(self, at_least: float, below: float) -> np.ndarray:
        return np.bincount(self._families.ancestor, self._weights(at_least, below))

    def rate(self, confidence: float, *, at_least: float = -math.inf, below: float = math.inf) -> Interval:
        """Of the failures in a range of margins. The upper end allows for one more family of the usual weight."""
        weights = self._family_weights(at_least, below)
        value, variance = float(weights.sum()), float((weights**2).sum())
        if self.count >= MIN_REPEATS:
            sums = np.bincount(self._families.origin, self._weights(at_least, below), self.count)
            gaps = sums - value * np.array(self._particles) / self.particles
            variance = max(variance, float((gaps**2).sum()) * self.count / (self.count - 1))
        return intervals.weighted_count_interval(value, variance, 1 / self.equivalent_shots, confidence)

    @property
    def living_families(self) -> float:
        """In the median repeat, how many families of equal weight would vary as much as its own."""
        weights, origins = self._family_weights(-math.inf, math.inf), np.zeros(self._families.ancestor.max() + 1, int)
        origins[self._families.ancestor] = self._families.origin
        sums, squares = (np.bincount(origins, own, self.count) for own in (weights, weights**2))
        return float(np.median(sums**2 / np.maximum(squares, 1e-300)))

    def collapse(self) -> str | None:
        """If few families are left, those that would have mattered most have probably died out, and the rate is low."""
        if (living := self.living_families) >= _LEAST_FAMILIES:
            return None
        return f"its families collapsed, to about {living:.0f} in a repeat"

    def failed_check(self) -> str | None:
        """Each repeat also samples directly, where it has predicted the rate. This says how the two differ."""
        rate = self.rate(CHECK_CONFIDENCE) if self.found else Interval(1.0, 1.0, 1.0)
        for where, (shots, errors, predicted) in self._checks.items():
            low, high = intervals.rate_interval(int(errors), int(shots), CHECK_CONFIDENCE)
            if low * shots > predicted * rate.high / rate.value or high * shots < predicted * rate.low / rate.value:
                return (
                    f"at {where}, direct sampling found {errors:.0f} failures where splitting predicts {predicted:.2g}"
                )
        return None
