"""An experiment that repeats itself, as its first rounds, one period of the bulk, and its last rounds.

Each of those rounds is a *phase*. Tables are kept by phase, so that their size does not grow with the rounds.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import stim

import qecbench

_PERIODS = (1, 2, 3, 4)
_MOST_AT_AN_END = 4  # rounds, at the start and at the end
_MARGIN = 3  # rounds of the bulk on each side of the period that is kept, for the paths that leave it
_PASSES = 12  # a loop is cut short by a multiple of this, which every period divides
_DIGITS = 8  # of a probability. Stim's last digits differ between a loop and the same rounds written out

# Each part of an error: its detectors as (rounds before the error's last, place in that round), and its observables.
_Error = tuple[tuple[tuple[tuple[int, int], ...], tuple[int, ...]], ...]


class Cycle(NamedTuple):
    """In rounds. An experiment that does not repeat is all head."""

    head: int
    period: int = 0
    tail: int = 0

    def phases(self, rounds: int) -> np.ndarray:
        bulk = np.arange(rounds - self.head - self.tail) % max(self.period, 1)
        return np.concatenate([np.arange(self.head), self.head + bulk, self.head + self.period + np.arange(self.tail)])


class Sample(NamedTuple):
    """The experiment from which tables are made. If it repeats, it is the same for any number of rounds.

    Attributes:
        problem: Its error model.
        rounds: Each round's detectors.
        by_place: The same, in an order that is meant to be the same in every round.
        kept: The round that stands for each phase.
    """

    problem: qecbench.Problem
    rounds: list[np.ndarray]
    by_place: list[np.ndarray]
    cycle: Cycle
    kept: np.ndarray


class _Round(NamedTuple):
    order: tuple[int, ...]  # of its detectors, by their place
    errors: dict[_Error, float]  # those whose last detector is here


def whole(problem: qecbench.Problem) -> Sample:
    rounds = problem.detector_rounds
    return Sample(problem, rounds, rounds, Cycle(len(rounds)), np.arange(len(rounds)))


def repeating(problem: qecbench.Problem) -> Sample | None:
    """None unless the bulk shows its period at least twice."""
    described = _described(problem)
    cycle = _cycle(described)
    if cycle is None:
        return None
    head, period, tail = cycle
    margin = -(-_MARGIN // period)
    chosen = described[:head] + described[head : head + period] * (2 * margin + 1) + described[-tail:]
    starts = np.cumsum([0, *(len(each.order) for each in chosen)]).tolist()
    lines = [f"detector D{starts[-1] - 1}", *(f"logical_observable L{k}" for k in range(problem.num_observables))]
    for index, each in enumerate(chosen):
        for error, probability in sorted(each.errors.items()):
            parts = [(tuple(starts[index - back] + place for back, place in ends), flips) for ends, flips in error]
            lines.append(qecbench.error_line(probability, parts))
    rounds = [np.arange(starts[index], starts[index + 1]) for index in range(len(chosen))]
    kept = [*range(head), *(head + margin * period + np.arange(period)), *range(len(chosen) - tail, len(chosen))]
    by_place = [detectors[list(each.order)] for detectors, each in zip(rounds, chosen, strict=True)]
    model = stim.DetectorErrorModel("\n".join(lines))
    return Sample(qecbench.Problem(model), rounds, by_place, cycle, np.array(kept))


def _cycle(rounds: list[_Round]) -> Cycle | None:
    """The one with the fewest phases."""
    ends = range(1, _MOST_AT_AN_END + 1)
    for cycle in sorted((Cycle(head, period, tail) for period in _PERIODS for head in ends for tail in ends), key=sum):
        bulk = rounds[cycle.head : len(rounds) - cycle.tail]
        repeats, rest = divmod(len(bulk), cycle.period)
        if repeats >= 2 and not rest and all(map(_alike, bulk, bulk[cycle.period :])):
            return cycle
    return None


def _alike(first: _Round, second: _Round) -> bool:
    if first.order != second.order or first.errors.keys() != second.errors.keys():
        return False
    return all(abs(second.errors[error] / own - 1) < 10 ** (2 - _DIGITS) for error, own in first.errors.items())


def _described(problem: qecbench.Problem) -> list[_Round]:
    if len(problem.detector_rounds) < 4:
        return []
    dem, left = _with_short_loops(problem)
    _, round_of = np.unique(problem.timeline.round_of[left], return_inverse=True)
    rounds = np.split(np.argsort(round_of, kind="stable"), np.cumsum(np.bincount(round_of))[:-1])
    places = {d: (index, place) for index, each in enumerate(rounds) for place, d in enumerate(each.tolist())}
    errors: list[dict[_Error, float]] = [{} for _ in rounds]
    for probability, parts in qecbench.decomposed_errors(dem):
        last = max((places[d][0] for detectors, _ in parts for d in detectors), default=None)
        if last is not None:
            error = tuple(
                sorted((tuple((last - places[d][0], places[d][1]) for d in ends), flips) for ends, flips in parts)
            )
            known = errors[last].get(error, 0.0)
            errors[last][error] = known + probability - 2 * known * probability
    spacetime = problem.spacetime[left]
    return [
        _Round(
            tuple(np.lexsort(spacetime[detectors, :2].T).tolist()),
            {error: float(f"{probability:.{_DIGITS}g}") for error, probability in own.items() if probability > 0},
        )
        for detectors, own in zip(rounds, errors, strict=True)
    ]


def _with_short_loops(problem: qecbench.Problem) -> tuple[stim.DetectorErrorModel, np.ndarray]:
    """The model without most passes of its long loops, and one boolean per detector: whether it is left."""
    round_of, left = problem.timeline.round_of, np.ones(problem.num_detectors, dtype=bool)
    short, offset = stim.DetectorErrorModel(), 0
    for item in problem.dem:
        shift = _shift(item)
        if isinstance(item, stim.DemRepeatBlock) and item.repeat_count > 2 * _PASSES and shift:
            step, cut = shift // item.repeat_count, (item.repeat_count - _PASSES) // _PASSES * _PASSES
            start = offset + _PASSES // 2 * step
            passes = round_of[start : start + (cut + 1) * step]
            if len(np.unique(passes[step:] - passes[:-step])) == 1:
                first = start + int(np.argmax(passes > passes[0]))  # so that whole rounds are left out
                left[first : first + cut * step] = False
                item = stim.DemRepeatBlock(item.repeat_count - cut, item.body_copy())
        short.append(item)
        offset += shift
    if np.intersect1d(round_of[left], round_of[~left]).size:
        return problem.dem, np.ones_like(left)
    return short, left


def _shift(item: stim.DemInstruction | stim.DemRepeatBlock) -> int:
    if isinstance(item, stim.DemRepeatBlock):
        return item.repeat_count * sum(map(_shift, item.body_copy()))
    return int(item.targets_copy()[0]) if item.type == "shift_detectors" else 0
