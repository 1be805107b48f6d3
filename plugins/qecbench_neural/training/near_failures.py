"""Synthetic near-failures, for distillation.

At low noise a decoder errs when about half the faults along a logical operator happen. Such shots are
rare, so this module builds them: a random short logical path, each of its faults kept with a probability
near one half, on top of ordinary noise. Their true labels are biased; only a teacher may label them.
"""

import numpy as np

import qecbench
from qecbench import njit
from qecbench_matching.dense import DecodingGraph, parity_resolvent, spectral_radius
from qecbench_matching.events import integer_list

_RADIUS = 0.55  # of the walk's transfer matrix: lower gives straighter paths
_KEPT = (0.25, 0.5)  # the share of a path's faults that happen is uniform in this range


class NearFailureSampler:
    """Draws walks from the boundary to the boundary that flip the observable.

    An edge's weight is the square root of its probability, which is how paths contribute to failures.
    """

    def __init__(self, problem: qecbench.Problem, graph: DecodingGraph) -> None:
        self._sampler = qecbench.SparseSampler(problem.faults)
        boundary = len(graph.primary)
        usable = graph.primary[graph.ends[:, 0]] & (graph.faults >= 0)
        total = graph.adjacency(graph.probabilities)[graph.ends[:, 0], graph.ends[:, 1], graph.flips]
        weights = np.where(usable, graph.probabilities / np.sqrt(total), 0.0)
        weights *= _RADIUS / max(spectral_radius(graph.adjacency(weights)[:-1, :-1].sum(axis=2)), 1e-9)
        adjacency = graph.adjacency(weights)
        even, odd = parity_resolvent(adjacency[:-1, :-1])
        exits = adjacency[:-1, boundary]
        # onward[v, parity]: the weight of all ways from v to the boundary with that parity.
        onward = np.vstack([np.maximum(even @ exits + odd @ exits[:, ::-1], 0), [1.0, 0.0]])

        edge = np.tile(np.flatnonzero(usable), 2)
        origin, target = np.vstack([graph.ends[usable], graph.ends[usable, ::-1]]).T
        order = np.argsort(origin, kind="stable")
        edge, self._target = edge[order], target[order]
        self._starts = np.searchsorted(origin[order], np.arange(boundary + 2))
        self._flips, self._faults = graph.flips[edge], graph.faults[edge]
        self._odds = np.stack([weights[edge] * onward[self._target, self._flips ^ need] for need in (0, 1)])
        if not self._odds[1, self._starts[boundary] :].sum() > 0:
            raise qecbench.InputError("this workload has no logical path between boundaries. Set planted = 0.")

    def sample(self, shots: int, rng: np.random.Generator) -> np.ndarray:
        counts, faults = _walks(shots, rng, self._starts, self._target, self._flips, self._faults, self._odds)
        path = self._sampler.symptoms(counts, faults).detections
        return path ^ self._sampler.sample(shots, rng).detections


@njit()
def _walks(
    shots: int,
    rng: np.random.Generator,
    starts: np.ndarray,
    target: np.ndarray,
    flips: np.ndarray,
    faults: np.ndarray,
    odds: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    boundary = len(starts) - 2
    counts, chosen = np.zeros(shots, dtype=np.int64), integer_list()
    for shot in range(shots):
        vertex, need, kept = boundary, 1, rng.uniform(_KEPT[0], _KEPT[1])
        while True:
            edge = starts[vertex]
            remaining = rng.random() * odds[need, edge : starts[vertex + 1]].sum() - odds[need, edge]
            while remaining > 0 and edge + 1 < starts[vertex + 1]:
                edge += 1
                remaining -= odds[need, edge]
            if rng.random() < kept:
                chosen.append(faults[edge])
                counts[shot] += 1
            vertex, need = target[edge], need ^ flips[edge]
            if vertex == boundary:
                break
    return counts, np.array(chosen, dtype=np.int32)
