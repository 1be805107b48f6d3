"""Confidence intervals for rates and ratios."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import scipy.special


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
