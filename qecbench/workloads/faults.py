"""A detector error model as arrays."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import stim

from qecbench.workloads.decomposition import Decomposition, Symptom

if TYPE_CHECKING:
    import scipy.sparse


def decomposed_errors(dem: stim.DetectorErrorModel) -> Iterator[tuple[float, list[Symptom]]]:
    """Each error that can happen: its probability, and the symptom of each of its `^`-separated parts."""
    errors = Decomposition.from_dem(dem)
    detectors = _rows(errors.detector_starts, errors.detectors)
    parts = zip(detectors, _rows(errors.observable_starts, errors.observables), strict=True)
    for probability, count in zip(errors.probabilities.tolist(), np.diff(errors.part_starts).tolist(), strict=True):
        own = list(itertools.islice(parts, count))
        if probability > 0:
            yield probability, own


def _rows(starts: np.ndarray, items: np.ndarray) -> Iterator[tuple[int, ...]]:
    listed = items.tolist()
    return (tuple(listed[start:end]) for start, end in itertools.pairwise(starts.tolist()))


def _only(starts: np.ndarray, items: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    kept = wanted[items]
    return np.concatenate([[0], np.cumsum(kept)]).astype(starts.dtype)[starts], items[kept]


def combined(parts: list[Symptom]) -> Symptom:
    """The symptom of all the parts at once: what is flipped twice is not flipped."""
    if len(parts) == 1:
        return parts[0]
    detectors: set[int] = set()
    observables: set[int] = set()
    for part_detectors, part_observables in parts:
        detectors.symmetric_difference_update(part_detectors)
        observables.symmetric_difference_update(part_observables)
    return tuple(sorted(detectors)), tuple(sorted(observables))


@dataclasses.dataclass(frozen=True, eq=False)
class Faults:
    """Independent faults with distinct symptoms: decompositions undone, duplicates merged.

    Fault `f` flips `detectors[detector_starts[f]:detector_starts[f + 1]]`, and likewise observables.
    Faults that flip nothing, or that never happen, are left out.
    """

    num_detectors: int
    num_observables: int
    probabilities: np.ndarray
    detector_starts: np.ndarray
    detectors: np.ndarray
    observable_starts: np.ndarray
    observables: np.ndarray

    @classmethod
    def from_dem(cls, dem: stim.DetectorErrorModel) -> Faults:
        errors = Decomposition.from_dem(dem, whole=True)
        table = errors.detector_starts, errors.detectors, errors.observable_starts, errors.observables
        return cls(dem.num_detectors, dem.num_observables, errors.probabilities, *table)._merged()[0]

    def restricted(self, detectors: np.ndarray, observables: np.ndarray) -> tuple[Faults, np.ndarray]:
        """The faults as some detectors and observables see them, given one boolean for each of those.

        The second result gives each fault's place in the first, or -1 if it flips none of them.
        """
        table = (
            *_only(self.detector_starts, self.detectors, detectors),
            *_only(self.observable_starts, self.observables, observables),
        )
        return Faults(self.num_detectors, self.num_observables, self.probabilities, *table)._merged()

    def _merged(self) -> tuple[Faults, np.ndarray]:
        from qecbench.workloads.symptoms import merge_equal, take

        table = self.detector_starts, self.detectors, self.observable_starts, self.observables
        groups, members, probabilities = merge_equal(self.probabilities, table)
        kept = (probabilities > 0) & (np.diff(self.detector_starts) + np.diff(self.observable_starts) > 0)[members]
        merged = Faults(
            self.num_detectors,
            self.num_observables,
            probabilities[kept],
            *take(self.detector_starts, self.detectors, members[kept]),
            *take(self.observable_starts, self.observables, members[kept]),
        )
        return merged, np.where(kept, np.cumsum(kept) - 1, -1)[groups]

    def __len__(self) -> int:
        return len(self.probabilities)

    @functools.cached_property
    def can_flip_unseen(self) -> bool:
        """Whether some faults together flip an observable and no detector. If not, a decoder need never fail."""
        pivots: dict[int, frozenset[int]] = {}  # observable k is -1 - k, so that detectors are eliminated first
        flips = _rows(self.observable_starts, -1 - self.observables.astype(np.int64))
        for detectors, observables in zip(_rows(self.detector_starts, self.detectors), flips, strict=True):
            left = frozenset(detectors + observables)
            while left and (last := max(left)) in pivots:
                left ^= pivots[last]
            if left and last < 0:
                return True
            if left:
                pivots[last] = left
        return False

    def check_matrix(self) -> scipy.sparse.csc_matrix:
        """uint8, detectors × faults."""
        return self._matrix(self.detectors, self.detector_starts, self.num_detectors)

    def observable_matrix(self) -> scipy.sparse.csc_matrix:
        """uint8, observables × faults."""
        return self._matrix(self.observables, self.observable_starts, self.num_observables)

    def _matrix(self, indices: np.ndarray, starts: np.ndarray, rows: int) -> scipy.sparse.csc_matrix:
        import scipy.sparse

        ones = np.ones(len(indices), dtype=np.uint8)
        return scipy.sparse.csc_matrix((ones, indices.copy(), starts.copy()), shape=(rows, len(self)))
