"""What the network reads from an error model, for one observable. None of it is learned.

Most errors are one edge. The others have two or more parts, mostly one in each of the X and Z decoding graphs.
Paths are weighed as if only the first kind happened. Where events show that one part of the second kind may have
happened, its other parts are much likelier than usual: they are its *companions*, and a path may take one as a
*shortcut*.
"""

from typing import NamedTuple

import numpy as np

import qecbench
from qecbench_matching.edges import Edges, time_ranks
from qecbench_matching.path_sums import PathSums, damped, path_sums

_UNSEEN = 0.1  # the share of an error of several parts that counts for each part alone, since others may cancel


class Tables(NamedTuple):
    paths: PathSums
    rank: np.ndarray  # the order of matching in the observable's decoding graphs; -1 for other detectors
    witness_rank: np.ndarray  # the same, in the graphs that have companions there
    edge_starts: np.ndarray  # detector d's edges are `edges[edge_starts[d]:edge_starts[d + 1]]`
    edges: np.ndarray
    far_ends: np.ndarray  # beside `edges`
    ends: np.ndarray  # this and the next two have one row per edge
    flips: np.ndarray
    weights: np.ndarray
    companion_starts: np.ndarray  # edge e's are `companions[companion_starts[e]:companion_starts[e + 1]]`
    companions: np.ndarray
    shared: np.ndarray  # beside `companions`: the probability of the errors that have both edges


def build_tables(problem: qecbench.Problem, edges: Edges, observable: int, scale: float = 1.0) -> Tables:
    """`scale` multiplies the noise."""
    flips = edges.observables[:, observable]
    weights = np.minimum(scale * (edges.alone + _UNSEEN * (edges.probabilities - edges.alone)), 0.5)
    weights = damped(edges, weights / (1 - weights))
    members = edges.graphs_with(flips)
    shared = edges.shared.multiply(members[edges.ends[:, 0]][None]).tocsr()
    shared.eliminate_zeros()
    return Tables(
        path_sums(edges, weights, flips),
        time_ranks(problem, members),
        time_ranks(problem, edges.graphs_with(np.diff(shared.indptr) > 0)),
        *edges.by_detector(),
        edges.ends,
        flips.astype(np.int64),
        weights,
        shared.indptr.astype(np.int64),
        shared.indices.astype(np.int64),
        scale * shared.data.astype(np.float64),
    )
