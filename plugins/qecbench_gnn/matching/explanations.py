"""The graphs that the network reads: for each shot, its likely explanations with and without a flip.

Each of the two is a graph of its own, with three kinds of node: events, witnesses, and options. An option is a pair of
events, or an event and the boundary, at one parity. No feature says which graph is the flip, or what parity an option
has. So the network cannot depend on where the observable is drawn.
"""

from typing import NamedTuple

import numpy as np

from qecbench import njit
from qecbench_gnn.matching.shortcuts import ORDERS, Ports, find_ports, follow_links, sums_by_order
from qecbench_gnn.matching.tables import Tables
from qecbench_gnn.matching.witnesses import UNLIKELY_WITNESS, Witnesses, find_witnesses
from qecbench_matching.events import float_list, integer_list, ranked_events, read_events
from qecbench_matching.sums import MAX_LOGIT, WINDOW, Workspace, matching_shares

EVENT_FEATURES, WITNESS_FEATURES, OPTION_FEATURES = 4, 5, 5 + ORDERS
_UNLIKELY = 0.01  # an option with a smaller share of its explanations is left out
_SLIGHT = 0.02  # and so is a witness's part in an option, if it is a smaller share of the option's weight
_TINY = 1e-20


class Explanations(NamedTuple):
    """Shot s has the graphs 2s, with no flip, and 2s + 1. Nodes are numbered through the whole batch."""

    logits: np.ndarray  # of the sums over matchings, before any correction
    losses: np.ndarray  # what those sums lost
    events: np.ndarray  # events × features
    witnesses: np.ndarray  # witnesses × features, of which the first is its probability
    witness_events: np.ndarray  # witnesses × 2
    options: np.ndarray  # options × features, of which the first is its probability in its graph
    option_places: np.ndarray  # options × (graph, first event, second event)
    uses: np.ndarray  # uses × (option, witness)
    use_shares: np.ndarray  # the share of the option's weight that takes that witness's shortcuts


@njit(inline="always")
def _log(weight: float) -> float:
    """Brought to about unit size."""
    return (np.log(weight + _TINY) + 8) / 4


@njit()
def explain(detections: np.ndarray, tables: Tables, beam: int, space: Workspace) -> Explanations:
    size = len(tables.rank)
    fired, matched, witnessing = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    gains, latest, node_of = np.zeros(len(tables.weights)), np.full(size, -1), np.empty(size, np.int64)
    logits, losses = np.empty(len(detections)), np.empty(len(detections))
    event_rows, witness_rows, option_rows, use_shares = float_list(), float_list(), float_list(), float_list()
    witness_events, option_places, uses = integer_list(), integer_list(), integer_list()
    for shot, row in enumerate(detections):
        events = matched[: ranked_events(row, tables.rank, matched)]
        others = witnessing[: ranked_events(row, tables.witness_rank, witnessing)]
        witnesses = find_witnesses(tables, others, UNLIKELY_WITNESS, beam, space, gains)
        ports = find_ports(tables, events, witnesses, latest)
        sums = sums_by_order(tables, len(events), WINDOW + 1, witnesses, ports)
        shares = np.empty((2, *sums.shape[:2], 2))
        logits[shot], losses[shot] = matching_shares(sums.sum(axis=2), len(events), beam, space, shares)
        if abs(logits[shot]) >= MAX_LOGIT:
            continue
        for flip in range(2):
            for detector in fired[: read_events(row, fired)]:
                node_of[detector] = len(event_rows) // EVENT_FEATURES
                _describe_event(tables, detector, event_rows)
            first_witness = len(witness_events) // 2
            for witness, (first, second) in enumerate(witnesses.detectors):
                _describe_witness(witnesses, witness, witness_rows)
                witness_events.extend((node_of[first], node_of[second]))
            for i, step, parity in np.argwhere(shares[flip] >= _UNLIKELY):
                orders = sums[i, step, :, parity]
                for witness, weight in enumerate(_by_witness(tables, witnesses, ports, i, i + step, parity)):
                    if weight >= _SLIGHT * orders.sum() > 0:
                        uses.extend((len(option_places) // 3, first_witness + witness))
                        use_shares.append(min(weight / orders.sum(), 1.0))
                _describe_option(shares[flip, i, step, parity], orders, step == 0, option_rows)
                option_places.extend((2 * shot + flip, node_of[events[i]], node_of[events[i + step]]))
    return Explanations(
        logits,
        losses,
        np.array(event_rows, dtype=np.float32).reshape(-1, EVENT_FEATURES),
        np.array(witness_rows, dtype=np.float32).reshape(-1, WITNESS_FEATURES),
        np.array(witness_events).reshape(-1, 2),
        np.array(option_rows, dtype=np.float32).reshape(-1, OPTION_FEATURES),
        np.array(option_places).reshape(-1, 3),
        np.array(uses).reshape(-1, 2),
        np.array(use_shares, dtype=np.float32),
    )


@njit()
def _by_witness(tables: Tables, witnesses: Witnesses, ports: Ports, i: int, j: int, parity: int) -> np.ndarray:
    """An option's sum over the paths that take one shortcut, for each witness."""
    start, end = np.zeros((len(ports.detectors) + 1, 2)), np.zeros((len(ports.detectors) + 1, 2))
    follow_links(tables, ports, i, 1.0, 0.0, start)
    if i != j:
        follow_links(tables, ports, j, 1.0, 0.0, end)
    else:
        end[:-1] = tables.paths.exits[ports.detectors]
    start[-1], end[-1, 0], end[-1, 1] = 0.0, 1.0 * (i == j), 0.0
    found = np.zeros(len(witnesses.probabilities))
    for witness in range(len(found)):
        for shortcut in range(witnesses.starts[witness], witnesses.starts[witness + 1]):
            a, b = ports.shortcut_ends[shortcut, 0], ports.shortcut_ends[shortcut, 1]
            for before in range(2):
                after = parity ^ before ^ tables.flips[witnesses.edges[shortcut]]
                both_ways = start[a, before] * end[b, after] + start[b, before] * end[a, after]
                found[witness] += witnesses.weights[shortcut] * both_ways
    return found


@njit()
def _describe_event(tables: Tables, detector: int, rows: list[float]) -> None:
    own = tables.weights[tables.edges[tables.edge_starts[detector] : tables.edge_starts[detector + 1]]]
    leaving = tables.paths.exits[detector].sum()
    rows.extend((1.0 * (tables.rank[detector] >= 0), max(_log(leaving), -3.0), 2 * _log(own.sum()) - 2, len(own) / 12))


@njit()
def _describe_witness(witnesses: Witnesses, witness: int, rows: list[float]) -> None:
    probability = witnesses.probabilities[witness]
    opened = witnesses.weights[witnesses.starts[witness] : witnesses.starts[witness + 1]].sum() / probability
    to_boundary = 1.0 * (witnesses.detectors[witness, 0] == witnesses.detectors[witness, 1])
    path_sum = _log(witnesses.path_sums[witness])
    rows.extend((probability, np.log(probability) / 3, path_sum, np.log(opened) / 2, to_boundary))


@njit()
def _describe_option(share: float, orders: np.ndarray, to_boundary: bool, rows: list[float]) -> None:
    total = orders.sum() + _TINY
    saving = min(np.log(total / (orders[0] + _TINY)), 12.0)
    rows.extend((share, np.log(share) / 3, max(_log(total), -5.0), saving / 3, 1.0 * to_boundary))
    for weight in orders:
        rows.append(weight / total)
