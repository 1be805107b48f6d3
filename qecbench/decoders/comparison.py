"""A decoder's answers, held to those of its reference."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qecbench.decoders.answers import Answers

DIFFERS = "it differs from its reference"

_MOST_EVENTS_LISTED = 64


class Comparison:
    """It keeps the smallest shot on which the two differ.

    Args:
        reference: Its name.
        answer: The reference's answers.
        replay: A command that takes `--events`, if there is one.
    """

    def __init__(self, reference: str, answer: Callable[[np.ndarray], Answers], replay: str | None) -> None:
        self._reference, self._answer, self._replay = reference, answer, replay
        self._events: list[int] | None = None

    def add(self, detections: np.ndarray, answers: Answers) -> None:
        differing = detections[(answers.observables != self._answer(detections).observables).any(axis=1)]
        if len(differing):
            smallest = differing[np.bitwise_count(differing).sum(axis=1).argmin()]
            events = np.flatnonzero(np.unpackbits(smallest, bitorder="little")).tolist()
            self._events = events if self._events is None else min(self._events, events, key=len)

    def difference(self) -> str | None:
        if self._events is None:
            return None
        if len(self._events) > _MOST_EVENTS_LISTED:
            return f"{DIFFERS} {self._reference}, as on a shot of {len(self._events):,} events"
        events = ",".join(map(str, self._events)) or "none"
        replay = f". To see it, run:\n{self._replay} --events {events}" if self._replay else ""
        return f"{DIFFERS} {self._reference}, as on the shot with the events {events}{replay}"
