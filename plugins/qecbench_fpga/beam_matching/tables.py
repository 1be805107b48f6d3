"""What `beam-matching` reads from an error model, for one observable.

*Nodes* are the detectors of the observable's decoding graph, numbered in order of time. *Witnesses* are the edges of
the other graphs. One has *fired* if all its detectors have. Its *companions* are the edges between nodes that share an
error with it, and are then much likelier than usual.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import qecbench
from qecbench_fpga.beam_matching.costs import NO_PATH, encoded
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
    node_of: np.ndarray  # for each detector; -1 outside the observable's graph
    pairs: np.ndarray  # nodes × span: the cost from node v to node v + span / 4 - column
    exits: np.ndarray  # each node's cost to the boundary
    witness_starts: np.ndarray  # the witnesses whose later end is detector d are `witness_starts[d]:...[d + 1]`
    earlier_ends: np.ndarray  # each witness's other detector, in the same round or the one before; or BOUNDARY
    ends: np.ndarray  # witnesses × ends: the nodes that its companions touch
    crossings: np.ndarray  # witnesses × ends × ends: the cost of each companion
    shortcut_exits: np.ndarray  # witnesses × ends: the cost to the boundary, starting with a companion
    last_witness_round: int  # before it, a round's nodes wait for the witnesses of the next


def build_tables(problem: qecbench.Problem, edges: Edges, observable: int, sizes: Sizes) -> Tables:
    order = np.concatenate(problem.detector_rounds)
    rounds = np.repeat(np.arange(len(problem.detector_rounds)), list(map(len, problem.detector_rounds)))
    place = np.argsort(order)
    flips = edges.observables[:, observable]
    nodes = order[edges.graphs_with(flips)[order]]
    node_of = np.full(edges.num_detectors + 1, -1)
    node_of[nodes] = np.arange(len(nodes))

    weights = np.minimum(edges.alone + _UNSEEN * (edges.probabilities - edges.alone), 0.5)
    weights = damped(edges, weights / (1 - weights))
    paths = path_sums(edges, weights, flips)
    unit = _unit(paths.exits[nodes].max(axis=1), weights[weights > 0])
    widest = np.bincount(rounds[place[nodes]], minlength=1).max()
    span = max(16, 1 << int(_ROUNDS_IN_SPAN * widest).bit_length())

    chosen = _witnesses(edges, node_of, place, rounds[place]) if sizes.companions else []
    later = np.array([detector for detector, _, _ in chosen], dtype=np.int64)
    ends = np.zeros((len(chosen), sizes.ends), dtype=np.int64)
    crossings, exits = np.zeros((len(chosen), sizes.ends, sizes.ends, 2)), np.zeros((len(chosen), sizes.ends, 2))
    for row, (_, _, witness) in enumerate(chosen):
        touched = _add_companions(edges, witness, node_of, flips, paths, sizes, crossings[row], exits[row])
        ends[row, : len(touched)] = node_of[touched]
    return Tables(
        node_of[:-1],
        _pairs(paths, node_of, len(nodes), span, unit),
        encoded(paths.exits[nodes], unit),
        np.searchsorted(later, np.arange(edges.num_detectors + 1)),
        np.array([earlier for _, earlier, _ in chosen], dtype=np.int64),
        ends,
        encoded(crossings, unit, _SHORTCUT_NATS),
        encoded(exits, unit, _SHORTCUT_NATS),
        int(rounds[place[later]].max(initial=0)),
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
    return [witness for detector in sorted(by_detector) for witness in by_detector[detector][:DEGREE]]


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
