"""Calls of one decoder's `decode`: watched, checked against the contract, and spared where the answer is known."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable

import numpy as np

from qecbench.decoders.answers import Answers, ContractError, checked, joined
from qecbench.decoders.api import Decoder
from qecbench.decoders.comparison import Comparison
from qecbench.decoders.replay import Replay
from qecbench.decoders.syndrome_cache import SyndromeCache
from qecbench.shots.chunks import largest_chunk
from qecbench.workloads.problem import Problem, pack, packed_size

_CALL_SECONDS = 1.0

Watch = Callable[[float], contextlib.AbstractContextManager[None]]
"""Tells the parent that the decoder's own code is running, and may take so many seconds."""


class DeadlinePassed(Exception):
    pass


class Calls:
    """One decoder, as the estimators use it.

    Attributes:
        decoded: The shots that have reached the decoder through `answer`.
        clock_ns: The clock period of a hardware decoder that has answered.
        deadline: After this `time.perf_counter()`, `answer` raises `DeadlinePassed` in place of a further call.
        on_decoded: Is told of the shots of each call.
        comparison: If set, it is given every shot that is decoded, with the answer.
    """

    def __init__(self, decoder: Decoder, problem: Problem, watch: Watch, timeout: float) -> None:
        self.decoder, self.decoded, self.deadline = decoder, 0, math.inf
        self.on_decoded: Callable[[int], None] = lambda shots: None
        self.clock_ns: float | None = None
        self.comparison: Comparison | None = None
        self._observables, self._watch, self._timeout = problem.num_observables, watch, timeout
        self._fields: list[str] | None = None
        self._batch, self._cache, read = 4, None, decoder.detectors_read()
        if read is not None and np.shape(read) != (problem.num_detectors,):
            raise ContractError("detectors_read must return one boolean per detector, or None")
        if decoder.deterministic:
            width, mask = packed_size(problem.num_detectors), None if read is None else pack(np.asarray(read)[None])
            self._cache = SyndromeCache(width, largest_chunk(problem.num_detectors), read=mask)

    def answer(self, detections: np.ndarray, places: np.ndarray | None = None) -> Answers:
        """`places` are those of recorded shots in their recording."""
        if isinstance(self.decoder, Replay) and places is not None:
            self.decoded += len(places)
            return Answers(self.decoder.answers_at(places))
        if not len(detections):
            return Answers(np.zeros((0, packed_size(self._observables)), dtype=np.uint8))
        return self._cache.answer(detections, self._decode) if self._cache else self._decode(detections)

    def _decode(self, detections: np.ndarray) -> Answers:
        """In calls that are short beside the timeout, so that only a hang can reach it."""
        parts, start, aim = [], 0, min(_CALL_SECONDS, self._timeout / 8)
        while start < len(detections):
            if time.perf_counter() > self.deadline:
                raise DeadlinePassed
            batch = detections[start : start + self._batch]
            answers, seconds = self.timed(batch)
            parts.append(answers)
            if self.comparison is not None:
                self.comparison.add(batch, answers)
            start += len(batch)
            self.on_decoded(len(batch))
            if seconds < aim / 2 and len(batch) > self._batch / 2:
                self._batch *= 2
            elif seconds > 2 * aim:
                self._batch = max(4, self._batch // 2)
        self.decoded += len(detections)
        return joined(parts)

    def expect_harder_shots(self) -> None:
        """A batch that suited ordinary shots could reach the timeout on hard ones."""
        self._batch = 4

    def watched(self) -> contextlib.AbstractContextManager[None]:
        """For any of the decoder's own code, which may take as long as one call."""
        return self._watch(self._timeout)

    def timed(self, detections: np.ndarray) -> tuple[Answers, float]:
        """One call, on the shots as they are."""
        own = detections.copy()
        with self.watched():
            started = time.perf_counter()
            predictions = self.decoder.decode(own)
            seconds = time.perf_counter() - started
        answers = checked(predictions, len(detections), self._observables)
        clock_ns = float(predictions.clock_ns or 0) if answers.cycles is not None else None
        if self._fields is not None and (self._fields, self.clock_ns) != (list(answers.columns()), clock_ns):
            raise ContractError("every batch must return the same fields, flags and clock period")
        self._fields, self.clock_ns = list(answers.columns()), clock_ns
        return answers, seconds
