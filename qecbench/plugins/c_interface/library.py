"""`qecbench.h` as ctypes sees it."""

from __future__ import annotations

import ctypes
from ctypes import c_char_p, c_int, c_size_t, c_uint32, c_void_p
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from qecbench.errors import DecoderError
from qecbench.plugins.fingerprints.sources import file_hash

if TYPE_CHECKING:
    from qecbench.workloads.problem import Problem

VERSION = 1
_REQUIRED = ("create", "decode", "destroy")
_FUNCTIONS: dict[str, tuple[Any, ...]] = {  # the result's type, and then the arguments'
    "create": (c_void_p, c_void_p, c_char_p),
    "decode": (c_int, c_void_p, c_void_p, c_size_t, c_void_p),
    "destroy": (None, c_void_p),
    "error": (c_char_p,),
    "deterministic": (c_int, c_void_p),
    "decode_with_confidence": (c_int, c_void_p, c_void_p, c_size_t, c_void_p, c_void_p),
    "decode_round": (c_int, c_void_p, c_size_t, c_void_p, c_void_p),
    "version": (c_uint32,),
}
_FAULT_ARRAYS = ("detector_starts", "detectors", "observable_starts", "observables")

_loaded: dict[Path, str] = {}  # the hash that each library had


class LibraryError(DecoderError):
    pass


def load(path: Path) -> dict[str, Any]:
    """The functions that the library has, by their names without `qecbench_`."""
    if _loaded.get(path) not in (None, digest := file_hash(path)):
        raise LibraryError(f"{path.name} has changed since this process loaded it. Start Python again")
    try:
        library = ctypes.CDLL(str(path))
    except OSError as error:
        raise LibraryError(f"the library cannot be loaded: {str(error).removeprefix(f'{path}: ')}") from None
    _loaded[path], functions = digest, {}
    for name, (result, *arguments) in _FUNCTIONS.items():
        if (function := getattr(library, f"qecbench_{name}", None)) is not None:
            function.restype, function.argtypes = result, arguments
            functions[name] = function
    if "version" in functions and (version := functions["version"]()) != VERSION:
        raise LibraryError(
            f"the library was built for version {version} of the C interface, and this is version {VERSION}. "
            "Build it with this release's qecbench.h"
        )
    if missing := [f"qecbench_{name}" for name in _REQUIRED if name not in functions]:
        raise LibraryError(
            f"the library does not export {' or '.join(missing)}. "
            "Include qecbench.h where you define them, so that their names and types are those of C"
        )
    return functions


class CProblem(ctypes.Structure):
    """`qecbench_problem`. It keeps the arrays that it points to."""

    _fields_ = (
        ("version", c_uint32),
        *((name, c_size_t) for name in ("num_detectors", "num_observables", "num_faults")),
        *((name, c_void_p) for name in ("probabilities", *_FAULT_ARRAYS, "coordinates")),
        ("num_rounds", c_size_t),
        ("round_starts", c_void_p),
        ("round_detectors", c_void_p),
        ("model", c_char_p),
    )

    def __init__(self, problem: Problem) -> None:
        faults, rounds = problem.faults, problem.detector_rounds
        integers = {name: getattr(faults, name) for name in _FAULT_ARRAYS}
        integers |= {"round_starts": np.cumsum([0, *map(len, rounds)]), "round_detectors": np.concatenate(rounds)}
        self._arrays = {name: np.array(array, dtype=np.int64) for name, array in integers.items()}
        self._arrays["probabilities"] = np.array(faults.probabilities, dtype=np.float64)
        self._arrays["coordinates"] = np.array(problem.spacetime, dtype=np.float64, order="C")
        super().__init__(
            version=VERSION,
            num_detectors=problem.num_detectors,
            num_observables=problem.num_observables,
            num_faults=len(faults),
            num_rounds=len(rounds),
            model=str(problem.dem.flattened()).encode(),
            **{name: array.ctypes.data for name, array in self._arrays.items()},
        )
