"""Whether a rate of ours agrees with someone else's."""

from __future__ import annotations

import math
from dataclasses import dataclass

import qecbench

AGREES, LOWER, HIGHER, UNTOLD = "agrees", "lower", "higher", "too few errors"

_STANDARD_ERRORS = 3  # among so many comparisons, some lie two standard errors apart by chance
_WIDEST = 4  # of an interval's ends, the quotient beyond which agreeing with it shows little
_HALF_INTERVAL = 1.96  # in standard errors


@dataclass(frozen=True)
class Estimate:
    """A rate with its 95% interval."""

    value: float
    low: float
    high: float

    @classmethod
    def counted(cls, errors: int, shots: int) -> Estimate:
        return cls(errors / shots, *qecbench.rate_interval(errors, shots))


def distance(ours: Estimate, theirs: Estimate) -> float:
    """How far ours lies above theirs, in standard errors of the difference. Each interval's facing half counts."""
    lower, upper = sorted((ours, theirs), key=lambda estimate: estimate.value)
    spread = math.hypot(lower.high - lower.value, upper.value - upper.low) / _HALF_INTERVAL
    return (ours.value - theirs.value) / spread


def verdict(ours: Estimate, theirs: Estimate) -> str:
    gap = distance(ours, theirs)
    if abs(gap) > _STANDARD_ERRORS:
        return HIGHER if gap > 0 else LOWER
    return UNTOLD if any(side.high > _WIDEST * side.low for side in (ours, theirs)) else AGREES


def verdict_on_bound(ours: Estimate, bound: float) -> str:
    return AGREES if ours.high < bound else HIGHER if ours.low > bound else UNTOLD


def verdict_on_same_shots(ours: int, theirs: int) -> str:
    return AGREES if ours == theirs else HIGHER if ours > theirs else LOWER
