"""Shots that are too crowded for the sum. Its heaviest terms, with the same paths and shortcuts, then decide."""

import numpy as np

from qecbench import njit
from qecbench_gnn.matching.shortcuts import find_ports, sums_by_order
from qecbench_gnn.matching.tables import Tables
from qecbench_gnn.matching.witnesses import find_witnesses
from qecbench_matching.events import ranked_events
from qecbench_matching.heaviest import heaviest_logit, heaviest_parity
from qecbench_matching.sums import Workspace

_TRUST = 0.7  # the gap between two terms overstates that between their sums. Fitted on validation shots
_MOST_LOGIT = 7.0  # the other terms are unknown, so no such shot claims more than 99.9%
_LOGIT_WITHOUT_SIDES = 1.0  # where the best matching of the other parity cannot be found
_ROUNDS_IN_REACH = 4
_LIKELY = 0.15  # a dense shot has too many witnesses to follow the others
_CLEAR_GAP = 20.0  # past this gap over plain paths, shortcuts are not computed


def crowded_logit(
    row: np.ndarray, tables: Tables, sides: np.ndarray | None, round_of: np.ndarray, beam: int, space: Workspace
) -> float:
    """For one bit-packed shot. `sides` and `round_of` have one entry per detector."""
    room = np.empty(len(tables.rank), dtype=np.int64)
    events = room[: ranked_events(row, tables.rank, room)]
    reach = _ROUNDS_IN_REACH * int(np.bincount(round_of[events]).max())
    if sides is None:
        parity = heaviest_parity(_weights(row, events, reach, _LIKELY, tables, beam, space))
        return _LOGIT_WITHOUT_SIDES * (2 * parity - 1)
    gap = heaviest_logit(_weights(row, events, reach, np.inf, tables, beam, space), sides[events])
    if abs(gap) < _CLEAR_GAP and len(tables.companions):
        gap = heaviest_logit(_weights(row, events, reach, _LIKELY, tables, beam, space), sides[events])
    return float(np.clip(_TRUST * gap, -_MOST_LOGIT, _MOST_LOGIT))


@njit()
def _weights(
    row: np.ndarray, events: np.ndarray, reach: int, least: float, tables: Tables, beam: int, space: Workspace
) -> np.ndarray:
    """With the shortcuts of the witnesses that have at least the probability `least`."""
    room = np.empty(len(tables.rank), dtype=np.int64)
    others = room[: ranked_events(row, tables.witness_rank, room) if least <= 1 else 0]
    witnesses = find_witnesses(tables, others, least, beam, space, np.zeros(len(tables.weights)))
    ports = find_ports(tables, events, witnesses, np.full(len(tables.rank), -1))
    return sums_by_order(tables, len(events), reach, witnesses, ports).sum(axis=2)
