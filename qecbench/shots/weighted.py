"""Shots in which failures are common, each with the exact weight that makes up for it.

A shot comes from one of several parts: ordinary noise; raised noise; ordinary noise and one more fault; or noise and
a chain of faults along a logical path. Its weight is its probability under the workload over its probability under
the whole mixture. So the mean of weight × failure is the error rate, for any decoder.
"""

from __future__ import annotations

import numba
import numpy as np

from qecbench.shots.chains import Chains, Setting
from qecbench.shots.logical_paths import logical_paths
from qecbench.shots.sparse import SparseSampler
from qecbench.shots.thinning import ORDINARY_SHARE, WeightedShots
from qecbench.workloads.problem import Problem

# Stored results depend on all of these. Noise is raised by so many standard deviations of the number of faults.
_NOISES = {0.0: ORDINARY_SHARE, 1.0: 0.08, 2.0: 0.08}
_ONE_MORE_SHARE = 0.04
_CHAINS = (  # the share, the setting, and how far the noise is raised
    (0.14, Setting(0.7, 0.5), 0.0),  # short paths; its total score is near the rate of matching
    (0.20, Setting(1.2, 1.0), 0.0),
    (0.12, Setting(1.0, 0.45, linked=2.0), 0.0),  # a decoder that reads both graphs fails on sparser chains
    (0.20, Setting(1.0, 0.45), 1.0),  # and a network on sparse chains among many other faults
)


class WeightedSampler:
    """Draws shots that fail far more often than ordinary ones, with exact weights, from a problem's faults.

    A decoder's error rate is the sum of its failures' weights, divided by the number of shots.

    Attributes:
        guessed_rate: A good decoder's error rate, from the model alone. It is seldom off by more than a factor of 20.
    """

    def __init__(self, problem: Problem) -> None:
        self.sparse = sparse = SparseSampler(problem.faults)
        paths, total = logical_paths(problem, sparse.rates), sparse.total_rate

        def scale(deviations: float) -> float:
            return 1 + (deviations * total**0.5 + deviations**2 / 2) / (total or 1)

        settings = [setting._replace(scale=scale(deviations)) for _, setting, deviations in _CHAINS]
        with np.errstate(all="ignore"):
            chains = Chains(paths, settings) if len(paths.ends) else None
        self.guessed_rate = float(np.fmin(sparse.rates[paths.stray].sum() + (chains.totals[0] if chains else 0), 1))
        # Far above the threshold the scores of a long experiment overflow, and chains would be of no use.
        self._chains = chains if chains and np.all(np.abs(np.log10(chains.totals + 1e-300)) < 200) else None
        self._scales = np.array([*map(scale, _NOISES), 1.0, *(setting.scale for setting in settings)])
        shares = np.array([*_NOISES.values(), _ONE_MORE_SHARE * (total > 0), *(chain[0] for chain in _CHAINS)])
        shares[len(_NOISES) + 1 :] *= self._chains is not None
        self._shares = shares / shares.sum()

        # One more fault is any one alike, however rare. Half of the time it is one that the chains would miss.
        chances = np.ones(len(sparse.rates))
        chances[paths.stray] += len(chances) / max(len(paths.stray), 1)
        self._one_more = chances / chances.sum()
        self._one_more_sums = np.cumsum(self._one_more)

    def sample(self, shots: int, rng: np.random.Generator) -> WeightedShots:
        counts, indices = self.draw_fault_sets(shots, rng)
        return WeightedShots(self.sparse.symptoms(counts, indices), *self.weigh(counts, indices))

    def draw_fault_sets(self, shots: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The number of faults in each shot, and all their indices, shot after shot."""
        parts, one_more = rng.choice(len(self._shares), shots, p=self._shares), len(_NOISES)
        counts = rng.poisson(self.sparse.total_rate * self._scales[parts])
        sets = counts, self.sparse.draw_faults(int(counts.sum()), rng)
        marks = rng.random(np.count_nonzero(parts == one_more))
        more = np.searchsorted(self._one_more_sums[:-1], marks, side="right").astype(np.int32)
        sets = joined_sets(*sets, (parts == one_more).astype(np.int64), more)
        if self._chains is None:
            return sets
        lengths = np.zeros(shots, dtype=np.int64)
        lengths[parts > one_more], chains = self._chains.draw(parts[parts > one_more] - one_more - 1, rng)
        return joined_sets(*sets, lengths, chains)

    def weigh(self, counts: np.ndarray, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The `weights` and `chained` of any sets of faults."""
        one_more, sizes = len(_NOISES), np.arange(counts.max(initial=0) + 1)[:, None]
        logarithms = sizes * np.log(self._scales) - (self._scales - 1) * self.sparse.total_rate
        densities = (np.exp(logarithms.clip(max=300)) * self._shares)[counts]  # shots × parts, over the workload's
        gains = self._one_more[indices] / self.sparse.rates[indices]
        densities[:, one_more] *= np.bincount(np.repeat(np.arange(len(counts)), counts), gains, len(counts))
        if self._chains is not None:
            densities[:, one_more + 1 :] *= self._chains.ratios(counts, indices)
        total = densities.sum(axis=1)
        return 1 / total, densities[:, one_more + 1 :].sum(axis=1) / total


@numba.njit(cache=True)
def joined_sets(
    counts: np.ndarray, indices: np.ndarray, more_counts: np.ndarray, more: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each shot's faults of the first sets, and then those of the second."""
    both, first, second = np.empty(len(indices) + len(more), dtype=np.int32), 0, 0
    for shot in range(len(counts)):
        for _ in range(counts[shot]):
            both[first + second] = indices[first]
            first += 1
        for _ in range(more_counts[shot]):
            both[first + second] = more[second]
            second += 1
    return counts + more_counts, both
