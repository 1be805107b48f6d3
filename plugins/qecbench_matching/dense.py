"""The decoding graphs of one observable, with path sums between all pairs of detectors.

The tables grow with the square of the detectors. `edges.py` and `path_sums.py` do not, and new code should use them.
Trained weights and the screen's stored margins depend on the very numbers of these.
"""

import dataclasses

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

import qecbench
from qecbench import njit
from qecbench_matching.events import ranked_events
from qecbench_matching.sums import WINDOW, Workspace, band, matching_logit

MAX_DETECTORS = 4096  # the tables are dense: detectors × detectors
_MAX_RADIUS = 0.8  # path sums diverge as the spectral radius nears 1


@dataclasses.dataclass(frozen=True, eq=False)
class DecodingGraph:
    """Edges between detectors. Index `num_detectors` stands for the boundary.

    Attributes:
        primary: One boolean per detector: whether it is in the observable's decoding graph.
        ends: Edges × 2. An edge is one fault's trace in one graph, so several may join the same ends.
        flips: Whether each edge flips the observable.
        faults: Each edge's index into `problem.faults`, or -1 for a part of a decomposed hyperedge.
    """

    primary: np.ndarray
    ends: np.ndarray
    flips: np.ndarray
    probabilities: np.ndarray
    faults: np.ndarray

    def adjacency(self, weights: np.ndarray) -> np.ndarray:
        """Summed weights, (detectors + 1) × (detectors + 1) × parity of the observable, symmetric."""
        size = len(self.primary) + 1
        table = np.zeros((size, size, 2))
        np.add.at(table, (self.ends[:, 0], self.ends[:, 1], self.flips), weights)
        return table + table.transpose(1, 0, 2)

    def path_sums(self, scale: float = 1.0) -> np.ndarray:
        """Detectors × detectors × parity: `(I - A)^-1` off the diagonal, and the boundary sums on it."""
        count = len(self.primary)
        adjacency = self.adjacency(self.probabilities * scale)
        sums = np.zeros((count, count, 2))
        for members in (np.flatnonzero(self.primary), np.flatnonzero(~self.primary)):
            block = adjacency[np.ix_(members, members)]
            damping = min(1.0, _MAX_RADIUS / max(spectral_radius(block.sum(axis=2)), 1e-9))
            even, odd = parity_resolvent(block * damping)
            boundary = adjacency[members, count]
            sums[np.ix_(members, members)] = np.stack([even, odd], axis=2)
            sums[members, members] = even @ boundary + odd @ boundary[:, ::-1]
        return np.maximum(sums, 0.0)


def spectral_radius(matrix: np.ndarray) -> float:
    return float(np.linalg.eigvalsh(matrix)[-1]) if len(matrix) else 0.0


def parity_resolvent(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sums over all walks between two detectors that flip the observable an even, and an odd, number of times."""
    count, even, odd = len(block), block[:, :, 0], block[:, :, 1]
    if not odd.any():
        return np.linalg.inv(np.eye(count) - even), np.zeros_like(even)
    cover = np.linalg.inv(np.eye(2 * count) - np.block([[even, odd], [odd, even]]))
    return cover[:count, :count], cover[:count, count:]


def decoding_graph(problem: qecbench.Problem) -> DecodingGraph:
    count = problem.num_detectors
    if problem.num_observables != 1:
        raise qecbench.Unsupported(f"it takes one observable, and this workload has {problem.num_observables}")
    if not 0 < count <= MAX_DETECTORS:
        raise qecbench.Unsupported(f"it takes 1 to {MAX_DETECTORS:,} detectors, and this workload has {count:,}")
    parts = [(p, part) for p, parts in qecbench.decomposed_errors(problem.dem) for part in parts]
    if any(len(detectors) > 2 for _, (detectors, _) in parts):
        raise qecbench.Unsupported("the error model has hyperedges that are not decomposed into edges")
    if (graphlike := qecbench.graphlike_model(problem.dem, parallel_edges=True)) is not problem.dem:
        parts = [(p, part) for p, parts in qecbench.decomposed_errors(graphlike) for part in parts]
    if any(p >= 0.5 for p, _ in parts):
        raise qecbench.Unsupported("the error model has a fault with a probability of 0.5 or more")
    pairs = np.array([d for _, (d, _) in parts if len(d) == 2], dtype=np.int64).reshape(-1, 2)
    links = scipy.sparse.coo_matrix((np.ones(len(pairs)), pairs.T), shape=(count, count))
    _, component = scipy.sparse.csgraph.connected_components(links, directed=False)
    primary = np.isin(component, [component[d[0]] for _, (d, flipped) in parts if flipped and d])

    # Whole faults give truer edges than Stim's parts, which sometimes cut a pair into two boundary edges.
    edges = []
    faults = problem.faults
    for fault, p in enumerate(faults.probabilities):
        detectors = faults.detectors[faults.detector_starts[fault] : faults.detector_starts[fault + 1]]
        flips = int(faults.observable_starts[fault + 1] - faults.observable_starts[fault])
        edges.append((detectors[primary[detectors]].tolist(), flips, p, fault))
        edges.append((detectors[~primary[detectors]].tolist(), 0, p, fault))
    if any(len(edge[0]) > 2 for edge in edges):
        edges = [(list(detectors), len(flipped), p, -1) for p, (detectors, flipped) in parts]
    edges = [edge for edge in edges if edge[0]]
    return DecodingGraph(
        primary,
        ends=np.array([[*edge[0], count][:2] for edge in edges], dtype=np.int64).reshape(-1, 2),
        flips=np.array([edge[1] for edge in edges], dtype=np.int64),
        probabilities=np.array([edge[2] for edge in edges], dtype=np.float64),
        faults=np.array([edge[3] for edge in edges], dtype=np.int64),
    )


@njit()
def dense_logits(
    detections: np.ndarray, rank: np.ndarray, sums: np.ndarray, beam: int, space: Workspace
) -> tuple[np.ndarray, np.ndarray]:
    """Each shot's logit from `path_sums`, and its loss. `rank` orders the observable's graph; others are -1."""
    logits, losses = np.empty(len(detections)), np.empty(len(detections))
    events, weights = np.empty(len(rank), dtype=np.int64), band(16)
    for shot in range(len(detections)):
        count = ranked_events(detections[shot], rank, events)
        if count > len(weights):
            weights = band(count)
        for i in range(count):
            for step in range(min(count - i, WINDOW + 1)):
                for parity in range(2):
                    weights[i, step, parity] = sums[events[i], events[i + step], parity]
        logits[shot], losses[shot] = matching_logit(weights, count, beam, space)
    return logits, losses
