"""Solutions: reading them out of the lanes, and choosing among those of one shot."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qecbench import njit, njit_in_place
from qecbench_baselines.layered_relay.graph import WEIGHT_STEPS, Graph
from qecbench_baselines.layered_relay.lanes import LANES


class Solutions(NamedTuple):
    """A row for each solution: its weight, the XOR of its variables' keys, and its bit-packed observables."""

    weights: np.ndarray
    keys: np.ndarray
    flips: np.ndarray


@njit
def room_for(count: int, width: int) -> Solutions:
    return Solutions(np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros((count, width), np.uint8))


@njit_in_place
def read_out(lanes: int, graph: Graph, happened: np.ndarray, results: Solutions) -> None:
    """Fills the rows of the lanes whose bits are set, and spoils their bits of `happened`."""
    for lane in range(LANES):
        if lanes >> lane & 1:
            results.weights[lane] = results.keys[lane] = 0
            results.flips[lane] = 0
    for variable in range(len(happened)):
        found = np.int64(happened[variable]) & lanes
        for lane in range(LANES if found else 0):
            if found >> lane & 1:
                results.weights[lane] += _added_weight(variable, lane, graph, happened)
                results.keys[lane] ^= graph.keys[variable]
                for byte in range(graph.flips.shape[1]):
                    results.flips[lane, byte] ^= graph.flips[variable, byte]


@njit_in_place
def _added_weight(variable: int, lane: int, graph: Graph, happened: np.ndarray) -> int:
    """A half of side 0 weighs what it does alone. One of side 1 may share a fault with such a half, and use it up."""
    weight, shared = np.int64(graph.weights[variable]), -1
    if variable >= graph.side_variables[1]:
        for link in range(graph.link_starts[variable], graph.link_starts[variable + 1]):
            partner = graph.partners[link]
            if np.int64(happened[partner]) >> lane & 1 and graph.link_weights[link] - graph.weights[partner] < weight:
                weight, shared = graph.link_weights[link] - graph.weights[partner], partner
    if shared >= 0:
        happened[shared] ^= np.uint64(1 << lane)
    return int(weight)


@njit
def likeliest(solutions: Solutions, start: int, stop: int) -> int:
    """The first of these rows whose observables have the most probability, summed over the rows."""
    lightest = solutions.weights[start:stop].min()
    best, most = start, -1
    for candidate in range(start, stop):
        total = 0
        for row in range(start, stop):
            if _same_flips(solutions.flips, candidate, row):
                total += _odds(solutions.weights[row] - lightest)
        if total > most:
            best, most = candidate, total
    return best


@njit_in_place
def copy_row(source: Solutions, row: int, target: Solutions, place: int) -> None:
    target.weights[place], target.keys[place] = source.weights[row], source.keys[row]
    for byte in range(source.flips.shape[1]):
        target.flips[place, byte] = source.flips[row, byte]


@njit_in_place
def _same_flips(flips: np.ndarray, first: int, second: int) -> bool:
    differences = 0
    for byte in range(flips.shape[1]):
        differences |= flips[first, byte] ^ flips[second, byte]
    return differences == 0


@njit_in_place
def _odds(excess: int) -> int:
    """In proportion to 2^-excess, with straight lines between whole bits. Floats might differ by processor."""
    bits, fraction = divmod(excess, WEIGHT_STEPS)
    return (2 * WEIGHT_STEPS - fraction) << 30 >> min(bits, 62)
