"""One form for all the problems that differ only in where their observables are drawn.

Multiplying an observable by detectors changes no physics, since the parity of their events is known. In canonical
form no edge between two detectors flips an observable, unless a loop of edges does. Of a decoding graph's boundaries,
the one that flips is where Stim's generated circuits have it.
"""

from __future__ import annotations

import collections
import dataclasses

import numpy as np

from qecbench.errors import Unsupported
from qecbench.workloads.decomposition import Decomposition, Symptom, rewritten_model
from qecbench.workloads.faults import decomposed_errors
from qecbench.workloads.graphlike import graphlike_model
from qecbench.workloads.problem import Problem, pack, packed_size


@dataclasses.dataclass(frozen=True, eq=False)
class CanonicalForm:
    """A problem with its observables moved, and the way back.

    Attributes:
        problem: The problem in canonical form. It is the original itself if that has the form, or is not graphlike.
        factors: Observables × detectors, bit-packed: the detectors that each observable was multiplied by.
    """

    problem: Problem
    factors: np.ndarray

    @classmethod
    def of(cls, problem: Problem) -> CanonicalForm:
        """The form that is the same wherever the problem draws its observables."""
        try:
            masks = _factors(problem)
        except Unsupported:
            masks = []
        if not any(masks):
            return cls.unchanged(problem)
        errors, changes = Decomposition.from_dem(problem.dem), {}
        for error, probability in enumerate(errors.probabilities):
            if (moved := [_moved(part, masks) for part in errors.parts(error)]) != errors.parts(error):
                changes[error] = probability, moved
        factors = pack(np.array([[mask >> index & 1 for mask in masks] for index in range(problem.num_observables)]))
        return cls(problem.with_model(rewritten_model(problem.dem, changes)), factors)

    @classmethod
    def unchanged(cls, problem: Problem) -> CanonicalForm:
        """The problem as it is, with nothing to convert."""
        return cls(problem, np.zeros((problem.num_observables, packed_size(problem.num_detectors)), dtype=np.uint8))

    @property
    def moves_observables(self) -> bool:
        return bool(self.factors.any())

    def convert(self, observables: np.ndarray, detections: np.ndarray) -> np.ndarray:
        """Bit-packed observable flips of these shots, from either form to the other."""
        if not self.moves_observables:
            return observables
        parities = [np.bitwise_count(np.bitwise_xor.reduce(detections & row, axis=1)) & 1 for row in self.factors]
        return observables ^ pack(np.column_stack(parities))


def _mask(observables: tuple[int, ...]) -> int:
    return sum(1 << observable for observable in observables)


def _moved(part: Symptom, masks: list[int]) -> Symptom:
    flips = _mask(part[1])
    for detector in part[0]:
        flips ^= masks[detector]
    return part[0], tuple(index for index in range(flips.bit_length()) if flips >> index & 1)


def _factors(problem: Problem) -> list[int]:
    """For each detector, the observables to multiply by it, as bits."""
    links: dict[int, dict[int, int]] = collections.defaultdict(dict)
    exits: dict[int, int] = {}
    for _, parts in decomposed_errors(graphlike_model(problem.dem, regrouped=True)):
        for detectors, observables in parts:
            if len(detectors) == 2:
                links[detectors[0]][detectors[1]] = links[detectors[1]][detectors[0]] = _mask(observables)
            else:
                exits[detectors[0]] = _mask(observables)
    x, y, t = problem.positions.T
    # Stim's surface codes have the observable at the least y, or else the least x; its repetition code at the most x.
    order = np.lexsort((t, x if np.ptp(y) else -x, y)).tolist() if problem.num_detectors else []
    rank = {detector: place for place, detector in enumerate(order)}
    masks: dict[int, int] = {}
    for root in order:
        if root not in masks:
            graph = _spanned(root, links, masks)
            sides = [masks[d] ^ exits[d] for d in sorted(exits.keys() & graph, key=rank.__getitem__)]
            # The first boundary is the one that flips, so the next that differs from it must flip nothing.
            clear = next((side for side in sides if side != sides[0]), sides[0] if sides else 0)
            for detector in graph:
                masks[detector] ^= clear
    return [masks[detector] for detector in range(problem.num_detectors)]


def _spanned(root: int, links: dict[int, dict[int, int]], masks: dict[int, int]) -> list[int]:
    """The root's decoding graph. Its masks are set so that no edge of a spanning tree flips anything."""
    masks[root], graph = 0, [root]
    for detector in graph:
        for neighbour, flips in sorted(links[detector].items()):
            if neighbour not in masks:
                masks[neighbour] = masks[detector] ^ flips
                graph.append(neighbour)
    return graph
