"""The rule itself, in integers. The core in rtl/matching gives the same answers, bit for bit.

Every event starts out matched to the boundary, and a pair *saves* what its two exits cost, less its own cost. Events
are taken in order of time. For each state of the beam, the kernel keeps the most that can be saved so far. A pair or
an exit may take one *shortcut*: a leg to one end of a fired witness's companion, the companion, and a leg onwards.
"""

from typing import NamedTuple

import numpy as np

from qecbench import njit, njit_in_place
from qecbench_fpga.beam_matching.beam import Beam
from qecbench_fpga.beam_matching.costs import NO_PATH, minus, plus
from qecbench_fpga.beam_matching.tables import BOUNDARY, Tables
from qecbench_matching.events import ranked_events

SLOTS = 16  # for fired witnesses
LIFETIME = 3  # rounds for which a fired witness is kept

# The columns of `Progress.counters`. Witnesses are counted as they fire, and the nth has slot n % SLOTS.
LISTED, MATCHED, FIRED, OLDEST, SEEN, PARITY, OVERFLOW, FIRED_BEFORE = range(8)


class Rounds(NamedTuple):
    """The order of a problem's detectors in time."""

    rank: np.ndarray  # each detector's place in it
    in_time: np.ndarray  # the detectors, by their rank
    starts: np.ndarray  # the first rank of each round, and the number of detectors
    phases: np.ndarray  # of each round


class Progress(NamedTuple):
    """Shots that are being decoded, one to a row."""

    counters: np.ndarray  # from FIRED_BEFORE on: the witnesses that had fired before each of the last rounds
    savings: np.ndarray  # by state
    nodes: np.ndarray  # a ring of the latest events: the row and the stamp of each
    exits: np.ndarray  # the window's costs to the boundary, the latest event first
    witnesses: np.ndarray  # by slot: its row, and what its round adds to a stamp
    legs: np.ndarray  # slots × window × ends: the cost from each event of the window to each end of a witness


def start(shots: int, tables: Tables, beam: Beam) -> Progress:
    window, ends = beam.with_partner.shape[1], tables.ends.shape[1]
    return Progress(
        np.zeros((shots, FIRED_BEFORE + LIFETIME), dtype=np.int64),
        np.zeros((shots, len(beam.sets)), dtype=np.int64),
        np.zeros((shots, tables.pairs.shape[1] + 32, 2), dtype=np.int64),  # holds the window and two rounds
        np.zeros((shots, window), dtype=np.int16),
        np.zeros((shots, SLOTS, 2), dtype=np.int64),
        np.zeros((shots, SLOTS, window, ends), dtype=np.uint8),
    )


@njit()
def _cost(pairs: np.ndarray, node: int, distance: int) -> int:
    """To the node whose stamp is less by `distance`."""
    span = pairs.shape[1]
    column = distance + span // 4
    return int(np.int64(pairs[node, column])) if 0 <= column < span else NO_PATH


@njit(inline="always")
def _take_shortcuts(
    tables: Tables, state: Progress, shot: int, node: int, stamp: int, earlier: int, work: np.ndarray
) -> int:
    """Lowers `work[0]`, the costs to the `earlier` events of the window. Returns the cost to the boundary."""
    counters, legs, ends = state.counters, state.legs, tables.ends.shape[1]
    leaving = int(np.int64(tables.exits[node]))
    for fired in range(counters[shot, OLDEST], counters[shot, FIRED]):
        slot = fired % SLOTS
        witness, shift = state.witnesses[shot, slot, 0], state.witnesses[shot, slot, 1]
        if fired >= counters[shot, SEEN]:
            legs[shot, slot] = NO_PATH  # it fired too late for the events before this one
        for end in range(ends):
            work[1, end] = _cost(tables.pairs, node, stamp - shift - tables.ends[witness, end])
            leaving = min(leaving, plus(work[1, end], tables.shortcut_exits[witness, end]))
        for end in range(ends if earlier else 0):
            across = NO_PATH
            for near in range(ends):
                across = min(across, plus(work[1, near], tables.crossings[witness, end, near]))
            for place in range(earlier):
                work[0, place] = min(work[0, place], plus(across, legs[shot, slot, place, end]))
        for end in range(ends):
            for place in range(min(earlier, legs.shape[2] - 1), 0, -1):
                legs[shot, slot, place, end] = legs[shot, slot, place - 1, end]
            legs[shot, slot, 0, end] = work[1, end]
    counters[shot, SEEN] = counters[shot, FIRED]
    return leaving


@njit_in_place()
def _match_waiting(tables: Tables, beam: Beam, state: Progress, shot: int, until: int, work: np.ndarray) -> None:
    counters, ring, window = state.counters, state.nodes.shape[1], state.exits.shape[1]
    for count in range(counters[shot, MATCHED], until):
        node, stamp = state.nodes[shot, count % ring, 0], state.nodes[shot, count % ring, 1]
        earlier = min(count, window)
        for place in range(earlier):
            work[0, place] = _cost(tables.pairs, node, stamp - state.nodes[shot, (count - 1 - place) % ring, 1])
        leaving = _take_shortcuts(tables, state, shot, node, stamp, earlier, work)
        for place in range(earlier):
            saved = minus(plus(leaving, state.exits[shot, place]), work[0, place])
            work[0, place] = max(saved, 0) if work[0, place] < NO_PATH else 0

        states = 0
        while states < len(beam.sets) and beam.sets[states] >> earlier + 1 == 0:
            best = state.savings[shot, beam.before[states]]
            for place in range(0 if beam.sets[states] & 1 else earlier):
                source = beam.with_partner[states, place]
                if source >= 0:
                    option = plus(state.savings[shot, source], work[0, place])
                    best = option if option >> 1 > best >> 1 else best
            work[2, states], states = best, states + 1
        for index in range(states):
            state.savings[shot, index] = work[2, index]
        for place in range(window - 1, 0, -1):
            state.exits[shot, place] = state.exits[shot, place - 1]
        state.exits[shot, 0] = leaving
        counters[shot, PARITY] ^= leaving & 1
        counters[shot, MATCHED] += 1


@njit(inline="always")
def _note_event(
    tables: Tables, rounds: Rounds, state: Progress, shot: int, row: np.ndarray, rank: int, current: int
) -> None:
    counters, phase = state.counters, rounds.phases[current]
    detector, shift = tables.first_detectors[phase] + rank - rounds.starts[current], (current - phase) * tables.stride
    node = tables.node_of[detector]
    if node >= 0:
        place = counters[shot, LISTED] % state.nodes.shape[1]
        state.nodes[shot, place, 0], state.nodes[shot, place, 1] = node, node + shift
        counters[shot, LISTED] += 1
    for witness in range(tables.witness_starts[detector], tables.witness_starts[detector + 1]):
        back = tables.earlier_ends[witness]
        other = rounds.in_time[rank - max(back, 0)]
        if back == BOUNDARY or row[other >> 3] >> (other & 7) & 1:
            slot = counters[shot, FIRED] % SLOTS
            state.witnesses[shot, slot, 0], state.witnesses[shot, slot, 1] = witness, shift
            counters[shot, FIRED] += 1


@njit(inline="always")
def room_for_work(tables: Tables, beam: Beam) -> np.ndarray:
    return np.empty((3, max(len(beam.sets), beam.with_partner.shape[1], tables.ends.shape[1])), dtype=np.int64)


@njit_in_place()
def take_round(
    tables: Tables,
    beam: Beam,
    rounds: Rounds,
    state: Progress,
    shot: int,
    row: np.ndarray,
    events: np.ndarray,
    current: int,
    work: np.ndarray,
) -> None:
    """`events` are those of the round `current`, in order. `row` has them too, and those of the round before."""
    counters = state.counters
    if current == 0:
        counters[shot] = state.savings[shot, 0] = 0
    waiting = counters[shot, LISTED]
    for age in range(LIFETIME - 1, 0, -1):
        counters[shot, FIRED_BEFORE + age] = counters[shot, FIRED_BEFORE + age - 1]
    counters[shot, FIRED_BEFORE] = counters[shot, FIRED]
    for k in range(len(events)):
        _note_event(tables, rounds, state, shot, row, rounds.rank[events[k]], current)
    young, room = counters[shot, FIRED_BEFORE + LIFETIME - 1], counters[shot, FIRED] - SLOTS
    counters[shot, OLDEST] = max(young, room)
    counters[shot, OVERFLOW] |= room > young
    until = waiting if rounds.phases[current] < tables.waiting_phases else counters[shot, LISTED]
    if until > counters[shot, MATCHED]:
        _match_waiting(tables, beam, state, shot, until, work)


@njit_in_place()
def conclude(tables: Tables, beam: Beam, state: Progress, shot: int, work: np.ndarray) -> int:
    """Matches the events that are still waiting for the next round, and returns the prediction."""
    if state.counters[shot, LISTED] > state.counters[shot, MATCHED]:
        _match_waiting(tables, beam, state, shot, state.counters[shot, LISTED], work)
    return (state.counters[shot, PARITY] ^ state.savings[shot, 0]) & 1


@njit()
def advance(
    detections: np.ndarray,
    rounds: Rounds,
    taking: tuple[int, int],
    tables: Tables,
    beam: Beam,
    state: Progress,
    finish: bool,
) -> np.ndarray:
    """Takes a range of rounds. Returns shots × (prediction, too many events, too many witnesses).

    Args:
        state: One row for each shot. Or a single row, if the shots start afresh and finish.
        finish: Whether to conclude. If not, there is no prediction.
    """
    results = np.zeros((len(detections), 3), dtype=np.bool_)
    events = np.empty(len(rounds.rank), dtype=np.int64)
    work, counters = room_for_work(tables, beam), state.counters
    for index in range(len(detections)):
        shot, row = min(index, len(counters) - 1), detections[index]
        count, taken = ranked_events(row, rounds.rank, events), 0
        for current in range(taking[1]):
            first = taken
            while taken < count and rounds.rank[events[taken]] < rounds.starts[current + 1]:
                taken += 1
            if current >= taking[0]:
                take_round(tables, beam, rounds, state, shot, row, events[first:taken], current, work)
        if finish:
            results[index, 0] = conclude(tables, beam, state, shot, work)
        results[index, 1], results[index, 2] = counters[shot, LISTED] > beam.exact_events, counters[shot, OVERFLOW]
    return results
