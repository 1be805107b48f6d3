"""Confidence intervals for rates and ratios."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.special


class Interval(NamedTuple):
    value: float
    low: float
    high: float

    @property
    def precision(self) -> float:
        """The least R such that both ends are within a factor 1 + R of the value."""
        return max(self.high / self.value, self.value / self.low) - 1 if self.low > 0 else math.inf


NOTHING = Interval(0.0, 0.0, 0.0)


def normal_quantile(confidence: float) -> float:
    return float(scipy.special.ndtri(0.5 + confidence / 2))


def rate_interval(errors: int, shots: int, confidence: float = 0.95) -> tuple[float, float]:
    """The Clopper-Pearson interval, which never covers less than it says."""
    tail = (1 - confidence) / 2
    low = scipy.special.betaincinv(errors, shots - errors + 1, tail) if errors else 0.0
    high = scipy.special.betainccinv(errors + 1, shots - errors, tail) if errors < shots else 1.0
    return float(low), float(high)


def ratio_interval(
    both: int, only_row: int, only_base: int, shots: int, confidence: float = 0.95
) -> tuple[float, float]:
    """The score interval (Nam and Blackwelder; Tang) for the ratio of two error rates on the same shots.

    The counts are of shots that both decoders, only the row's, and only the baseline's got wrong.
    The baseline must have at least one error.
    """
    row, base, either = both + only_row, both + only_base, both + only_row + only_base

    def score(ratio: float) -> float:
        # The likeliest rate of baseline-only errors under this ratio is the root of a quadratic.
        a, b = shots * (1 + ratio), base * ratio**2 - (row + 2 * only_base)
        c = only_base * (1 - ratio) * either / shots
        fitted = (-b + math.sqrt(max(b * b - 4 * a * c, 0.0))) / (2 * a)
        return (row - base * ratio) / math.sqrt(max(a * fitted + either * (ratio - 1), 1e-300))

    def solve(target: float, low: float, high: float) -> float:
        for _ in range(80):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if score(middle) > target else (low, middle)
        return high

    z, estimate = normal_quantile(confidence), max(row / base, 1e-18)
    return solve(z, estimate * 1e-4, estimate) if row else 0.0, solve(-z, estimate, max(estimate, 1) * 1e4)


def weighted_count_interval(total: float, variance: float, next_weight: float, confidence: float) -> Interval:
    """The gamma interval of Fay and Feuer, for a sum of rare events with weights.

    `variance` is the sum of their squared weights. The upper end allows for one more event, of `next_weight`.
    """

    def quantile(mean: float, variance: float, share: float) -> float:
        return float(scipy.special.gammaincinv(mean**2 / variance, share)) * variance / mean

    low = quantile(total, variance, (1 - confidence) / 2) if total else 0.0
    high = quantile(total + next_weight, variance + next_weight**2, (1 + confidence) / 2)
    return Interval(total, low, max(total, min(high, 1.0)))


def effective_errors(interval: Interval, confidence: float = 0.95) -> float:
    """The number of rare, unweighted errors whose interval has the same ratio of its ends."""
    if not interval.low:
        return 0.0
    low, high, tail = 1e-2, 1e18, (1 - confidence) / 2
    for _ in range(40):
        errors = math.sqrt(low * high)
        lower, upper = scipy.special.gammaincinv([errors, errors + 1], [tail, 1 - tail])
        low, high = (errors, high) if upper * interval.low > lower * interval.high else (low, errors)
    return high


def added(first: Interval, second: Interval) -> Interval:
    """The sum of two independent rates, by the method of variance estimates recovery (Zou and Donner)."""
    value = first.value + second.value
    below, above = (math.hypot(first[end] - first.value, second[end] - second.value) for end in (1, 2))
    return Interval(value, value - below, max(value, min(value + above, 1.0)))


def divided(top: Interval, bottom: Interval, covariance: float, confidence: float) -> Interval:
    """The ratio of two rates, by the same method on a logarithmic scale. The second must be above 0."""
    if not top.value:
        return Interval(0.0, 0.0, top.high / bottom.low)
    shared = 2 * normal_quantile(confidence) ** 2 * covariance / (top.value * bottom.value)

    def factor(top_end: float, bottom_end: float) -> float:
        squares = math.log(top_end / top.value) ** 2 + math.log(bottom_end / bottom.value) ** 2
        return math.exp(math.sqrt(max(squares - shared, 0.0)))

    ratio = top.value / bottom.value
    return Interval(ratio, ratio / factor(top.low, bottom.high), ratio * factor(top.high, bottom.low))


def relative_error(estimates: Sequence[float]) -> float:
    """The standard error of the mean, over the mean."""
    return float(np.std(estimates, ddof=1) / math.sqrt(len(estimates)) / np.mean(estimates))


def log_interval(value: float, error: float, freedom: int, confidence: float = 0.95) -> tuple[float, float]:
    """Student's interval on a logarithmic scale, which suits estimates that are skewed to the right."""
    factor = math.exp(scipy.special.stdtrit(freedom, 0.5 + confidence / 2) * error)
    return value / factor, value * factor


def per_round(rate: float, rounds: int | None, observables: int) -> float | None:
    """Per round and per logical qubit: equation 1 of the Cascade paper. None if the shots are as good as random."""
    each = -math.expm1(math.log1p(-rate) / observables) if rate < 1 else 1.0
    if not rounds or each >= 0.5:
        return None
    return abs(math.expm1(math.log1p(-2 * each) / rounds)) / 2


def block_per_round(rate: float, rounds: int | None, observables: int) -> float | None:
    """The rate per round at which any observable fails, as sinter converts it."""
    each = per_round(rate, rounds, observables)
    return None if each is None else abs(math.expm1(observables * math.log1p(-each)))
