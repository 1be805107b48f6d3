"""What `beam-matching` reads from an error model, for one observable.

*Nodes* are the detectors of the observable's decoding graph. *Witnesses* are the edges of the other graphs. One has
*fired* if all its detectors have. Its *companions* are the edges between nodes that share an error with it, and are
then much likelier than usual.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qecbench_fpga.beam_matching.costs import NO_PATH, encoded
from qecbench_fpga.beam_matching.periods import Sample
from qecbench_fpga.beam_matching.sizes import Sizes
from qecbench_matching.edges import Edges
from qecbench_matching.path_sums import PathSums, damped, path_sums

DEGREE = 8  # witnesses that may end at one detector. A surface code has 7
BOUNDARY = -1

_UNSEEN = 0.3  # the share of an error of several parts that counts for each part alone
_SHORTCUT_NATS = 1.0  # added to each companion, since its witness may have other causes
_ROUNDS_IN_SPAN = 5.3  # four back, for a chain of measurement errors, and over one ahead, for companions
_LONGEST_EXIT = 80  # units, which leaves room in 7 bits for paths that are longer still


class Tables(NamedTuple):
    """By phase. Detectors are numbered in order of time, and each phase has `stride` rows for its nodes.

    A node's *stamp* is its row, plus `stride` for each round by which its own round is ahead of its phase.
    """

    first_detectors: np.ndarray  # of each phase
    node_of: np.ndarray  # for each detector: its row, or -1 outside the observable's graph
    pairs: np.ndarray  # rows × span: the cost from the node with stamp v to that with v + span / 4 - column
    exits: np.ndarray  # each node's cost to the boundary
    witness_starts: np.ndarray  # the witnesses whose later end is detector d are `witness_starts[d]:...[d + 1]`
    earlier_ends: np.ndarray  # how many detectors back a witness's other end is, at most a round ago; or BOUNDARY
    ends: np.ndarray  # witnesses × ends: the stamps of the nodes that its companions touch, if its round is its phase
    crossings: np.ndarray  # witnesses × ends × ends: the cost of each companion
    shortcut_exits: np.ndarray  # witnesses × ends: the cost to the boundary, starting with a companion
    stride: int
    waiting_phases: int  # the nodes of so many, from the first, wait for the witnesses of the next round


def build_tables(sample: Sample, edges: Edges, observable: int, sizes: Sizes) -> Tables:
    """With a phase for each round of the sample."""
    order = np.concatenate(sample.rounds)
    first_detectors = np.cumsum([0, *map(len, sample.rounds)])
    place = np.argsort(order)
    round_of = np.repeat(np.arange(len(sample.rounds)), np.diff(first_detectors))[place]
    flips = edges.observables[:, observable]
    is_node = edges.graphs_with(flips)
    stride = max(1, *(int(is_node[detectors].sum()) for detectors in sample.rounds))
    node_of = np.full(edges.num_detectors + 1, -1)
    for index, detectors in enumerate(sample.by_place):
        node_of[detectors[is_node[detectors]]] = index * stride + np.arange(is_node[detectors].sum())

    weights = np.minimum(edges.alone + _UNSEEN * (edges.probabilities - edges.alone), 0.5)
    weights = damped(edges, weights / (1 - weights))
    paths = path_sums(edges, weights, flips)
    unit = _unit(paths.exits[is_node].max(axis=1), weights[weights > 0])
    node_exits = np.full(len(sample.rounds) * stride, NO_PATH, dtype=np.uint8)
    node_exits[node_of[:-1][is_node]] = encoded(paths.exits[is_node], unit)
    span = max(16, 1 << int(_ROUNDS_IN_SPAN * stride).bit_length())

    chosen = _witnesses(edges, node_of, place, round_of) if sizes.companions else []
    later = np.array([detector for detector, _, _ in chosen], dtype=np.int64)
    ends = np.repeat(round_of[later, None] * stride, sizes.ends, axis=1)
    crossings, exits = np.zeros((len(chosen), sizes.ends, sizes.ends, 2)), np.zeros((len(chosen), sizes.ends, 2))
    for row, (_, _, witness) in enumerate(chosen):
        touched = _add_companions(edges, witness, node_of, flips, paths, sizes, crossings[row], exits[row])
        ends[row, : len(touched)] = node_of[touched]
    backs = [BOUNDARY if earlier == BOUNDARY else place[own] - place[earlier] for own, earlier, _ in chosen]
    return Tables(
        first_detectors,
        node_of[order],
        _pairs(paths, node_of, len(node_exits), span, unit),
        node_exits,
        np.searchsorted(place[later], np.arange(edges.num_detectors + 1)),
        np.array(backs, dtype=np.int64),
        ends,
        encoded(crossings, unit, _SHORTCUT_NATS),
        encoded(exits, unit, _SHORTCUT_NATS),
        stride,
        int(round_of[later].max(initial=0)),
    )


def _unit(exits: np.ndarray, weights: np.ndarray) -> float:
    """In nats: about a quarter at d=7. With no boundary, as on a torus, the scale is that of a few edges."""
    usual_edge = -np.log(np.median(weights)) if len(weights) else 1.0
    return float(max(-np.log(exits[exits > 0].min(initial=1.0)), 3 * usual_edge, 1.0)) / _LONGEST_EXIT


def _pairs(paths: PathSums, node_of: np.ndarray, nodes: int, span: int, unit: float) -> np.ndarray:
    sources, targets = np.repeat(node_of[:-1], np.diff(paths.starts)), node_of[paths.neighbours]
    columns = sources + span // 4 - targets
    kept = (sources >= 0) & (columns >= 0) & (columns < span)
    pairs = np.full((nodes, span), NO_PATH, dtype=np.uint8)
    pairs[sources[kept], columns[kept]] = encoded(paths.sums[kept], unit)
    return pairs


def _witnesses(edges: Edges, node_of: np.ndarray, place: np.ndarray, rounds: np.ndarray) -> list[tuple[int, int, int]]:
    """(later detector, earlier detector, edge), by the later detector and then with the most telling first."""
    between_nodes = node_of[edges.ends[:, 0]] >= 0
    evidence = edges.shared @ between_nodes
    by_detector: dict[int, list[tuple[int, int, int]]] = {}
    for edge in np.argsort(-evidence, kind="stable").tolist():
        later, earlier = edges.ends[edge].tolist()
        if earlier == edges.num_detectors:
            earlier = BOUNDARY
        elif place[earlier] > place[later]:
            later, earlier = earlier, later
        adjacent = earlier == BOUNDARY or rounds[later] - rounds[earlier] <= 1
        if evidence[edge] > 0 and adjacent and not between_nodes[edge]:
            by_detector.setdefault(later, []).append((later, earlier, edge))
    in_time = sorted(by_detector, key=lambda detector: place[detector])
    return [witness for detector in in_time for witness in by_detector[detector][:DEGREE]]


def _add_companions(
    edges: Edges,
    witness: int,
    node_of: np.ndarray,
    flips: np.ndarray,
    paths: PathSums,
    sizes: Sizes,
    crossings: np.ndarray,
    exits: np.ndarray,
) -> list[int]:
    """Adds the probabilities of the likeliest companions that fit, by parity. Returns the detectors that they touch."""
    row = slice(*edges.shared.indptr[witness : witness + 2])
    companions, likelihoods = edges.shared.indices[row], edges.shared.data[row] / edges.probabilities[witness]
    touched: list[int] = []
    taken = 0
    for index in np.argsort(-likelihoods, kind="stable"):
        first, second = edges.ends[companions[index]].tolist()
        new = [end for end in (first, second) if end < edges.num_detectors and end not in touched]
        if node_of[first] < 0 or taken == sizes.companions or len(touched) + len(new) > sizes.ends:
            continue
        touched, taken = touched + new, taken + 1
        flip, likelihood = int(flips[companions[index]]), likelihoods[index]
        if second == edges.num_detectors:
            exits[touched.index(first), flip] += likelihood
            continue
        for near, far in ((first, second), (second, first)):
            crossings[touched.index(near), touched.index(far), flip] += likelihood
            exits[touched.index(near)] += likelihood * paths.exits[far, [flip, 1 - flip]]
    return touched
