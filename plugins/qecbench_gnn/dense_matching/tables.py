"""What the network reads from a problem's error model. None of it is learned, so weights can transfer."""

from collections.abc import Sequence

import numpy as np

import qecbench
from qecbench_matching.dense import DecodingGraph, decoding_graph, dense_logits
from qecbench_matching.edges import time_ranks
from qecbench_matching.sums import BEAM, workspace
from qecbench_neural.geometry import lattice_sites, positions, standardised

NODE_FEATURES = 8
_TINY = 1e-13


def log_feature(weight: np.ndarray) -> np.ndarray:
    """A weight's logarithm, brought to about unit size."""
    return ((np.log(weight + _TINY) + 8) / 4).astype(np.float32)


def edge_shapes(graph: DecodingGraph, problem: qecbench.Problem) -> list[str]:
    """Each kind of edge as its decoding graph and lattice offset. Circuits with the same kinds have the same bulk."""
    sites = lattice_sites(problem)
    first, second = graph.ends[graph.ends[:, 1] < len(sites)].T
    shapes = np.unique(np.column_stack([graph.primary[first], sites[second] - sites[first]]), axis=0)
    return sorted({f"{primary}:{max((x, y, t), (-x, -y, -t))}" for primary, x, y, t in shapes.tolist()})


class DenseTables:
    """Per-detector and per-pair tables, for each multiple of the noise in `scales`.

    Attributes:
        rank: The order in which the observable's decoding graph is matched (by time); -1 for the other.
        sums: Levels × detectors × detectors × parity, the path sums.
        couplings: Levels × detectors × detectors. Within a decoding graph it is the path sum; between the two,
            the probability of a fault that flips both.
        features: Levels × detectors × NODE_FEATURES.
    """

    def __init__(self, problem: qecbench.Problem, scales: Sequence[float] = (1.0,), beam: int = BEAM) -> None:
        self.graph = graph = decoding_graph(problem)
        self.beam, self.space = beam, workspace(beam)
        where = positions(problem)
        self.sites = lattice_sites(problem)
        self.rank = time_ranks(problem, graph.primary)
        self.sums = np.stack([graph.path_sums(scale) for scale in scales])

        checks = problem.faults.check_matrix().astype(np.float64)
        shared = (checks.multiply(problem.faults.probabilities) @ checks.T).toarray()
        across = graph.primary[:, None] != graph.primary[None, :]
        time = where[:, 2]
        fixed = [graph.primary, *standardised(where[:, :2]).T, np.exp(time.min() - time), np.exp(time - time.max())]
        couplings, features = [], []
        for scale, sums in zip(scales, self.sums, strict=True):
            couplings.append(log_feature(np.where(across, shared * scale, sums.sum(axis=2))))
            noise = log_feature(shared.diagonal() * scale) * 2 - 2
            features.append(np.column_stack([*fixed, *log_feature(sums.diagonal()), noise]))
        self.couplings, self.features = np.stack(couplings), np.stack(features).astype(np.float32)

    def untrained_logits(self, detections: np.ndarray, level: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """With what each sum lost."""
        return dense_logits(detections, self.rank, self.sums[level], self.beam, self.space)
