"""The index lists that the network reads: links that carry messages, and the pairs that it weighs."""

import numpy as np

from qecbench import njit
from qecbench_matching.events import integer_list
from qecbench_matching.sums import WINDOW

REACH = 3  # lattice steps
OFFSETS = (2 * REACH + 1) ** 3


@njit(inline="always")
def _offset(sites: np.ndarray, a: int, b: int) -> tuple[int, int]:
    """The index of b's offset from a, clipped to the reach, and the largest unclipped step."""
    index, farthest = 0, 0
    for axis in range(3):
        step = sites[b, axis] - sites[a, axis]
        index = index * (2 * REACH + 1) + min(REACH, max(-REACH, step)) + REACH
        farthest = max(farthest, abs(step))
    return index, farthest


@njit()
def build_graphs(
    starts: np.ndarray, events: np.ndarray, rank: np.ndarray, sites: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Index lists over the nodes of a batch, where node n is `events[n]`.

    Returns:
        counts: Each shot's number of events in the observable's decoding graph.
        links: Rows of (receiver, sender, offset class), for events within reach. The observable's
            graph hears the other one; the other hears itself, and so learns how its events pair up.
        pairs: Rows of (i, j, offset class), in the order that `weighted_logits` reads. i == j is a boundary.
        triples: Rows of (pair, link from k to i, link from k to j), for each k that both ends hear.
    """
    counts = np.zeros(len(starts) - 1, dtype=np.int64)
    links, pairs, triples = integer_list(), integer_list(), integer_list()
    for shot in range(len(counts)):
        nodes = np.arange(starts[shot], starts[shot + 1])
        ranks = rank[events[nodes]]
        others = nodes[ranks < 0]
        primary = nodes[np.argsort(ranks)][len(others) :]
        counts[shot] = len(primary)
        link_of = np.full((len(primary), len(others)), -1)
        for row, node in enumerate(np.concatenate((primary, others))):
            for column, other in enumerate(others):
                offset, farthest = _offset(sites, events[node], events[other])
                if farthest <= REACH and node != other:
                    if row < len(primary):
                        link_of[row, column] = len(links) // 3
                    links.append(node)
                    links.append(other)
                    links.append(offset + (OFFSETS if row >= len(primary) else 0))
        for i in range(len(primary)):
            for j in range(i, min(len(primary), i + WINDOW + 1)):
                for column in range(len(others)):
                    if link_of[i, column] >= 0 and link_of[j, column] >= 0:
                        triples.append(len(pairs) // 3)
                        triples.append(link_of[i, column])
                        triples.append(link_of[j, column])
                pairs.append(primary[i])
                pairs.append(primary[j])
                pairs.append(_offset(sites, events[primary[i]], events[primary[j]])[0])
    return counts, _rows(links), _rows(pairs), _rows(triples)


@njit()
def _rows(flat: list[int]) -> np.ndarray:
    """A flat list of triples as a 3 × n array, each column of the list contiguous."""
    rows = np.empty((3, len(flat) // 3), dtype=np.int64)
    for index, value in enumerate(flat):
        rows[index % 3, index // 3] = value
    return rows
