"""What an estimator's tasks work with, inside a worker: the shots, the decoder, its reference and the screen."""

from __future__ import annotations

import abc
import functools
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Generic, TypeVar

import msgspec
import numpy as np

from qecbench.decoders.answers import Answers
from qecbench.decoders.screen import Screen, first_screen
from qecbench.errors import Unsupported
from qecbench.estimators.screening import EventCountScreen
from qecbench.shots.chunks import Chunk, largest_chunk
from qecbench.shots.samplers import Draw
from qecbench.shots.seeds import Purpose, seed_stream
from qecbench.store.header import Kept
from qecbench.workloads.problem import mask_of
from qecbench.workloads.workload import Shots, Workload

if TYPE_CHECKING:  # these load Numba, which only workers need
    from qecbench.decoders.calls import Calls
    from qecbench.estimators.particles import Start
    from qecbench.shots.sparse import SparseSampler
    from qecbench.shots.weighted import WeightedSampler

_CALIBRATION_SHOTS = 2**16

Outcome = TypeVar("Outcome")


class Task(abc.ABC, Generic[Outcome]):
    """A piece of an estimator's work. It is pickled, and sent to a worker."""

    @abc.abstractmethod
    def run(self, bench: Bench) -> Outcome: ...


class Bench:
    """What is slow to build is built when a task first asks for it.

    Attributes:
        own: The decoder.
        start: Where splitting starts, once a repeat has found that.
    """

    def __init__(
        self,
        workload: Workload,
        shots_key: str,
        seed: int,
        draw: Draw | None,
        own: Calls,
        *,
        build_reference: Callable[[], Calls | None],
        screens: Callable[[], Sequence[type[Screen]]],
    ) -> None:
        """`draw` is None for recorded shots, which come with each task."""
        self.problem, self.own = workload.true_problem, own
        self._shots_key, self._seed, self._draw = shots_key, seed, draw
        self._build_reference, self._screens = build_reference, screens
        self._postselect = mask_of(workload.postselect, self.problem.num_detectors)
        self.postselected_observables = mask_of(workload.postselect_observables, self.problem.num_observables)
        self.start: Start | None = None

    def stream(self, purpose: Purpose, *indices: int) -> np.random.Generator:
        """The run's random numbers. Those for calibration are the same for every seed, so all runs choose alike."""
        return seed_stream(purpose, 0 if purpose == "calibration" else self._seed, self._shots_key, *indices)

    def draw(self, shots: int, rng: np.random.Generator) -> Shots:
        assert self._draw is not None
        return self._draw(shots, rng)

    def shots_of(self, chunk: Chunk) -> Shots:
        """All of them, even if the budget takes only the first."""
        return self.draw(chunk.size, self.stream("evaluation", chunk.index))

    def calibration_shots(self) -> Shots:
        shots = min(_CALIBRATION_SHOTS, largest_chunk(self.problem.num_detectors))
        return self.draw(shots, self.stream("calibration", 0))

    def kept(self, detections: np.ndarray) -> np.ndarray | None:
        """One boolean per shot, if the workload is post-selected on detectors."""
        return None if self._postselect is None else ~(detections & self._postselect).any(axis=1)

    @functools.cached_property
    def sampler(self) -> SparseSampler:
        from qecbench.shots.sparse import SparseSampler

        return SparseSampler(self.problem.faults)

    @functools.cached_property
    def weighted(self) -> WeightedSampler:
        from qecbench.shots.weighted import WeightedSampler

        return WeightedSampler(self.problem)

    @functools.cached_property
    def reference(self) -> Calls | None:
        return self._build_reference()

    def required_reference(self) -> Calls:
        if self.reference is None:
            raise Unsupported("its reference could be built in one worker, and not in another")
        return self.reference

    @functools.cached_property
    def quick_screen(self) -> Screen | None:
        return self._first_screen(sharp=False)

    @functools.cached_property
    def sharp_screen(self) -> Screen | None:
        return self._first_screen(sharp=True)

    def _first_screen(self, *, sharp: bool) -> Screen | None:
        screen = first_screen(self._screens(), self.problem, sharp=sharp)
        if screen is not None:
            screen.margins(self.draw(1, np.random.default_rng(0)))  # compiles now, and not on the row's time
        return screen

    @functools.cached_property
    def screen(self) -> Screen:
        return self.quick_screen or EventCountScreen(self.problem, self.calibration_shots())

    def quick_margins(self, shots: Shots) -> np.ndarray:
        """With no screen, all shots are alike."""
        return self.quick_screen.margins(shots) if self.quick_screen else np.zeros(len(shots))

    def sharp_margins(self, shots: Shots) -> np.ndarray:
        return self.sharp_screen.margins(shots) if self.sharp_screen else np.zeros(len(shots))

    def measured(self, work: Callable[..., Kept], *arguments: object) -> Kept:
        """The result of `work`, with what it cost."""
        started, decoded = time.perf_counter(), self.own.decoded
        result = work(*arguments)
        seconds = time.perf_counter() - started
        difference = self.own.comparison and self.own.comparison.difference()
        return msgspec.structs.replace(
            result,
            seconds=seconds,
            decoded=self.own.decoded - decoded,
            clock_ns=self.own.clock_ns,
            difference=difference,
        )


def answers_without_discards(calls: Calls, detections: np.ndarray, places: np.ndarray | None = None) -> Answers:
    answers = calls.answer(detections, places)
    if answers.discard is not None and answers.discard.any():
        raise Unsupported("it discards shots, which only direct sampling can count. Use --estimator monte-carlo")
    return answers
