"""The heaviest term of the sum over matchings, at each parity. PyMatching finds it, however many events there are."""

import numpy as np
import pymatching
import scipy.sparse

from qecbench import njit
from qecbench_matching.edges import Edges
from qecbench_matching.sums import FLOOR

_NEGLIGIBLE = 1e-4  # a pair, against its events' best options


def sides(edges: Edges, flips: np.ndarray) -> np.ndarray | None:
    """One bit per detector, such that an edge between two flips the observable where their bits differ.

    None if a loop of edges flips it, as on a torus.
    """
    starts, members, far = edges.by_detector()
    found = _sides(starts, far, flips[members].astype(np.int64))
    first, second = edges.ends[inner := edges.ends[:, 1] < edges.num_detectors].T
    return found if np.array_equal(found[first] ^ found[second], flips[inner]) else None


@njit()
def _sides(starts: np.ndarray, far: np.ndarray, flips: np.ndarray) -> np.ndarray:
    count = len(starts) - 1
    found = np.full(count, -1)
    for root in range(count):
        if found[root] < 0:
            found[root], reached = 0, [root]
            while reached:
                detector = reached.pop()
                for k in range(starts[detector], starts[detector + 1]):
                    if far[k] < count and found[far[k]] < 0:
                        found[far[k]] = found[detector] ^ flips[k]
                        reached.append(far[k])
    return found


def heaviest_logit(weights: np.ndarray, event_sides: np.ndarray) -> float:
    """log(heaviest odd matching / heaviest even one), for `weights` as in `sums.py`, of any reach.

    Once the events' sides are taken out, only exits flip the observable. Those that do lead to one more node, whose
    event decides the parity.
    """
    count = len(weights)
    first, second, pairs = _pairs(weights)
    events = np.arange(count)
    exits = [weights[events, 0, event_sides ^ parity].clip(min=FLOOR) for parity in range(2)]
    matching = _graph(
        count + 1,
        np.concatenate([first, events, events]),
        np.concatenate([second, np.full(count, -1), np.full(count, count)]),
        np.concatenate([pairs.sum(axis=1), *exits]),
    )
    syndromes = np.ones((2, count + 1), dtype=np.uint8)
    syndromes[event_sides.sum() % 2, count] = 0
    even, odd = matching.decode_batch(syndromes, return_weights=True)[1]
    return float(even - odd)


def heaviest_parity(weights: np.ndarray) -> int:
    """The parity of the heaviest matching, for a graph that has no sides."""
    count = len(weights)
    first, second, pairs = _pairs(weights)
    options = np.concatenate([pairs, weights[:, 0]])
    ends = np.concatenate([first, np.arange(count)]), np.concatenate([second, np.full(count, -1)])
    matching = _graph(count, *ends, options.max(axis=1).clip(min=FLOOR), options.argmax(axis=1))
    return int(matching.decode(np.ones(count, dtype=np.uint8))[0])


def _pairs(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The two events, and the weights by parity, of each pair that may matter."""
    totals = weights.sum(axis=2)
    first, steps = np.nonzero(totals)
    best = np.zeros(len(weights))
    for end in (first, first + steps):
        np.maximum.at(best, end, totals[first, steps])
    kept = (steps > 0) & (totals[first, steps] > _NEGLIGIBLE * np.sqrt(best[first] * best[first + steps]))
    return first[kept], (first + steps)[kept], weights[first[kept], steps[kept]]


def _graph(
    nodes: int, first: np.ndarray, second: np.ndarray, weights: np.ndarray, flips: np.ndarray | None = None
) -> pymatching.Matching:
    """An end of -1 is the boundary."""
    edges = np.arange(len(first))
    places = np.concatenate([first, second[second >= 0]]), np.concatenate([edges, edges[second >= 0]])
    return pymatching.Matching.from_check_matrix(
        scipy.sparse.csc_matrix((np.ones(len(places[0]), dtype=np.uint8), places), shape=(nodes, len(edges))),
        weights=-np.log(weights),
        faults_matrix=scipy.sparse.csc_matrix((0 * edges if flips is None else flips)[None].astype(np.uint8)),
        use_virtual_boundary_node=True,
    )
