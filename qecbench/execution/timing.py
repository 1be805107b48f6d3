"""The timing pass: packed bits in, predictions out, on one thread, with no cache in between."""

import time
from collections.abc import Callable

import numpy as np

from qecbench.execution.machine import host_name, processor_name
from qecbench.store.header import Timing

_BATCH_SECONDS = 0.07
_BATCHES = 7
_LARGEST_BATCH = 16_384
_SETTLED = 0.8  # a call that takes at least this share of the last one's time
_MOST_WARM_UPS = 10
_STALL = 5.0
_SINGLE_SECONDS = 0.6
_SINGLES = (5, 5000)
_PATIENCE_SECONDS = 4.0  # a slow decoder gets this long to reach the 100 shots that a 99th percentile needs


def measure(timed_decode: Callable[[np.ndarray], float], draw: Callable[[int], np.ndarray]) -> Timing:
    """`timed_decode` returns the seconds of one call. Every call gets shots of its own, repeats left in."""
    _warm_up(timed_decode, draw)
    size = 1
    # One slow call, such as a late compilation, does not end the search: it takes two.
    while size < _LARGEST_BATCH and any(timed_decode(draw(size)) < _BATCH_SECONDS / 2 for _ in range(2)):
        size *= 2
    batches, drawn = [], [draw(size) for _ in range(_BATCHES)]
    for detections in drawn:
        batches.append(1e6 * timed_decode(detections) / len(detections))
    if max(batches) > _STALL * np.median(batches):
        # If the same shots are quick the second time, the first was a stall and not what they cost.
        again = 1e6 * timed_decode(drawn[np.argmax(batches)]) / len(drawn[0])
        batches[np.argmax(batches)] = again if _STALL * again < max(batches) else max(batches)

    singles: list[float] = []
    detections = draw(_SINGLES[1])
    timed_decode(draw(1))
    started = time.perf_counter()
    for shot in range(len(detections)):
        singles.append(round(1e6 * timed_decode(detections[shot : shot + 1]), 3))
        allowed = _SINGLE_SECONDS if len(singles) >= 100 else _PATIENCE_SECONDS
        if len(singles) >= _SINGLES[0] and time.perf_counter() - started > allowed:
            break
    return Timing(size, batches, singles, host=host_name(), processor=processor_name())


def _warm_up(timed_decode: Callable[[np.ndarray], float], draw: Callable[[int], np.ndarray]) -> None:
    """On shots with events, until the time settles. At low noise most shots are empty, and may skip all the work."""
    shots = draw(_LARGEST_BATCH)
    events = np.bitwise_count(shots).sum(axis=1)
    usual = np.flatnonzero(events)[:3].tolist()
    batch = shots[[*usual, int(events.argmax()), int(events.argmin())]]
    timed_decode(batch[:1])
    seconds = [timed_decode(batch), timed_decode(batch)]
    while seconds[-1] < _SETTLED * seconds[-2] and len(seconds) < _MOST_WARM_UPS:
        seconds.append(timed_decode(batch))


def measure_stream(timed_stream: Callable[[], list[float]]) -> float:
    """The mean µs of a round. `timed_stream` pushes one fresh shot, and returns the seconds of each round."""
    timed_stream()
    seconds: list[float] = []
    started = time.perf_counter()
    while not seconds or time.perf_counter() - started < _SINGLE_SECONDS:
        seconds += timed_stream()
    return round(1e6 * float(np.mean(seconds)), 3)
