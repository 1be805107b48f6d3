"""Times a native path, one row after another, with no Python between the readings of the clock."""

from __future__ import annotations

import ctypes
import time
from typing import Any

import numba
import numpy as np

from qecbench.decoders.native_path import NativePath, compiled

_clock_gettime = ctypes.CDLL(None).clock_gettime
_clock_gettime.restype, _clock_gettime.argtypes = ctypes.c_int, (ctypes.c_int, ctypes.c_void_p)
_CLOCK = time.CLOCK_MONOTONIC
_SHORTEST_NS = 1


class NativeLoop:
    def __init__(self, path: NativePath) -> None:
        # By its address, so that the kernel's code is not compiled again into the loop.
        kernel = numba.types.FunctionType(path.signature)
        self._path, self._entry = path, compiled(_loop, (kernel, *path.signature.args))[1]

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """The µs that each row took, less the time of reading the clock."""
        times, idle = self._entry(self._path.kernel, np.ascontiguousarray(rows), self._path.state)
        microseconds: np.ndarray = np.maximum(times - idle.mean(where=idle <= 2 * np.median(idle)), _SHORTEST_NS) / 1000
        return microseconds


@numba.njit(inline="always")
def _now(reading: np.ndarray) -> int:
    _clock_gettime(_CLOCK, reading.ctypes.data)
    return reading[0] * 1_000_000_000 + reading[1]


@numba.njit
def _loop(kernel: Any, rows: np.ndarray, state: Any) -> tuple[np.ndarray, np.ndarray]:
    """The nanoseconds of each call, and some of no call at all."""
    times, idle, reading = np.empty(len(rows), np.int64), np.empty(64, np.int64), np.empty(2, np.int64)
    for index in range(len(idle)):
        started = _now(reading)
        idle[index] = _now(reading) - started
    for index in range(len(rows)):
        row = rows[index : index + 1]
        started = _now(reading)
        kernel(row, state)
        times[index] = _now(reading) - started
    return times, idle
