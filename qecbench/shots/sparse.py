"""An exact sampler whose cost follows the number of faults that happen, not the size of the circuit.

A fault of probability p is the parity of a Poisson count with mean -ln(1 - 2p) / 2. So a shot is:
draw one Poisson total, draw that many faults in proportion to their means, and XOR their symptoms.
"""

import numba
import numpy as np

from qecbench.errors import InputError
from qecbench.workloads.faults import Faults
from qecbench.workloads.problem import packed_size
from qecbench.workloads.workload import Shots

_SMALL_MEAN = 10  # from here on NumPy draws Poisson counts in another way
_MANY_SHOTS = 2**14


class SparseSampler:
    """Draws shots from independent faults, each with a probability under one half.

    Attributes:
        rates: Each fault's Poisson mean.
        total_rate: Their sum, the mean number of faults in a shot.
    """

    def __init__(self, faults: Faults) -> None:
        if np.any(faults.probabilities >= 0.5):
            raise InputError("the sparse sampler needs every fault's probability to be under 0.5.")
        self.faults = faults
        self.rates = -0.5 * np.log1p(-2 * faults.probabilities)
        self.total_rate = float(self.rates.sum())
        self._keep, self._alias = _alias_table(self.rates * len(self.rates) / (self.total_rate or 1.0))

    def sample(self, shots: int, rng: np.random.Generator, *, scale: float = 1.0) -> Shots:
        """Draws shots, with every fault's rate multiplied by `scale`."""
        return self.symptoms(*self.draw_fault_sets(shots, rng, scale=scale))

    def draw_fault_sets(
        self, shots: int, rng: np.random.Generator, *, scale: float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The number of faults in each shot, and all their indices, shot after shot."""
        mean = self.total_rate * scale
        quick = 0 < mean < _SMALL_MEAN and shots >= _MANY_SHOTS
        counts = _poisson(rng, mean, shots) if quick else rng.poisson(mean, shots)
        return counts, self.draw_faults(int(counts.sum()), rng)

    def draw_faults(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Independent fault indices, in proportion to their rates."""
        return _draw(rng.random(count), self._keep, self._alias)

    def symptoms(self, counts: np.ndarray, indices: np.ndarray) -> Shots:
        """The shots in which the given faults happen: `counts[s]` of `indices` belong to shot `s`."""
        if counts.sum() != len(indices):
            raise InputError(f"the counts add up to {counts.sum()}, but there are {len(indices)} fault indices.")
        f, owners = self.faults, _owners(counts, len(indices))
        detections = np.zeros((len(counts), packed_size(f.num_detectors)), dtype=np.uint8)
        observables = np.zeros((len(counts), packed_size(f.num_observables)), dtype=np.uint8)
        _flip(detections, owners, indices, f.detector_starts, f.detectors)
        _flip(observables, owners, indices, f.observable_starts, f.observables)
        return Shots(detections, observables)


@numba.njit(cache=True)
def _alias_table(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Walker's table: slot i gives fault i with probability keep[i], and otherwise fault alias[i].

    `shares` has a mean of 1. Stored results depend on the order in which slots are filled.
    """
    keep, alias = shares, np.arange(len(shares), dtype=np.int32)
    small, large = np.empty_like(alias), np.empty_like(alias)  # two stacks
    smalls = larges = 0
    for slot in range(len(keep)):
        if keep[slot] < 1:
            small[smalls], smalls = slot, smalls + 1
        else:
            large[larges], larges = slot, larges + 1
    while smalls and larges:
        slot, donor = small[smalls - 1], large[larges - 1]
        alias[slot] = donor
        keep[donor] -= 1 - keep[slot]
        if keep[donor] < 1:
            small[smalls - 1], larges = donor, larges - 1
        else:
            smalls -= 1
    return keep, alias


@numba.njit(cache=True)
def _poisson(rng: np.random.Generator, mean: float, shots: int) -> np.ndarray:
    """The very counts of `rng.poisson`, without its exponential for each one, and with no branch to mispredict."""
    counts, limit = np.empty(shots, dtype=np.int64), np.exp(-mean)
    shot, count, product = 0, 0, 1.0
    while shot < shots:
        product *= rng.random()
        counts[shot], done = count, product <= limit
        shot, count, product = shot + done, (count + 1) * (not done), max(product, 1.0 * done)
    return counts


@numba.njit(cache=True)
def _draw(uniform: np.ndarray, keep: np.ndarray, alias: np.ndarray) -> np.ndarray:
    drawn = np.empty(len(uniform), dtype=np.int32)
    for i in range(len(uniform)):
        position = uniform[i] * len(keep)
        slot = min(int(position), len(keep) - 1)
        drawn[i] = slot if position - slot < keep[slot] else alias[slot]
    return drawn


@numba.njit(cache=True)
def _owners(counts: np.ndarray, total: int) -> np.ndarray:
    """The shot of each fault. Like `np.repeat`, but with no branch on the counts, which cannot be predicted."""
    owners, end = np.zeros(total + 1, dtype=np.uint32), 0
    for shot in range(len(counts)):
        end += counts[shot]
        owners[end] = shot + 1
    for fault in range(1, total):
        owners[fault] = max(owners[fault], owners[fault - 1])
    return owners[:total]


@numba.njit(cache=True)
def _flip(packed: np.ndarray, owners: np.ndarray, indices: np.ndarray, starts: np.ndarray, bits: np.ndarray) -> None:
    for i, fault in enumerate(indices):
        for k in range(starts[fault], starts[fault + 1]):
            packed[owners[i], bits[k] >> 3] ^= 1 << (bits[k] & 7)
