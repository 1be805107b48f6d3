"""A matchable error model as its distinct edges, and the errors that they share. Nothing here is dense."""

from __future__ import annotations

import dataclasses

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

import qecbench


@dataclasses.dataclass(frozen=True, eq=False)
class Edges:
    """Edges with the same ends and different observables stay apart. Index `num_detectors` is the boundary.

    Attributes:
        ends: Edges × 2, the lower first.
        observables: Edges × observables, booleans.
        probabilities: The sum over all the errors that have this edge as a part.
        alone: The sum over the errors that are this edge and nothing else.
        shared: Edges × edges, zero on the diagonal: the sum over the errors that have both as parts.
        graphs: Each detector's decoding graph, as a number.
    """

    num_detectors: int
    ends: np.ndarray
    observables: np.ndarray
    probabilities: np.ndarray
    alone: np.ndarray
    shared: scipy.sparse.csr_matrix
    graphs: np.ndarray

    @classmethod
    def of(cls, problem: qecbench.Problem) -> Edges:
        count = problem.num_detectors
        if count == 0:
            raise qecbench.Unsupported("this workload has no detector")
        model = qecbench.graphlike_model(problem.dem, regrouped=True, parallel_edges=True)
        errors = qecbench.Decomposition.from_dem(model)
        if (errors.probabilities >= 0.5).any():
            raise qecbench.Unsupported("the error model has a fault with a probability of 0.5 or more")
        sizes, padded = np.diff(errors.detector_starts), np.append(errors.detectors, [count, count])
        first = errors.detector_starts[:-1]
        ends = np.column_stack([padded[first], np.where(sizes == 2, padded[first + 1], count)])
        flips = np.zeros((len(sizes), problem.num_observables), dtype=bool)
        flips[np.repeat(np.arange(len(sizes)), np.diff(errors.observable_starts)), errors.observables] = True

        parts = np.flatnonzero((sizes > 0) & (errors.probabilities[errors.owners] > 0))
        keys = np.column_stack([ends, qecbench.pack(flips)])[parts]
        _, examples, edge_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        shape = len(examples), len(errors.probabilities)
        members = scipy.sparse.csr_matrix((np.ones(len(parts)), (edge_of, errors.owners[parts])), shape=shape)
        shared = scipy.sparse.csr_matrix(members.multiply(errors.probabilities) @ members.T)
        shared.setdiag(0)
        shared.eliminate_zeros()
        shared.sort_indices()

        ends = ends[parts[examples]].astype(np.int64)
        inner = ends[ends[:, 1] < count]
        links = scipy.sparse.coo_matrix((np.ones(len(inner)), inner.T), shape=(count, count))
        return cls(
            count,
            ends,
            flips[parts[examples]],
            probabilities=members @ errors.probabilities,
            alone=members @ (errors.probabilities * (np.diff(errors.part_starts) == 1)),
            shared=shared,
            graphs=scipy.sparse.csgraph.connected_components(links, directed=False)[1],
        )

    def graphs_with(self, edges: np.ndarray) -> np.ndarray:
        """One boolean per detector: whether its decoding graph holds one of these edges."""
        return np.isin(self.graphs, self.graphs[self.ends[edges, 0]])

    def by_detector(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Detector d's edges are `edges[starts[d]:starts[d + 1]]`, and `far` has their other ends."""
        near, far = np.vstack([self.ends, self.ends[:, ::-1]]).T
        order = np.argsort(near, kind="stable")
        starts = np.searchsorted(near[order], np.arange(self.num_detectors + 1))
        return starts, order % max(len(self.ends), 1), far[order]


def time_ranks(problem: qecbench.Problem, members: np.ndarray) -> np.ndarray:
    """Each detector's place in time, and -1 for those that are not `members`. Within a round, their order."""
    return np.where(members, np.argsort(np.argsort(problem.timeline.round_of, kind="stable")), -1)
