"""Inside a worker: one timing pass of one decoder. Packed bits in, predictions out, on one thread, with no cache."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Callable

import numpy as np

from qecbench.execution.machine import OtherWork, host_name, processor_name
from qecbench.store.timing import Timing, histogram, three_digits

# These are for one pass.
_BATCH_SECONDS = 0.07
_LARGEST_BATCH = 16_384
_LONG_BATCH_SECONDS = 1.0
_WORTH_GROWING = 0.75  # the share of its time per shot that a batch of four times the size may take
_SINGLE_SECONDS = 0.12
_MOST_SINGLES = 1000
_LEAST_SINGLES = 20  # five passes then have the 100 that a 99th percentile needs
_PATIENCE_SECONDS = 0.8  # a slow decoder gets this long to reach them
_NATIVE_SECONDS = 0.3
_NATIVE_SHOTS = 20_000
_MOST_ROUNDS = 4000
_OVERHEAD_SECONDS = 0.02
_EMPTY_BATCH = 64

_SETTLED = 0.8  # a call that takes at least this share of the last one's time
_MOST_WARM_UPS = 10

Stopwatch = Callable[[np.ndarray], np.ndarray]
Draw = Callable[[int], np.ndarray]
"""Gives up to so many bit-packed shots that no call has had, repeats left in."""


@dataclasses.dataclass(frozen=True)
class Stopwatches:
    """Each takes bit-packed shots, and returns µs.

    Attributes:
        decode: The time of one call of `decode`.
        native: The time of each shot in the native path, if there is one.
        stream, native_stream: Shots × rounds: the time of each round, if the decoder streams in that way.
    """

    decode: Callable[[np.ndarray], float]
    native: Stopwatch | None = None
    stream: Stopwatch | None = None
    native_stream: Stopwatch | None = None


class Timer:
    def __init__(self, watches: Stopwatches, draw: Draw) -> None:
        """Warms the decoder up, and finds the size of a batch."""
        self._watches, self._usual = watches, _with_events(draw(_LARGEST_BATCH))
        self._is_quick = self._warm_up() < 1e6 * _BATCH_SECONDS
        self._size = _batch_size(watches.decode, draw)

    def _warm_up(self) -> float:
        """Until the time settles, which it then returns."""
        self._watches.decode(self._usual[:1])
        times = [self._watches.decode(self._usual), self._watches.decode(self._usual)]
        while times[-1] < _SETTLED * times[-2] and len(times) < _MOST_WARM_UPS:
            times.append(self._watches.decode(self._usual))
        for watch in (self._watches.native, self._watches.stream, self._watches.native_stream):
            if watch is not None:
                watch(self._usual[:1])
        return times[-1]

    def one_pass(self, draws: Callable[[int], Draw]) -> Timing:
        """Each part of the pass has a source of its own, so that slow and quick decoders start on the same shots."""
        watches, others = self._watches, OtherWork()
        if self._is_quick:  # another decoder has had the processor's caches
            watches.decode(self._usual)
        batch = draws(0)(_LARGEST_BATCH)[: self._size]
        batch_us, singles = watches.decode(batch) / len(batch), self._singles(draws(1)(_MOST_SINGLES))
        native = _shot_by_shot(watches.native, draws(2), _NATIVE_SECONDS, _NATIVE_SHOTS)
        rounds = _shot_by_shot(watches.stream, draws(3), _SINGLE_SECONDS, _MOST_ROUNDS)
        native_rounds = _shot_by_shot(watches.native_stream, draws(4), _SINGLE_SECONDS, _MOST_ROUNDS)
        return Timing(
            len(batch),
            [batch_us],
            singles,
            round_us=round(float(rounds.mean()), 3) if rounds.size else None,
            host=host_name(),
            processor=processor_name(),
            overhead_us=self._overhead(),
            native_us=histogram(native),
            rounds_us=three_digits(native_rounds if native_rounds.size else rounds).tolist(),
            rounds_are_native=bool(native_rounds.size),
            busy=others.share(),
        )

    def _singles(self, detections: np.ndarray) -> list[float]:
        singles: list[float] = []
        started = time.perf_counter()
        for shot in range(len(detections)):
            singles.append(round(self._watches.decode(detections[shot : shot + 1]), 3))
            allowed = _PATIENCE_SECONDS if len(singles) < _LEAST_SINGLES else _SINGLE_SECONDS
            if time.perf_counter() - started > allowed:
                break
        return singles

    def _overhead(self) -> float:
        """The part of a call's time that does not grow with its shots, on shots with no event."""
        empty = np.zeros((max(2, min(self._size, _EMPTY_BATCH)), self._usual.shape[1]), dtype=np.uint8)
        times: list[tuple[float, float]] = []
        started = time.perf_counter()
        while not times or time.perf_counter() - started < _OVERHEAD_SECONDS:
            times.append((self._watches.decode(empty[:1]), self._watches.decode(empty)))
        one, many = np.median(times, axis=0)
        return round(float(np.clip(one - (many - one) / (len(empty) - 1), 0, one)), 3)


def _batch_size(decode: Callable[[np.ndarray], float], draw: Draw) -> int:
    size, spent, enough = 1, 0.0, 1e6 * _BATCH_SECONDS / 2
    while size < _LARGEST_BATCH:
        spent = decode(draw(size))
        if spent >= enough:  # one slow call, such as a late compilation, does not end the search: it takes two
            spent = min(spent, decode(draw(size)))
        if spent >= enough:
            break
        size *= 2
    # A decoder with a large cost for each call, or with lanes to fill, needs more shots to show its speed.
    while 4 * size <= _LARGEST_BATCH and spent < 1e6 * _LONG_BATCH_SECONDS:
        larger = decode(draw(4 * size))
        if larger > _WORTH_GROWING * 4 * spent:
            break
        size, spent = 4 * size, larger
    return size


def _with_events(shots: np.ndarray) -> np.ndarray:
    """A few to warm up on. At low noise most shots are empty, and may skip all the work."""
    events = np.bitwise_count(shots).sum(axis=1)
    chosen: np.ndarray = shots[[*np.flatnonzero(events)[:3].tolist(), int(events.argmax()), int(events.argmin())]]
    return chosen


def _shot_by_shot(watch: Stopwatch | None, draw: Draw, seconds: float, most: int) -> np.ndarray:
    """The times of whole shots, until there are `most` times or the seconds are up."""
    if watch is None:
        return np.zeros(0)
    parts: list[np.ndarray] = []
    waiting, size, taken, started = draw(most), 1, 0, time.perf_counter()
    while size > 0:
        waiting = waiting if len(waiting) else draw(most)
        parts.append(watch(waiting[:size]))
        waiting, taken, spent = waiting[size:], taken + len(parts[-1]), time.perf_counter() - started
        wanted = math.ceil(most / parts[0].size) - taken
        size = min(wanted, 4 * taken, int(taken * (seconds - spent) / spent))
    return np.concatenate(parts)
