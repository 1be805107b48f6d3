"""The order of a problem's detectors in time. A coordinate counts as time only if the circuit or the model agrees."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator

import numpy as np
import stim

from qecbench.workloads.faults import Faults
from qecbench.workloads.measurements import NO_CHECK, Measurements

Coordinates = dict[int, list[float]]

_AXES = 4  # the coordinates that may be time
_MOST = 0.5  # of the detectors must be joined to their next one by a measurement error


@dataclasses.dataclass(frozen=True, eq=False)
class Timeline:
    """A problem's rounds.

    Attributes:
        rounds: Each round's detectors, in order of time. If that order is not known, all are in one round.
        has_readout: Whether the last entry is the final readout of the data, which takes no round of its own.
        axis: The coordinate that is time, if one is.
        note: How the rounds were found, if not from the usual coordinate.
        doubt: Why the rounds are not known, if they are not.
    """

    rounds: list[np.ndarray]
    has_readout: bool = False
    axis: int | None = None
    note: str | None = None
    doubt: str | None = None

    @functools.cached_property
    def round_of(self) -> np.ndarray:
        """Each detector's index in `rounds`."""
        indices = np.repeat(np.arange(len(self.rounds)), [len(detectors) for detectors in self.rounds])
        return indices[np.argsort(np.concatenate(self.rounds))]


def usual_spacetime(coordinates: Coordinates) -> np.ndarray:
    """Detectors × (x, y, t) as Stim writes them, unchecked. Two coordinates are (x, t); missing ones are 0."""
    table = np.zeros((len(coordinates), 3))
    for detector, given in coordinates.items():
        table[detector] = (given[0], 0, given[1]) if len(given) == 2 else (*given, 0, 0, 0)[:3]
    return table


def circuit_timeline(circuit: stim.Circuit, coordinates: Coordinates) -> Timeline:
    """A detector belongs to the round of the last measurement that it reads."""
    measurements, usual = Measurements.of(circuit), usual_spacetime(coordinates)[:, 2]
    if not len(measurements.records):
        return Timeline(_grouped(np.zeros(len(coordinates))))
    layers = measurements.layers[measurements.last_records]
    for axis, times in [(_usual_axis(coordinates), usual), *_columns(coordinates)]:
        rounds = _grouped(times)
        if _follows_layers(rounds, layers) and not _repeats_a_check(times, measurements):
            note = None if times is usual else _other_axis(axis)
            return Timeline(rounds, _ends_in_readout(rounds, layers), axis, note)
    rounds = _grouped(_measured_rounds(measurements))
    note = "its rounds come from the order of the circuit's measurements, which no coordinate follows"
    return Timeline(rounds, _ends_in_readout(rounds, layers), None, note)


def model_timeline(faults: Faults, coordinates: Coordinates, stated_rounds: int | None) -> Timeline:
    """A model does not show a readout. So its last round is taken for one, unless the stated rounds need it."""
    alike = len({min(len(given), 3) for given in coordinates.values()}) == 1  # or else a column mixes two axes
    usual, columns = _usual_axis(coordinates), dict(_columns(coordinates)) if alike else {}
    varying = {axis: times for axis, times in columns.items() if np.ptp(times) > 0}
    in_order = [axis for axis, times in varying.items() if len(set(np.sign(np.diff(times))) - {0}) == 1]
    distinct = len(set(zip(*columns.values(), strict=True))) == len(coordinates)
    timelike = [axis for axis in varying if (distinct or axis in in_order) and _joins_rounds(faults, columns, axis)]
    flat = usual in columns and usual not in varying
    candidates = [axis for axis in timelike if axis in in_order] or timelike or ([] if flat else in_order)
    if usual in candidates or len(candidates) == 1:
        axis = usual if usual in candidates else candidates[0]
        backwards = axis in in_order and bool(varying[axis][0] > varying[axis][-1])
        rounds = _grouped(-varying[axis] if backwards else varying[axis])
        note = _other_axis(axis, backwards) if backwards or axis != usual else None
        return Timeline(rounds, len(rounds) != stated_rounds and len(rounds[-1]) <= len(rounds[-2]), axis, note)
    whole = _grouped(np.zeros(len(coordinates)))
    if stated_rounds == 1 or len(coordinates) < 2 or (flat and distinct and not candidates and not stated_rounds):
        return Timeline(whole)
    doubt = (
        "the order of time is not known: no coordinate of the detectors follows it, and there is no circuit to show "
        "it. Give the circuit, or (x, y, t) for each detector, or --rounds 1 if there is only one round"
    )
    return Timeline(whole, doubt=doubt)


def _grouped(times: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(times, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(times[order])) + 1)


def _usual_axis(coordinates: Coordinates) -> int:
    return 1 if all(len(given) == 2 for given in coordinates.values()) else 2


def _columns(coordinates: Coordinates) -> Iterator[tuple[int, np.ndarray]]:
    """The coordinates that every detector has."""
    for axis in range(min([_AXES, *map(len, coordinates.values())]) if coordinates else 0):
        yield axis, np.array([coordinates[detector][axis] for detector in range(len(coordinates))])


def _other_axis(axis: int, backwards: bool = False) -> str:
    ordinal = ("first", "second", "third", "fourth")[axis]
    return f"time is the detectors' {ordinal} coordinate{', backwards' * backwards}"


def _ends_in_readout(rounds: list[np.ndarray], layers: np.ndarray) -> bool:
    return len(rounds) > 1 and bool(layers[rounds[-1]].max() == layers[rounds[-2]].max())


def _follows_layers(rounds: list[np.ndarray], layers: np.ndarray) -> bool:
    """Whether each round is measured after the one before. Only a final readout may share a layer with it."""
    starts = np.cumsum([0, *map(len, rounds[:-1])])
    ordered = layers[np.concatenate(rounds)]
    gaps = np.minimum.reduceat(ordered, starts)[1:] - np.maximum.reduceat(ordered, starts)[:-1]
    if _ends_in_readout(rounds, layers) and gaps[-1] == 0:
        gaps = gaps[:-1]
    return bool((gaps > 0).all())


def _repeats_a_check(times: np.ndarray, measurements: Measurements) -> bool:
    """Whether a detector compares a check with an earlier result that completed a detector of its own round."""
    last, operators = measurements.last_records, measurements.operators
    readers, records = measurements.readers, measurements.records
    completed_at = np.full(len(operators), np.nan)
    completed_at[last] = times
    same_check = (operators[records] == operators[last[readers]]) & (operators[records] != NO_CHECK)
    return bool(np.any(same_check & (records < last[readers]) & (completed_at[records] == times[readers])))


def _measured_rounds(measurements: Measurements) -> np.ndarray:
    """Each detector's round. A new one starts with the layer that measures something again."""
    operators, layers = measurements.operators, measurements.layers
    measured_in = np.full(operators.max() + 1, -1)
    starts = np.flatnonzero(np.diff(layers, prepend=-1))
    current, last_layers = 0, [0]
    for layer, own in zip(layers[starts].tolist(), np.split(operators, starts[1:]), strict=True):
        if len(checks := own[own != NO_CHECK]):
            if (measured_in[checks] == current).any():
                current += 1
                last_layers.append(layer)
            measured_in[checks], last_layers[current] = current, layer
    detector_layers = layers[measurements.last_records]
    rounds = np.searchsorted(last_layers, detector_layers).clip(max=current)
    # A check's detector reads one result of the last layer. One of the readout also reads the data qubits.
    in_last_layer = layers[measurements.records] == detector_layers.max()
    return rounds + (np.bincount(measurements.readers, in_last_layer, len(rounds)) > 1)


def _joins_rounds(faults: Faults, columns: dict[int, np.ndarray], axis: int) -> bool:
    """Whether faults join most detectors to a later one at the same place, as measurement errors do.

    A direction in space may look the same, but the code's boundaries then lie only at its ends.
    """
    others = [column for other, column in columns.items() if other != axis and other < 3]
    if not others:
        return False
    _, places = np.unique(np.column_stack(others), axis=0, return_inverse=True)
    times, starts, sizes = columns[axis], faults.detector_starts[:-1], np.diff(faults.detector_starts)
    at_boundaries = times[faults.detectors[starts[sizes == 1]]]
    if len(at_boundaries) and len(np.unique(at_boundaries)) <= 2 < len(np.unique(times)):
        return False
    a, b = faults.detectors[starts[sizes == 2]], faults.detectors[starts[sizes == 2] + 1]
    joined = (places[a] == places[b]) & (times[a] != times[b])
    earlier = np.unique(np.where(times[a] < times[b], a, b)[joined])
    return bool(places.max() > 0 and len(earlier) > _MOST * np.count_nonzero(times < times.max()))
