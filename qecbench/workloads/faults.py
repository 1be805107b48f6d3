"""A detector error model as arrays."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import stim

if TYPE_CHECKING:
    import scipy.sparse

Symptom = tuple[tuple[int, ...], tuple[int, ...]]
"""The detectors and the observables that something flips, each sorted."""


def decomposed_errors(dem: stim.DetectorErrorModel) -> Iterator[tuple[float, list[Symptom]]]:
    """Each error that can happen: its probability, and the symptom of each of its `^`-separated parts."""
    # Reading the text is several times faster than visiting Stim's target objects.
    for line in str(dem.flattened().without_tags()).splitlines():
        if line.startswith("error("):
            probability, _, targets = line[len("error(") :].partition(")")
            if float(probability) > 0:
                yield float(probability), [_symptom(part.split()) for part in targets.split("^")]


def _symptom(targets: list[str]) -> Symptom:
    detectors: set[int] = set()
    observables: set[int] = set()
    for target in targets:
        (detectors if target[0] == "D" else observables).symmetric_difference_update({int(target[1:])})
    return tuple(sorted(detectors)), tuple(sorted(observables))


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
        merged: dict[Symptom, float] = {}
        for p, parts in decomposed_errors(dem):
            symptom = combined(parts)
            q = merged.get(symptom, 0.0)
            merged[symptom] = p * (1 - q) + q * (1 - p)
        symptoms = sorted(s for s, p in merged.items() if p > 0 and (s[0] or s[1]))
        return cls(
            dem.num_detectors,
            dem.num_observables,
            np.array([merged[s] for s in symptoms], dtype=np.float64),
            *_ragged([s[0] for s in symptoms]),
            *_ragged([s[1] for s in symptoms]),
        )

    def __len__(self) -> int:
        return len(self.probabilities)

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


def _ragged(rows: list[tuple[int, ...]]) -> tuple[np.ndarray, np.ndarray]:
    starts = np.cumsum([0, *map(len, rows)]).astype(np.int32)
    return starts, np.array([index for row in rows for index in row], dtype=np.int32)
