"""The native paths of `beam-matching`: whole shots, and one round at a time. Each observable is decoded by itself."""

from typing import Any, NamedTuple

import numpy as np

from qecbench import njit
from qecbench_fpga.beam_matching import kernel
from qecbench_fpga.beam_matching.beam import Beam
from qecbench_matching.events import read_events


class State(NamedTuple):
    observables: Any  # a compiled list, with the tables and the progress of each
    beam: Beam
    rounds: kernel.Rounds


class StreamState(NamedTuple):
    whole: State
    row: np.ndarray  # the shot so far, bit-packed
    events: np.ndarray  # room for a round's
    work: np.ndarray
    next_round: np.ndarray  # one integer


@njit()
def answer(detections: np.ndarray, state: State) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The observables, and the two flags."""
    shots, count = len(detections), len(state.observables)
    flips = np.zeros((shots, (count + 7) >> 3), np.uint8)
    over_beam, over_witnesses = np.zeros(shots, np.bool_), np.zeros(shots, np.bool_)
    for index in range(count):
        tables, progress = state.observables[index]
        every = 0, len(state.rounds.phases)
        results = kernel.advance(detections, state.rounds, every, tables, state.beam, progress, True)
        for shot in range(shots):
            flips[shot, index >> 3] |= results[shot, 0] << (index & 7)
            over_beam[shot] |= results[shot, 1]
            over_witnesses[shot] |= results[shot, 2]
    return flips, over_beam, over_witnesses


@njit()
def answer_round(detections: np.ndarray, state: StreamState) -> np.ndarray:
    whole, row, current = state.whole, state.row, state.next_round[0]
    is_last = current + 1 == len(whole.rounds.phases)
    if current == 0:
        row[:] = 0
    events = state.events[: read_events(detections[0], state.events)]
    for k in range(len(events)):
        events[k] = whole.rounds.in_time[events[k] + whole.rounds.starts[current]]
        row[events[k] >> 3] |= 1 << (events[k] & 7)
    flips = np.zeros((1, (len(whole.observables) + 7) >> 3), np.uint8)
    for index in range(len(whole.observables)):
        tables, progress = whole.observables[index]
        kernel.take_round(tables, whole.beam, whole.rounds, progress, 0, row, events, current, state.work)
        if is_last:
            flips[0, index >> 3] |= kernel.conclude(tables, whole.beam, progress, 0, state.work) << (index & 7)
    state.next_round[0] = 0 if is_last else current + 1
    return flips
