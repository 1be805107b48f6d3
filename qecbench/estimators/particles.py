"""Rates too low to sample directly, by sequential Monte Carlo over fault sets.

Faults form a Poisson process (see `shots/sparse.py`). With every rate multiplied by s, a set of k faults
has a weight proportional to s^k exp(-sΛ). One repeat measures the failure rate directly at a large s, and
then lowers s to 1 in steps. Each step reweights a population of failing sets, resamples it, and moves
each set by Metropolis steps that keep it failing. The steps are fixed in advance, so the product of the
mean weights is an unbiased estimate, however well the sets mix. The decoder always has the true model.

A rare fault that defeats the decoder by itself would seldom be among the first failures, and yet can make up most of
the rate. So such faults are found beforehand, and the sets that hold one are sampled apart.
"""

import dataclasses
from collections.abc import Callable

import numba
import numpy as np

from qecbench.shots.sparse import SparseSampler
from qecbench.shots.weighted import joined_sets
from qecbench.store.repeat import Check
from qecbench.workloads.workload import Shots

_START_RATE = 0.006  # at which finding a failure directly costs about as much as one more step would
_LEAST_PILOT_SHOTS = 500
_MOVES = 16  # at each step; every fourth is a swap
_CHECK_BELOW_START = 1.5  # the check's noise is the start's over this
_BATCH = 16_384
_RARE = 3.0  # a fault is rare if the starting shots of a repeat hold it fewer times than this

Fails = Callable[[Shots], np.ndarray]


@dataclasses.dataclass(frozen=True)
class Start:
    """The least multiple of the noise at which the decoder fails often enough, and about how often it does.

    `fatal` are the rare faults on which it fails when they happen alone.
    """

    scale: float
    rate: float
    fatal: np.ndarray


@dataclasses.dataclass(frozen=True)
class Outcome:
    """One repeat.

    Attributes:
        weights: What each of the failures that it ended with adds to the rate.
        families: For each, which of the starting failures it descends from.
        checks: Direct samples on the way.
        most_shots: The direct shots that the start was worth, for a failure with as few faults as the simplest.
    """

    weights: np.ndarray
    families: np.ndarray
    checks: list[Check]
    most_shots: float


class Splitting:
    """A population is a table with one row of fault indices per set, padded on the right with -1."""

    def __init__(self, sampler: SparseSampler, fails: Fails) -> None:
        self._sampler, self._decoder_fails = sampler, fails
        self._apart = np.zeros(len(sampler.rates), dtype=bool)
        touching = sampler.faults.check_matrix().tocsr()
        self._touching = (touching.indptr, touching.indices, np.cumsum(sampler.rates[touching.indices]))

    def find_start(self, particles: int, rng: np.random.Generator) -> Start:
        """On shots of its own, so that the choice does not bias the estimate. A decoder that often fails costs few."""
        total, most, scale = self._sampler.total_rate, max(_LEAST_PILOT_SHOTS, 2 * particles), 1.0
        while True:
            shots = failures = 0
            while shots < most and failures < max(8, most * _START_RATE):
                failures += len(self._failing_sets(most // 5, scale, rng))
                shots += most // 5
            if failures >= shots * _START_RATE or not 0 < scale * total <= len(self._sampler.rates):
                return Start(scale, failures / shots, self._fatal_faults(scale * _shots(particles, failures / shots)))
            scale *= 1.25 if failures else 1.5

    def _fatal_faults(self, exposure: float) -> np.ndarray:
        """`exposure` is the start's shots times its noise. The rarest are tried first, and no more than that many."""
        rates = self._sampler.rates
        rare = np.argsort(rates, kind="stable")[: min(int(exposure), np.count_nonzero(rates * exposure < _RARE))]
        batches = np.array_split(rare, 1 + len(rare) // _BATCH)
        return rare[np.concatenate([self._fails(np.ones(len(batch), dtype=int), batch) for batch in batches])]

    def _fails(self, counts: np.ndarray, indices: np.ndarray) -> np.ndarray:
        """Other than on the sets that are sampled apart."""
        failing = self._decoder_fails(self._sampler.symptoms(counts, indices))
        failing[np.repeat(np.arange(len(counts)), counts)[self._apart[indices]]] = False
        return failing

    def _fatal_weights(self, fatal: np.ndarray, shots: int, rng: np.random.Generator) -> np.ndarray:
        """What each failure adds to the rate, among shots of ordinary noise with one of these faults added."""
        rates = self._sampler.rates[fatal]
        added = rng.choice(fatal, shots, p=rates / rates.sum()).astype(np.int32)
        counts, indices = joined_sets(*self._sampler.draw_fault_sets(shots, rng), np.ones(shots, dtype=int), added)
        held = np.bincount(np.repeat(np.arange(shots), counts), self._apart[indices])
        return (rates.sum() / shots / held)[self._decoder_fails(self._sampler.symptoms(counts, indices))]

    def repeat(self, start: Start, particles: int, rng: np.random.Generator, distance: int | None = None) -> Outcome:
        """Half the code's `distance` in faults can defeat any decoder, even if this repeat meets no such failure."""
        total, scale = self._sampler.total_rate, start.scale
        shots, self._apart[start.fatal] = _shots(particles, start.rate), True
        sets = self._failing_sets(shots, scale, rng)
        families: np.ndarray = np.arange(len(sets))
        weights: np.ndarray = np.full(len(sets), 1 / shots)
        checks: list[Check] = []
        while scale > 1 and len(sets):
            marks = (rng.random() + np.arange(particles)) / particles * weights.sum()
            chosen = np.searchsorted(np.cumsum(weights), marks).clip(max=len(sets) - 1)
            sets, families = sets[chosen], families[chosen]
            for move in range(1, _MOVES + 1) if scale < start.scale else ():
                proposed = self._refreshed(sets, scale, rng) if move % 4 else self._swapped(sets, rng)
                sets = self._accept(sets, *proposed)
            # The number of faults varies by about the root of its mean, which bounds a safe step.
            lower = max(1.0, scale * np.exp(-min(0.7, 0.5 / np.sqrt(scale * total))))
            odds = np.exp((sets >= 0).sum(axis=1) * np.log(lower / scale) + (scale - lower) * total)
            weights, scale = odds * weights.sum() / particles, float(lower)
            if scale == 1 or (not checks and scale <= start.scale / _CHECK_BELOW_START):
                errors = len(self._failing_sets(shots // 4, scale, rng))
                checks.append(Check(scale, shots // 4, errors, float(weights.sum())))
        fewest = (sets >= 0).sum(axis=1).min(initial=(distance + 1) // 2 if distance else sets.shape[1])
        most_shots = shots * start.scale ** int(fewest)
        if len(start.fatal):
            apart = self._fatal_weights(start.fatal, particles, rng)
            weights, families = np.append(weights, apart), np.append(families, shots + np.arange(len(apart)))
            most_shots = max(most_shots, particles / self._sampler.rates[start.fatal].sum())
        return Outcome(weights, families, checks, most_shots)

    def _failing_sets(self, shots: int, scale: float, rng: np.random.Generator) -> np.ndarray:
        counts, indices = [], []
        for start in range(0, shots, _BATCH):
            drawn = self._sampler.draw_fault_sets(min(_BATCH, shots - start), rng, scale=scale)
            failing = self._fails(*drawn)
            counts.append(drawn[0][failing])
            indices.append(drawn[1][np.repeat(failing, drawn[0])])
        return _table(np.concatenate(counts), np.concatenate(indices))

    def _refreshed(self, sets: np.ndarray, scale: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Drops a share of each set's faults and adds as many new ones on average: a reversible move."""
        share = 1.5 / (scale * self._sampler.total_rate + 4)
        dropped = (rng.random(sets.shape) < share) & (sets >= 0)
        counts, indices = self._sampler.draw_fault_sets(len(sets), rng, scale=scale * share)
        return np.hstack([np.where(dropped, -1, sets), _table(counts, indices)]), dropped.any(axis=1) | (counts > 0)

    def _swapped(self, sets: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        faults, proposals = self._sampler.faults, sets.copy()
        _swap(proposals, rng.random((len(sets), 4)), faults.detector_starts, faults.detectors, *self._touching)
        return proposals, (proposals != sets).any(axis=1)

    def _accept(self, sets: np.ndarray, proposals: np.ndarray, changed: np.ndarray) -> np.ndarray:
        """Each changed proposal replaces its set if the decoder fails on it too."""
        if changed.any():
            changed[changed] = self._fails(*_listed(proposals[changed]))
        proposals[~changed] = -1
        proposals[~changed, : sets.shape[1]] = sets[~changed]
        return _table(*_listed(proposals))


def _shots(particles: int, rate: float) -> int:
    """At the start of a repeat."""
    return int(particles / max(rate, _START_RATE))


def _listed(sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (sets >= 0).sum(axis=1), sets[sets >= 0]


def _table(counts: np.ndarray, indices: np.ndarray) -> np.ndarray:
    table = np.full((len(counts), counts.max(initial=1)), -1, dtype=np.int32)
    table[np.arange(table.shape[1]) < counts[:, None]] = indices
    return table


@numba.njit(cache=True)
def _swap(
    sets: np.ndarray,
    uniform: np.ndarray,
    starts: np.ndarray,
    detectors: np.ndarray,
    touching_starts: np.ndarray,
    touching: np.ndarray,
    cumulative_rates: np.ndarray,
) -> None:
    """Replaces one fault of each set by one that shares a detector with it, drawn by rate.

    The rates cancel in the Metropolis-Hastings ratio, which leaves the ratio of the two faults' sizes.
    """
    for row in range(len(sets)):
        count = (sets[row] >= 0).sum()
        place = int(uniform[row, 0] * count)
        old = sets[row, place]
        size = starts[old + 1] - starts[old] if count else 0
        if size:
            detector = detectors[starts[old] + int(uniform[row, 1] * size)]
            first, end = touching_starts[detector], touching_starts[detector + 1]
            low = cumulative_rates[first - 1] if first else 0.0
            mark = low + uniform[row, 2] * (cumulative_rates[end - 1] - low)
            new = touching[min(end - 1, first + np.searchsorted(cumulative_rates[first:end], mark))]
            if uniform[row, 3] * (starts[new + 1] - starts[new]) < size:
                sets[row, place] = new
