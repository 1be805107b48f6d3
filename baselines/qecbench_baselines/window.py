"""A sliding window around another decoder."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

import qecbench
from qecbench_baselines.adapters import LibraryDecoder, inner_spec, require_at_least

_BUFFER_WITHOUT_DISTANCE = 10


class SlidingWindow(LibraryDecoder):
    """Decodes `commit` + `buffer` rounds at a time, keeps the correction of the first `commit`, and slides on.

    Both default to the distance. `decoder` is any that takes several observables, with its options in brackets.
    """

    name = "window"
    setup_allowance = 600.0
    reads_heralds = False

    def __init__(
        self, problem: qecbench.Problem, *, decoder: str = "mwpm", commit: int | None = None, buffer: int | None = None
    ) -> None:
        from qecbench_baselines.window_models import windows

        usual = problem.distance or _BUFFER_WITHOUT_DISTANCE
        self._commit, self._buffer = (usual if value is None else value for value in (commit, buffer))
        require_at_least(1, commit=self._commit)
        require_at_least(0, buffer=self._buffer)
        problem.require_rounds()
        dem = self.prepare(problem)
        self.windows = [] if dem is None else list(windows(dem, problem.detector_rounds, self._commit, self._buffer))
        self.inner: dict[bytes, qecbench.Decoder] = {}
        for window in self.windows:
            if window.dem is not None:
                try:
                    self.inner[window.kind] = qecbench.create_decoder(inner_spec(decoder), qecbench.Problem(window.dem))
                except qecbench.Unsupported as cause:
                    raise qecbench.Unsupported(f"{decoder} cannot take its windows: {cause}") from None
        self.deterministic = all(inner.deterministic for inner in self.inner.values())
        self._order = np.concatenate(problem.detector_rounds)

    def decode_ordinary(self, detections: np.ndarray) -> qecbench.Predictions:
        progress = _Progress(self, len(detections), self._problem.num_observables)
        progress.take(self._problem.unpack(detections)[:, self._order])
        return progress.predictions()

    def stream(self, shots: int) -> qecbench.Stream:
        flips, kept = (self._problem.unpack(row)[0] for row in (self._detection_flips, self._kept))
        progress = _Progress(self, shots, self._problem.num_observables)
        return _WindowStream(progress, self._problem.detector_rounds, flips, kept, self._observable_flips)

    def row_settings(self) -> dict[str, Any]:
        inner = next((inner.row_settings() for inner in self.inner.values()), {})
        return {"commit": self._commit, "buffer": self._buffer, "windows": len(self.windows)} | inner

    def fingerprint(self) -> str:
        """Their defaults come from a label, which is no part of the workload's key."""
        return f"{self._commit} {self._buffer}"

    def close(self) -> None:
        for inner in self.inner.values():
            inner.close()


class _Progress:
    """Some shots, as far as their events have come. It holds only the events that a later window needs."""

    def __init__(self, decoder: SlidingWindow, shots: int, observables: int) -> None:
        self._decoder, self._next = decoder, 0
        self._events: np.ndarray = np.zeros((shots, 0), dtype=np.uint8)
        self._start = self._arrived = 0  # the detector of the first column, and the first that has yet to come
        self._flips = np.zeros((shots, observables), dtype=np.uint8)
        self._flags: dict[str, np.ndarray] = {}

    def take(self, events: np.ndarray) -> None:
        """The next detectors' events, in order of time. Decodes each window that they complete."""
        self._xor(np.arange(self._arrived, self._arrived + events.shape[1]), events)
        self._arrived += events.shape[1]
        windows, observables = self._decoder.windows, self._flips.shape[1]
        while self._next < len(windows) and windows[self._next].stop <= self._arrived:
            window, self._next = windows[self._next], self._next + 1
            self._events, self._start = self._events[:, window.start - self._start :], window.start
            answer = self._decoder.inner[window.kind].decode(
                qecbench.pack(self._events[:, : window.stop - self._start])
            )
            if answer.cycles is not None or (answer.discard is not None and answer.discard.any()):
                raise qecbench.Unsupported("its inner decoder must be software that answers every shot")
            bits = np.unpackbits(answer.observables, axis=1, count=observables + len(window.carried), bitorder="little")
            self._flips ^= bits[:, :observables]
            self._xor(window.start + window.carried, bits[:, observables:])
            self._flags |= {name: flag | self._flags.get(name, False) for name, flag in answer.flags.items()}

    def _xor(self, detectors: np.ndarray, bits: np.ndarray) -> None:
        columns = detectors - self._start
        if (missing := columns.max(initial=-1) + 1 - self._events.shape[1]) > 0:
            self._events = np.hstack([self._events, np.zeros((len(bits), missing), dtype=np.uint8)])
        self._events[:, columns] ^= bits

    def predictions(self) -> qecbench.Predictions:
        return qecbench.Predictions(qecbench.pack(self._flips), flags=dict(self._flags))


class _WindowStream(qecbench.Stream):
    """Until the last round, its answer is the flips that have been committed."""

    def __init__(
        self, progress: _Progress, rounds: list[np.ndarray], flips: np.ndarray, kept: np.ndarray, certain: np.ndarray
    ) -> None:
        self._progress, self._rounds = progress, iter(rounds)
        self._flips, self._kept, self._certain = flips, kept, certain

    def push(self, detections: np.ndarray) -> None:
        detectors = next(self._rounds)
        events = np.unpackbits(detections, axis=1, count=len(detectors), bitorder="little")
        self._progress.take((events ^ self._flips[detectors]) & self._kept[detectors])

    def predict(self) -> qecbench.Predictions:
        predictions = self._progress.predictions()
        return dataclasses.replace(predictions, observables=predictions.observables ^ self._certain)
