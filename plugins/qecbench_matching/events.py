"""From bit-packed shots to lists of detection events."""

import numpy as np

from qecbench import njit


@njit(inline="always")
def read_events(row: np.ndarray, events: np.ndarray) -> int:
    """Writes one shot's detector indices into `events`, in order, until it is full. Returns how many."""
    count = 0
    for byte in range(len(row)):
        if row[byte]:
            for bit in range(8):
                if row[byte] >> bit & 1 and count < len(events):
                    events[count] = 8 * byte + bit
                    count += 1
    return count


@njit(inline="always")
def count_events(row: np.ndarray) -> int:
    count = 0
    for byte in row:
        bits = np.int64(byte)
        while bits:
            bits, count = bits & bits - 1, count + 1
    return count


@njit(inline="always")
def ranked_events(row: np.ndarray, rank: np.ndarray, events: np.ndarray) -> int:
    """Like `read_events`, in the order of `rank`. Detectors of rank -1 are left out."""
    count = 0
    for k in range(read_events(row, events)):
        detector = events[k]
        if rank[detector] >= 0:
            place = count
            while place and rank[events[place - 1]] > rank[detector]:
                events[place] = events[place - 1]
                place -= 1
            events[place] = detector
            count += 1
    return count


@njit(inline="always")
def float_list() -> list[float]:
    return [float(index) for index in range(0)]


@njit(inline="always")
def integer_list() -> list[int]:
    """An empty list for compiled code. Numba needs to see where the items would come from to know their type."""
    return [index for index in range(0)]  # noqa: C416


@njit()
def list_events(detections: np.ndarray, limit: int) -> tuple[np.ndarray, np.ndarray]:
    """The first `limit` events of each shot: shot s has `events[starts[s]:starts[s + 1]]`."""
    starts = np.zeros(len(detections) + 1, dtype=np.int64)
    scratch = np.empty(limit, dtype=np.int64)
    for shot in range(len(detections)):
        starts[shot + 1] = starts[shot] + read_events(detections[shot], scratch)
    events = np.empty(starts[-1], dtype=np.int64)
    for shot in range(len(detections)):
        read_events(detections[shot], events[starts[shot] : starts[shot + 1]])
    return starts, events
