"""`gnn-matching` in one compiled function, a shot at a time. The tests hold it to the torch network."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numba
import numpy as np

import qecbench
from qecbench import njit, njit_in_place
from qecbench_gnn.matching.crowded import crowded_logit
from qecbench_gnn.matching.explanations import Explanations, explain
from qecbench_gnn.matching.plain import plain_logit
from qecbench_gnn.matching.tables import Tables
from qecbench_matching.events import ranked_events
from qecbench_matching.lists import compiled_list
from qecbench_matching.sums import CROWDED, FINE, Workspace, band, workspace

CLEAR_MARGIN = 11.0  # past this |logit| of the plain sum, shortcuts and corrections are not computed
_EMBEDDINGS = 3  # of events, witnesses and options. Each round has as many perceptrons
_USUAL_EVENTS = 64


class Perceptron(NamedTuple):
    """The matrices are inputs × outputs."""

    first: np.ndarray
    first_bias: np.ndarray
    second: np.ndarray
    second_bias: np.ndarray


class Observable(NamedTuple):
    tables: Tables
    sides: np.ndarray  # empty if its graph has none
    round_of: np.ndarray


class State(NamedTuple):
    observables: Any  # a compiled list of `Observable`
    perceptrons: Any  # and of `Perceptron`: the embeddings, those of each round, and the correction
    beam: int
    space: Workspace
    events: np.ndarray  # room for one shot's
    weights: np.ndarray  # and for its pairs', unless it has very many


def native_path(
    problem: qecbench.Problem, observables: Sequence[Observable], tensors: Mapping[str, np.ndarray], beam: int
) -> qecbench.NativePath:
    """It returns the observables, the confidence, whether each shot was crowded, and the log odds.

    `tensors` are those of a `MatchingNetwork`, in the order in which it defines them.
    """
    arrays = [np.array(tensor.T, dtype=np.float32, order="C") for tensor in tensors.values()]
    perceptrons = [Perceptron(*arrays[start : start + 4]) for start in range(0, len(arrays), 4)]
    room = np.empty(problem.num_detectors, dtype=np.int64), band(_USUAL_EVENTS)
    state = State(compiled_list(observables), compiled_list(perceptrons), beam, workspace(beam, FINE), *room)
    return qecbench.NativePath(answer, state, qecbench.packed_size(problem.num_detectors))


@njit()
def answer(detections: np.ndarray, state: State) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    shots, count = len(detections), len(state.observables)
    flips, log_odds = np.zeros((shots, (count + 7) >> 3), np.uint8), np.empty((shots, count))
    confidence, crowded = np.ones(shots), np.zeros(shots, np.bool_)
    for index in range(count):
        observable = state.observables[index]
        tables = observable.tables
        for shot in range(shots):
            events = ranked_events(detections[shot], tables.rank, state.events)
            weights = state.weights if events <= _USUAL_EVENTS else band(events)
            logit, loss = plain_logit(tables.paths, state.events, events, weights, state.beam, state.space)
            if abs(logit) < CLEAR_MARGIN and loss <= CROWDED:
                graph = explain(detections[shot : shot + 1], tables, state.beam, state.space)
                logit, loss = graph.logits[0] + _correction(graph, state.perceptrons), graph.losses[0]
            if loss > CROWDED:
                logit, crowded[shot] = _by_heaviest(detections[shot], observable, state.beam, state.space), True
            flips[shot, index >> 3] |= (logit > 0) << (index & 7)
            log_odds[shot, index] = logit
            confidence[shot] /= 1 + np.exp(-abs(logit))
    return flips, confidence, crowded, log_odds


@njit()
def _by_heaviest(row: np.ndarray, observable: Observable, beam: int, space: Workspace) -> float:
    """This goes through Python, to PyMatching."""
    with numba.objmode(logit="float64"):
        logit = _crowded_logit(row, observable, beam, space)
    return logit


def _crowded_logit(row: np.ndarray, observable: Observable, beam: int, space: Workspace) -> float:
    tables, sides, round_of = observable
    return crowded_logit(row, tables, sides if len(sides) else None, round_of, beam, space)


@njit()
def _correction(graph: Explanations, perceptrons: Any) -> float:
    """To the logit of one shot. Options and witnesses speak in proportion to their probabilities."""
    if not len(graph.options):
        return 0.0
    events, witnesses = _applied(perceptrons[0], graph.events), _applied(perceptrons[1], graph.witnesses)
    options, width = _applied(perceptrons[2], graph.options), events.shape[1]
    option_ends, witness_ends = graph.option_places[:, 1:], graph.witness_events
    for first in range(_EMBEDDINGS, len(perceptrons) - 1, _EMBEDDINGS):
        inputs = _widened(events, 3 * width)
        for side in range(2):
            for option in range(len(options)):
                _add(inputs, option_ends[option, side], width, options, option, graph.options[option, 0])
            for witness in range(len(witnesses)):
                _add(inputs, witness_ends[witness, side], 2 * width, witnesses, witness, graph.witnesses[witness, 0])
        events += _applied(perceptrons[first], inputs)

        inputs = _with_ends(witnesses, 3 * width + 1, events, witness_ends)
        for use in range(len(graph.uses)):
            option, witness = graph.uses[use, 0], graph.uses[use, 1]
            demand = graph.options[option, 0] * graph.use_shares[use]
            _add(inputs, witness, 2 * width, options, option, demand)
            inputs[witness, 3 * width] += demand
        witnesses += _applied(perceptrons[first + 1], inputs)

        inputs = _with_ends(options, 3 * width, events, option_ends)
        for use in range(len(graph.uses)):
            _add(inputs, graph.uses[use, 0], 2 * width, witnesses, graph.uses[use, 1], graph.use_shares[use])
        options += _applied(perceptrons[first + 2], inputs)

    corrections, total = _applied(perceptrons[len(perceptrons) - 1], options), 0.0
    for option in range(len(options)):
        total += corrections[option, 0] * graph.options[option, 0] * (2 * graph.option_places[option, 0] - 1)
    return total


@njit()
def _applied(perceptron: Perceptron, inputs: np.ndarray) -> np.ndarray:
    hidden = np.dot(inputs, perceptron.first)
    for row in range(len(hidden)):
        for k in range(hidden.shape[1]):
            hidden[row, k] = max(hidden[row, k] + perceptron.first_bias[k], np.float32(0))
    outputs = np.dot(hidden, perceptron.second)
    for row in range(len(outputs)):
        for k in range(outputs.shape[1]):
            outputs[row, k] += perceptron.second_bias[k]
    return outputs


@njit_in_place()
def _add(inputs: np.ndarray, row: int, start: int, states: np.ndarray, source: int, factor: float) -> None:
    target, added = inputs[row, start:], np.float32(factor)
    for k in range(states.shape[1]):
        target[k] += added * states[source, k]


@njit()
def _widened(states: np.ndarray, columns: int) -> np.ndarray:
    """Each node's own state, and then zeros."""
    inputs = np.zeros((len(states), columns), np.float32)
    for node in range(len(states)):
        _add(inputs, node, 0, states, node, 1.0)
    return inputs


@njit()
def _with_ends(states: np.ndarray, columns: int, events: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Each node's own state, the sum of its two events', and then zeros."""
    inputs = _widened(states, columns)
    for node in range(len(states)):
        for side in range(2):
            _add(inputs, node, states.shape[1], events, ends[node, side], 1.0)
    return inputs
