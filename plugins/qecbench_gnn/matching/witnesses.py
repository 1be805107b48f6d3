"""Witnesses: the likely pairs of a first matching, each with the shortcuts that it opens.

If two events are paired, the edges next to them have probably happened. Any of those may have been one part of a
larger error. The ratio of the two explanations is the weight of a shortcut along that error's other part.
"""

from typing import NamedTuple

import numpy as np

from qecbench import njit
from qecbench_gnn.matching.plain import fill_weights
from qecbench_gnn.matching.tables import Tables
from qecbench_matching.events import float_list, integer_list
from qecbench_matching.path_sums import PathSums, find
from qecbench_matching.sums import WINDOW, Workspace, band, matching_shares

UNLIKELY_WITNESS = 2e-3  # a pair, or an edge on its path, with less probability opens no shortcut
_SLIGHT = 0.2  # nor does one that adds less than this share to its edge's weight


class Witnesses(NamedTuple):
    """Witness w's shortcuts are those from `starts[w]` to `starts[w + 1]`."""

    detectors: np.ndarray  # witnesses × 2; the same one twice for a path to the boundary
    probabilities: np.ndarray
    path_sums: np.ndarray
    starts: np.ndarray
    edges: np.ndarray  # this and the next have one entry per shortcut
    weights: np.ndarray


@njit(inline="always")
def _onward(paths: PathSums, source: int, target: int) -> float:
    """The sum over paths of either parity. Both ends may be the boundary."""
    boundary = len(paths.exits)
    if source == boundary:
        return 1.0 if target == boundary else 0.0
    if target == boundary:
        return paths.exits[source, 0] + paths.exits[source, 1]
    row = find(paths, target, source)
    return paths.sums[row, 0] + paths.sums[row, 1] if row >= 0 else 0.0


@njit()
def find_witnesses(
    tables: Tables, events: np.ndarray, least: float, beam: int, space: Workspace, gains: np.ndarray
) -> Witnesses:
    """Those with at least the probability `least`. `gains` is scratch: one zero per edge."""
    count, boundary = len(events), len(tables.rank)
    weights, shares = band(count), np.empty((2, count, min(count, WINDOW + 1), 2))
    fill_weights(tables.paths, events, count, weights)
    weights[:, :, 0] += weights[:, :, 1]
    weights[:, :, 1] = 0.0
    matching_shares(weights, count, beam, space, shares)

    detectors, probabilities, sums, starts = integer_list(), float_list(), float_list(), [0]
    edges, opened = integer_list(), float_list()
    for i in range(count):
        for step in range(shares.shape[2]):
            probability = shares[0, i, step, 0]
            if probability < least:
                continue
            first, second = events[i], events[i + step] if step else boundary
            whole = _onward(tables.paths, first, second)
            if whole == 0:
                continue
            touched = integer_list()
            _add_companions(tables, first, second, probability / whole, gains, touched, True)
            if step:
                _add_companions(tables, second, first, probability / whole, gains, touched, False)
            for edge in touched:
                if gains[edge] > _SLIGHT * tables.weights[edge]:
                    edges.append(edge)
                    opened.append(gains[edge])
                gains[edge] = 0.0
            if len(edges) > starts[-1]:
                detectors.append(first)
                detectors.append(events[i + step])
                probabilities.append(probability)
                sums.append(whole)
                starts.append(len(edges))
    return Witnesses(
        np.array(detectors).reshape(-1, 2),
        np.array(probabilities),
        np.array(sums),
        np.array(starts),
        np.array(edges),
        np.array(opened),
    )


@njit(inline="always")
def _add_companions(
    tables: Tables, source: int, target: int, factor: float, gains: np.ndarray, touched: list[int], direct: bool
) -> None:
    """For the first edge of each path from `source` to `target`. One that joins them counts only if `direct`."""
    for k in range(tables.edge_starts[source], tables.edge_starts[source + 1]):
        edge, far = tables.edges[k], tables.far_ends[k]
        rest = factor * _onward(tables.paths, far, target)
        if rest * tables.weights[edge] >= UNLIKELY_WITNESS and (direct or far != target):
            for place in range(tables.companion_starts[edge], tables.companion_starts[edge + 1]):
                companion = tables.companions[place]
                if gains[companion] == 0:
                    touched.append(companion)
                gains[companion] += rest * tables.shared[place]
