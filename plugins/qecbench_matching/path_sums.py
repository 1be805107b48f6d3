"""Sums over the paths between nearby detectors, and to the boundary, by the parity of one observable.

Each detector keeps a bounded number of others, so the table grows with the detectors and not with their square.
"""

from typing import NamedTuple

import numpy as np

from qecbench import njit
from qecbench_matching.edges import Edges
from qecbench_matching.events import float_list, integer_list

MOST_NEIGHBOURS = 512  # about all that lie within five edges, in a surface code
_MAX_RADIUS = 0.8  # path sums diverge as the spectral radius nears 1
_NEGLIGIBLE = 1e-3  # against a path through the boundary, or against the sum so far
_MOST_STEPS = 400


class PathSums(NamedTuple):
    """Detector d's neighbours are `neighbours[starts[d]:starts[d + 1]]`, sorted. It is its own, with a sum of 1."""

    starts: np.ndarray
    neighbours: np.ndarray
    sums: np.ndarray  # one row for each neighbour, even and odd
    exits: np.ndarray  # detectors × parity: the sums to the boundary


def damped(edges: Edges, weights: np.ndarray) -> np.ndarray:
    """The weights, lowered where a detector's add up to so much that sums over walks would diverge."""
    inner = edges.ends[:, 1] < edges.num_detectors
    totals = np.bincount(edges.ends[inner].ravel(), np.repeat(weights[inner], 2), minlength=edges.num_detectors + 1)
    excess = np.maximum(totals / _MAX_RADIUS, 1.0)
    return weights / np.sqrt(excess[edges.ends].prod(axis=1))


def path_sums(edges: Edges, weights: np.ndarray, flips: np.ndarray) -> PathSums:
    """`weights` and `flips` have one entry per edge."""
    starts, members, far = edges.by_detector()
    graph = starts, far, weights[members], flips[members].astype(np.int64)
    exits = _exits(*graph)
    return PathSums._make((*_rows(*graph, exits), exits))


@njit(inline="always")
def find(paths: PathSums, source: int, target: int) -> int:
    """The row of `sums` for this pair, or -1."""
    low, high = paths.starts[source], paths.starts[source + 1]
    while high - low > 1:
        middle = (low + high) >> 1
        if paths.neighbours[middle] <= target:
            low = middle
        else:
            high = middle
    return low if paths.neighbours[low] == target else -1


@njit()
def _exits(starts: np.ndarray, far: np.ndarray, weights: np.ndarray, flips: np.ndarray) -> np.ndarray:
    """Gauss-Seidel sweeps, in both directions by turns."""
    count = len(starts) - 1
    exits = np.zeros((count + 1, 2))
    exits[count, 0] = 1.0
    for sweep in range(_MOST_STEPS):
        settled = True
        for place in range(count):
            detector = count - 1 - place if sweep & 1 else place
            for parity in range(2):
                total = 0.0
                for k in range(starts[detector], starts[detector + 1]):
                    total += weights[k] * exits[far[k], parity ^ flips[k]]
                settled &= total <= exits[detector, parity] * (1 + _NEGLIGIBLE)
                exits[detector, parity] = total
        if settled:
            break
    return exits[:count]


@njit()
def _rows(
    starts: np.ndarray, far: np.ndarray, weights: np.ndarray, flips: np.ndarray, exits: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From each detector, walks grow by one edge a step. New detectors join, heaviest first, while there is room."""
    count = len(starts) - 1
    row_starts, neighbours, sums = np.zeros(count + 1, dtype=np.int64), integer_list(), float_list()
    total, arriving = np.zeros((count, 2)), np.zeros((count, 2))
    touched, front, walks = np.empty(count, np.int64), np.empty(count, np.int64), np.empty((count, 2))
    for source in range(count):
        members, size = [source], 1
        front[0], walks[0, 0], walks[0, 1], total[source, 0] = source, 1.0, 0.0, 1.0
        for _ in range(_MOST_STEPS):
            found = 0
            for place in range(size):
                for k in range(starts[front[place]], starts[front[place] + 1]):
                    target, even, odd = far[k], weights[k] * walks[place, 0], weights[k] * walks[place, 1]
                    if target != count and target != source and even + odd > 0:
                        if arriving[target, 0] + arriving[target, 1] == 0:
                            touched[found], found = target, found + 1
                        arriving[target, flips[k]] += even
                        arriving[target, flips[k] ^ 1] += odd
            order = touched[:found]
            if len(members) < MOST_NEIGHBOURS < len(members) + found:
                order = order[np.argsort(-arriving[order].sum(axis=1))]
            size = 0
            for target in order:
                even, odd = arriving[target, 0], arriving[target, 1]
                arriving[target, 0] = arriving[target, 1] = 0.0
                new = total[target, 0] + total[target, 1] == 0
                a0, a1, b0, b1 = exits[source, 0], exits[source, 1], exits[target, 0], exits[target, 1]
                known_even, known_odd = total[target, 0] + a0 * b0 + a1 * b1, total[target, 1] + a0 * b1 + a1 * b0
                matters = even > _NEGLIGIBLE * known_even or odd > _NEGLIGIBLE * known_odd
                if matters and not (new and len(members) >= MOST_NEIGHBOURS):
                    if new:
                        members.append(target)
                    total[target, 0] += even
                    total[target, 1] += odd
                    front[size], walks[size, 0], walks[size, 1], size = target, even, odd, size + 1
            if size == 0:
                break
        for member in sorted(members):
            neighbours.append(member)
            for parity in range(2):
                sums.append(total[member, parity])
                total[member, parity] = 0.0
        row_starts[source + 1] = len(neighbours)
    return row_starts, np.array(neighbours, dtype=np.int32), np.array(sums).reshape(-1, 2)
