"""Fits of error rates against distance and p. Each refuses data that cannot support it."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy.optimize
import scipy.special

from qecbench.statistics.intervals import Interval

_Z = 1.959964
_MISFIT = 1e-3  # a model is rejected when data as far from it would be this rare
_RESAMPLES = 400


class Refused(Exception):
    """The data cannot support this fit. The message says why."""


@dataclasses.dataclass(frozen=True)
class Point:
    """A rate, and the standard error of its logarithm."""

    distance: int
    p: float
    rate: float
    error: float


@dataclasses.dataclass(frozen=True)
class Line:
    """log(rate) = intercept + slope × x. The covariance is widened where the points scatter beyond their errors."""

    intercept: float
    slope: float
    covariance: np.ndarray
    chi_square: float
    freedom: int

    @classmethod
    def fit(cls, x: Sequence[float], points: Sequence[Point]) -> Line:
        weights = np.array([1 / point.error for point in points])
        design = np.column_stack([np.ones(len(x)), x]) * weights[:, None]
        observed = np.log([point.rate for point in points]) * weights
        solution = np.linalg.lstsq(design, observed)[0]
        chi_square, freedom = float(((design @ solution - observed) ** 2).sum()), len(x) - 2
        scatter = max(1.0, chi_square / freedom) if freedom else 1.0
        return cls(solution[0], solution[1], np.linalg.inv(design.T @ design) * scatter, chi_square, freedom)

    @property
    def misfits(self) -> bool:
        return _misfits(self.chi_square, self.freedom)

    @property
    def slope_estimate(self) -> Interval:
        margin = _Z * math.sqrt(self.covariance[1, 1])
        return Interval(self.slope, self.slope - margin, self.slope + margin)

    def at(self, x: float, deviations: float = 0.0) -> float:
        spread = math.sqrt(np.array([1, x]) @ self.covariance @ [1, x])
        return self.intercept + self.slope * x + deviations * spread


def _misfits(chi_square: float, freedom: int) -> bool:
    return freedom > 0 and scipy.special.chdtrc(freedom, chi_square) < _MISFIT


def distance_line(points: Sequence[Point]) -> Line:
    """Against ⌊(d + 1) / 2⌋, the faults that a failure needs."""
    orders = [(point.distance + 1) // 2 for point in points]
    if len(set(orders)) < 2:
        raise Refused("it needs two distances with enough errors, two or more apart")
    return Line.fit(orders, points)


def suppression(points: Sequence[Point]) -> Interval:
    """Λ, where the rate is proportional to Λ^-⌊(d + 1) / 2⌋."""
    slope = distance_line(points).slope_estimate
    return Interval(math.exp(-slope.value), math.exp(-slope.high), math.exp(-slope.low))


def distance_needed(points: Sequence[Point], target: float) -> Interval:
    """The smallest odd distance at which the fitted line is under the target. It is an extrapolation."""
    line = distance_line(points)
    if line.slope_estimate.high >= 0:
        raise Refused("the rate does not clearly fall with distance")

    def first(deviations: float) -> int:
        for order in range(2, 501):
            if line.at(order, deviations) <= math.log(target):
                return 2 * order - 1
        raise Refused("the target lies beyond distance 1,000")

    return Interval(first(0), first(-_Z), first(_Z))


def power_law(points: Sequence[Point]) -> Line:
    """Against log p. Its slope is the exponent."""
    if len({point.p for point in points}) < 2:
        raise Refused("it needs two values of p with enough errors")
    return Line.fit([math.log(point.p) for point in points], points)


def waterfall(points: Sequence[Point]) -> tuple[Interval, Interval]:
    """The exponents of the two-term fit A p^a + B p^b: the floor's, then the waterfall's."""
    if len({point.p for point in points}) < 6:
        raise Refused("it needs six values of p with enough errors")
    line = power_law(points)
    if not line.misfits:
        raise Refused("one power law already fits")
    x = np.log([point.p for point in points])
    x, y, errors = x - x.mean(), np.log([point.rate for point in points]), np.array([point.error for point in points])

    def residuals(v: np.ndarray) -> np.ndarray:
        return (np.logaddexp(v[0] + v[1] * x, v[2] + v[3] * x) - y) / errors

    starts = ([y.mean() - 1, line.slope * low, y.mean() - 1, line.slope * high] for low, high in ((0.7, 1.3), (0.4, 2)))
    best = min((scipy.optimize.least_squares(residuals, start) for start in starts), key=lambda fit: fit.cost)
    if _misfits(2 * best.cost, len(x) - 4) or np.linalg.cond(best.jac) > 1e6:
        raise Refused("two power laws do not describe these points")
    margins = _Z * np.sqrt(np.linalg.inv(best.jac.T @ best.jac).diagonal())
    floor, steep = (Interval(v, v - m, v + m) for v, m in sorted(zip(best.x[1::2], margins[1::2], strict=True)))
    if floor.high >= steep.low:
        raise Refused("the two exponents cannot be told apart")
    return floor, steep


def threshold(points: Sequence[Point]) -> Interval:
    """Where the curves of the two largest distances cross, between measured values of p."""
    curves = {
        d: {point.p: point for point in points if point.distance == d} for d in {point.distance for point in points}
    }
    if len(curves) < 2:
        raise Refused("it needs two distances with enough errors")
    smaller, larger = (curves[distance] for distance in sorted(curves)[-2:])
    shared = sorted(smaller.keys() & larger.keys())
    gaps = np.log([larger[p].rate / smaller[p].rate for p in shared])
    errors = np.array([math.hypot(larger[p].error, smaller[p].error) for p in shared])
    below, above = np.flatnonzero(gaps < -_Z * errors), np.flatnonzero(gaps > _Z * errors)
    if not len(below) or not len(above) or below[-1] > above[0]:
        raise Refused("it needs values of p clearly on both sides of one crossing")
    near = slice(below[-1], above[0] + 1)
    x = np.log(shared[near])

    def crossing(values: np.ndarray) -> float:
        slope, intercept = np.polyfit(x, values, 1, w=1 / errors[near])
        return math.exp(np.clip(-intercept / slope, x[0], x[-1]))

    return _resampled(crossing, gaps[near], errors[near])


def _resampled(statistic: Callable[[np.ndarray], float], values: np.ndarray, errors: np.ndarray) -> Interval:
    draws = np.random.default_rng(0).normal(values, errors, (_RESAMPLES, len(values)))
    low, high = np.quantile([statistic(draw) for draw in draws], [0.025, 0.975])
    return Interval(statistic(values), low, high)
