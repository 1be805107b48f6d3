"""The bases of a CSS code's detectors, found from the error model, so that they need no coordinates.

A Y-type fault is an X-type fault and a Z-type one at once. Faults that are no such product join their detectors into
one basis.
"""

from __future__ import annotations

import dataclasses

import numpy as np

import qecbench


@dataclasses.dataclass(frozen=True)
class Bases:
    """Each basis is named by one of its detectors.

    Attributes:
        of_detectors: Each detector's basis, or -1 if no fault flips it.
        flips: Rows of a basis, and an observable that its own faults flip.
    """

    of_detectors: np.ndarray
    flips: np.ndarray

    @classmethod
    def of(cls, faults: qecbench.Faults, problem: qecbench.Problem) -> Bases:
        """Every fault must flip a detector."""
        rng = np.random.default_rng(0)
        keys = _xor_of_rows(faults.detector_starts, faults.detectors, rng.integers(2**63, size=faults.num_detectors))
        keys ^= _xor_of_rows(
            faults.observable_starts, faults.observables, rng.integers(2**63, size=faults.num_observables)
        )
        labels, is_product = _join(faults.detector_starts, faults.detectors, keys, faults.num_detectors)
        labels[~np.isin(np.arange(faults.num_detectors), faults.detectors)] = -1
        if len(names := np.unique(labels[labels >= 0])) > 2:
            # In a very small code one basis can fall apart. Its pieces start and end in the same rounds.
            by_span: dict[tuple[float, float], int] = {}
            for name in names:
                times = problem.spacetime[labels == name, 2]
                labels[labels == name] = by_span.setdefault((times.min(), times.max()), name)
        owners = np.repeat(np.arange(len(faults)), np.diff(faults.observable_starts))
        flips = np.column_stack([labels[faults.detectors[faults.detector_starts[owners]]], faults.observables])
        return cls(labels, np.unique(flips[~is_product[owners]], axis=0))

    @property
    def flipping(self) -> np.ndarray:
        """One boolean per detector: whether its basis flips an observable."""
        return np.isin(self.of_detectors, self.flips[:, 0])


def observables_basis(faults: qecbench.Faults, problem: qecbench.Problem) -> qecbench.Faults:
    """The faults without the detectors of any basis that flips no observable. A model with heralds is left whole."""
    if problem.heralds:
        return faults
    return faults.restricted(Bases.of(faults, problem).flipping, np.ones(faults.num_observables, dtype=bool))[0]


@qecbench.njit
def _xor_of_rows(starts: np.ndarray, items: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """With random keys this hashes each row, such that a product of faults has the XOR of their hashes."""
    result = np.zeros(len(starts) - 1, dtype=np.int64)
    for row in range(len(result)):
        for item in items[starts[row] : starts[row + 1]]:
            result[row] ^= keys[item]
    return result


@qecbench.njit
def _join(starts: np.ndarray, detectors: np.ndarray, keys: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Goes from small faults to large. Returns each detector's basis, and whether each fault is a product."""
    parents, is_product = np.arange(count), np.zeros(len(keys), dtype=np.bool_)
    # The faults that were met and start at a detector, as linked lists.
    latest, earlier = np.full(count, -1), np.full(len(keys), -1)
    met = set(keys[:0])
    for fault in np.argsort(np.diff(starts), kind="mergesort"):
        own = detectors[starts[fault] : starts[fault + 1]]
        roots = np.array([_root(parents, detector) for detector in own])
        if roots.min() < roots.max():
            factor = latest[own[0]]
            while factor >= 0 and not is_product[fault]:
                part = detectors[starts[factor] : starts[factor + 1]]
                is_product[fault] = keys[fault] ^ keys[factor] in met and _is_within(part, own)
                factor = earlier[factor]
            if not is_product[fault]:
                parents[roots] = roots.min()
        met.add(keys[fault])
        earlier[fault], latest[own[0]] = latest[own[0]], fault
    return np.array([_root(parents, detector) for detector in range(count)]), is_product


@qecbench.njit
def _root(parents: np.ndarray, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@qecbench.njit
def _is_within(part: np.ndarray, whole: np.ndarray) -> bool:
    shared = 0
    for detector in part:
        shared += detector in whole
    return shared == len(part) < len(whole)
