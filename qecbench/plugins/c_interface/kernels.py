"""Native paths that only pass one shot, or one round, on to a library.

A state is the C function, the decoder's address, and room for the answer. They are too small to be worth caching.
"""

from typing import Any

import numba
import numpy as np

from qecbench.plugins.c_interface.library import LibraryError


@numba.njit
def decode(detections: np.ndarray, state: Any) -> np.ndarray:
    function, decoder, observables = state
    if function(decoder, detections.ctypes.data, 1, observables.ctypes.data):
        raise LibraryError("qecbench_decode failed on a single shot")
    return observables


@numba.njit
def decode_with_confidence(detections: np.ndarray, state: Any) -> np.ndarray:
    function, decoder, observables, confidence = state
    if function(decoder, detections.ctypes.data, 1, observables.ctypes.data, confidence.ctypes.data):
        raise LibraryError("qecbench_decode_with_confidence failed on a single shot")
    return observables


@numba.njit
def decode_round(detections: np.ndarray, state: Any) -> np.ndarray:
    function, decoder, observables, next_round, rounds = state
    if function(decoder, next_round[0], detections.ctypes.data, observables.ctypes.data):
        raise LibraryError("qecbench_decode_round failed")
    next_round[0] = 0 if next_round[0] + 1 == rounds else next_round[0] + 1
    return observables
