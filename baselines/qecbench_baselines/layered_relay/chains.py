"""Which lane runs which chain of which shot, and how a shot's chains give its answer.

A *chain* starts from the priors, and runs legs until it has a solution or no more legs. A shot's chains count in
their order, whichever ends first. So a lane with no shot of its own can run ahead for another, and change no answer.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qecbench import njit, njit_in_place
from qecbench_baselines.layered_relay.graph import WEIGHT_STEPS, Graph
from qecbench_baselines.layered_relay.iteration import (
    KEEPS_BELIEFS,
    KEEPS_MESSAGES,
    KEY,
    MIDDLE,
    SECOND_KEY,
    SPREAD,
    Tables,
    iterate,
    unexplained_lanes,
)
from qecbench_baselines.layered_relay.lanes import LANES
from qecbench_baselines.layered_relay.solutions import Solutions, copy_row, likeliest, read_out, room_for

PARTIAL_WEIGHT = 12 * WEIGHT_STEPS  # added to a solution that leaves events of side 0 unexplained

_FREE, _RUNNING, _SOLVED, _PARTIAL, _FAILED = range(5)


class Plan(NamedTuple):
    """What is tried for each shot.

    Attributes:
        strengths: int8, chains × legs × 4: the middle and the spread of a leg's memory strengths, and its two keys.
        iterations: The most in one leg.
        solutions: A shot ends when so many chains have had one.
        trusted: If the first chain has a solution within so many iterations, that is the answer.
    """

    strengths: np.ndarray
    iterations: int
    solutions: int
    trusted: int


class State(NamedTuple):
    graph: Graph
    tables: Tables
    plan: Plan


class _Lanes(NamedTuple):
    """What each lane is doing. `results` holds the end of its last chain."""

    status: np.ndarray
    shot: np.ndarray
    chain: np.ndarray
    iterations: np.ndarray
    results: Solutions


class _Shots(NamedTuple):
    """For each shot: how many chains have started, have been counted, and had a solution.

    Its distinct solutions are the rows `first` to `last` of `found`, where each lane has room for the shot it began.
    """

    is_open: np.ndarray
    started: np.ndarray
    counted: np.ndarray
    solved: np.ndarray
    first: np.ndarray
    last: np.ndarray
    found: Solutions
    answers: np.ndarray


@njit
def decode(detections: np.ndarray, state: State) -> tuple[np.ndarray, np.ndarray]:
    """The observables, and which shots no chain solved. Those get the first chain's last guess."""
    graph, tables, plan = state
    count, width = len(detections), graph.flips.shape[1]
    status, shot, chain, iterations = np.zeros((4, LANES), dtype=np.int64)
    lanes = _Lanes(status, shot, chain, iterations, room_for(LANES, width))
    is_open, started, counted, solved, first, last = np.zeros((6, count), dtype=np.int64)
    found, answers = room_for(LANES * plan.solutions, width), np.zeros((count, width), dtype=np.uint8)
    shots = _Shots(is_open, started, counted, solved, first, last, found, answers)
    waiting = 0
    while count:
        waiting = _fill_lanes(detections, waiting, state, lanes, shots)
        if not status.any():
            break
        iterate(graph, tables)
        ended = _advance(state, lanes)
        if ended:
            read_out(ended, graph, tables.happened, lanes.results)
            _count_in_order(plan, lanes, shots)
    return answers, (started > 0) & (solved == 0)


@njit_in_place
def _fill_lanes(detections: np.ndarray, waiting: int, state: State, lanes: _Lanes, shots: _Shots) -> int:
    """A free lane goes on with its shot, or takes the next that has events, or helps. Returns the next to wait."""
    chains = len(state.plan.strengths)
    for lane in range(LANES):
        if lanes.status[lane] != _FREE:
            continue
        shot = lanes.shot[lane]
        if not shots.is_open[shot] or shots.started[shot] == chains or lanes.iterations[lane] == 0:
            while waiting < len(detections) and not _has_events(detections[waiting], state.graph):
                waiting += 1
            shot = waiting if waiting < len(detections) else _least_served(lanes, shots, chains)
            waiting = min(waiting + 1, len(detections))
        if shot >= 0:
            _start_chain(detections[shot], lane, shots.started[shot], state, lanes)
            lanes.shot[lane], shots.is_open[shot] = shot, 1
            shots.started[shot] += 1
    return waiting


@njit_in_place
def _has_events(row: np.ndarray, graph: Graph) -> bool:
    fired = 0
    for detector in graph.detectors[graph.first_tested :]:
        fired |= row[detector >> 3] >> (detector & 7) & 1
    return fired != 0


@njit_in_place
def _least_served(lanes: _Lanes, shots: _Shots, chains: int) -> int:
    best, fewest = -1, chains
    for shot in lanes.shot:
        if shots.is_open[shot] and shots.started[shot] < fewest:
            best, fewest = shot, shots.started[shot]
    return best


@njit_in_place
def _start_chain(row: np.ndarray, lane: int, chain: int, state: State, lanes: _Lanes) -> None:
    for check, detector in enumerate(state.graph.detectors):
        state.tables.events[check, lane] = -np.int8(row[detector >> 3] >> (detector & 7) & 1)
    lanes.status[lane], lanes.chain[lane], lanes.iterations[lane] = _RUNNING, chain, 0
    _start_leg(lane, state.plan.strengths[chain, 0], state.tables.controls)
    state.tables.controls[KEEPS_BELIEFS, lane] = 0


@njit_in_place
def _start_leg(lane: int, strengths: np.ndarray, controls: np.ndarray) -> None:
    controls[MIDDLE, lane], controls[SPREAD, lane] = strengths[0], strengths[1]
    controls[KEY, lane], controls[SECOND_KEY, lane] = strengths[2], strengths[3]
    controls[KEEPS_MESSAGES, lane] = 0


@njit_in_place
def _advance(state: State, lanes: _Lanes) -> int:
    """After an iteration: ends legs and chains. Returns a bit for each lane whose chain has ended."""
    graph, tables, plan = state
    unsolved = unexplained_lanes(graph, tables, graph.first_tested, len(graph.detectors))
    # Solutions that are to be compared are worth completing on the side that flips nothing.
    partial = unexplained_lanes(graph, tables, 0, graph.first_tested) if plan.solutions > 1 else 0
    controls, ended = tables.controls, 0
    for lane in range(LANES):
        if lanes.status[lane] != _RUNNING:
            continue
        lanes.iterations[lane] += 1
        leg, within_leg = divmod(lanes.iterations[lane], plan.iterations)
        controls[KEEPS_MESSAGES, lane] = controls[KEEPS_BELIEFS, lane] = -1
        is_partial = partial >> lane & 1
        if not unsolved >> lane & 1 and (not is_partial or within_leg == 0 or _is_trusted(lane, plan, lanes)):
            lanes.status[lane], ended = _PARTIAL if is_partial else _SOLVED, ended | 1 << lane
        elif leg == plan.strengths.shape[1]:
            lanes.status[lane], ended = _FAILED, ended | 1 << lane
        elif within_leg == 0:
            _start_leg(lane, plan.strengths[lanes.chain[lane], leg], controls)
    return ended


@njit_in_place
def _is_trusted(lane: int, plan: Plan, lanes: _Lanes) -> bool:
    return bool(lanes.chain[lane] == 0 and lanes.iterations[lane] <= plan.trusted)


@njit
def _count_in_order(plan: Plan, lanes: _Lanes, shots: _Shots) -> None:
    """A lane whose chain has ended keeps its result until the chains before it have been counted."""
    counting = True
    while counting:
        counting = False
        for lane in range(LANES):
            shot = lanes.shot[lane]
            if not shots.is_open[shot]:
                lanes.status[lane] = _FREE
            elif lanes.status[lane] > _RUNNING and lanes.chain[lane] == shots.counted[shot]:
                _count(lane, plan, lanes, shots)
                lanes.status[lane], counting = _FREE, True


@njit
def _count(lane: int, plan: Plan, lanes: _Lanes, shots: _Shots) -> None:
    shot, is_solved, found = lanes.shot[lane], lanes.status[lane] != _FAILED, shots.found
    if lanes.chain[lane] == 0:
        shots.first[shot] = shots.last[shot] = lane * plan.solutions
        copy_row(lanes.results, lane, found, shots.first[shot])  # the answer, until a solution takes its place
    if is_solved and lanes.results.keys[lane] not in found.keys[shots.first[shot] : shots.last[shot]]:
        copy_row(lanes.results, lane, found, shots.last[shot])
        found.weights[shots.last[shot]] += PARTIAL_WEIGHT * (lanes.status[lane] == _PARTIAL)
        shots.last[shot] += 1
    shots.counted[shot] += 1
    shots.solved[shot] += is_solved
    is_trusted = is_solved and _is_trusted(lane, plan, lanes)
    if is_trusted or shots.solved[shot] == plan.solutions or shots.counted[shot] == len(plan.strengths):
        best = likeliest(found, shots.first[shot], max(shots.last[shot], shots.first[shot] + 1))
        for byte in range(found.flips.shape[1]):
            shots.answers[shot, byte] = found.flips[best, byte]
        shots.is_open[shot] = 0
