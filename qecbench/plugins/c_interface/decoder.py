"""`native`."""

from __future__ import annotations

import json
import math
import weakref
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qecbench.decoders.api import Decoder, Predictions
from qecbench.errors import InputError, Unsupported
from qecbench.plugins.c_interface.build import built_library
from qecbench.plugins.fingerprints.libraries import own_libraries
from qecbench.plugins.fingerprints.sources import file_hash

if TYPE_CHECKING:
    import numpy as np

    from qecbench.decoders.native_path import NativePath
    from qecbench.workloads.problem import Problem

_UNSUPPORTED = "unsupported: "


class CDecoder(Decoder):
    """A decoder in C, C++ or Rust, from its source or a shared library. Any other options are passed on to it."""

    name = "native"
    takes_any_option = True
    setup_allowance = 300.0  # the first use of a source compiles it

    def __init__(
        self, problem: Problem, /, *, source: Path | None = None, library: Path | None = None, **options: str
    ) -> None:
        import ctypes

        from qecbench.plugins.c_interface.library import CProblem, load
        from qecbench.workloads.problem import packed_size

        if (given := source or library) is None or (source and library):
            raise InputError("give either source=FILE, in C or C++, or library=FILE.")
        if not given.is_file():
            raise InputError(f"{given} is not a file. Check the path.")
        path = built_library(given) if source else given
        self._functions, self._rounds = load(path), len(problem.detector_rounds)
        self._widths = packed_size(problem.num_detectors), packed_size(problem.num_observables)
        self._problem = CProblem(problem)
        settings = json.dumps({name: _json_value(text) for name, text in options.items()})
        self._address = self._functions["create"](ctypes.byref(self._problem), settings.encode())
        if not self._address:
            raise self._failure("qecbench_create returned NULL", may_skip=True)
        self._destroy = weakref.finalize(self, self._functions["destroy"], self._address)
        if "deterministic" in self._functions:
            self.deterministic = bool(self._functions["deterministic"](self._address))
        files = [path, *(Path(text) for text in options.values() if _is_file(text))]
        self._fingerprint = " ".join(sorted({*map(file_hash, files), *own_libraries(()).values()}))

    def _failure(self, what: str, *, may_skip: bool = False) -> Exception:
        from qecbench.plugins.c_interface.library import LibraryError

        told = self._functions["error"]() if "error" in self._functions else None
        reason = (told or b"").decode(errors="replace")
        if may_skip and reason.startswith(_UNSUPPORTED):
            return Unsupported(reason.removeprefix(_UNSUPPORTED))
        return LibraryError(f"{what}: {reason}" if reason else what)

    def decode(self, detections: np.ndarray) -> Predictions:
        import numpy as np

        if detections.dtype != np.uint8 or detections.shape[1:] != self._widths[:1]:
            raise ValueError(f"shots must be bit-packed uint8 rows of {self._widths[0]} bytes")
        if not self._destroy.alive:
            raise ValueError("the decoder has been closed")
        observables = np.zeros((len(detections), self._widths[1]), dtype=np.uint8)
        arguments = self._address, detections.tobytes(), len(detections), observables.ctypes.data
        if "decode_with_confidence" in self._functions:
            confidence = np.full(len(detections), np.nan)
            status = self._functions["decode_with_confidence"](*arguments, confidence.ctypes.data)
        else:
            confidence, status = None, self._functions["decode"](*arguments)
        if status:
            raise self._failure(f"decoding returned {status}")
        return Predictions(observables, confidence)

    def native(self) -> NativePath:
        import numpy as np

        if "decode_with_confidence" in self._functions:
            return self._path("decode_with_confidence", np.zeros(1), width=self._widths[0])
        return self._path("decode", width=self._widths[0])

    def native_stream(self) -> NativePath | None:
        import numpy as np

        if "decode_round" not in self._functions:
            return None
        return self._path("decode_round", np.zeros(1, dtype=np.int64), self._rounds)

    def _path(self, function: str, *more_state: Any, width: int | None = None) -> NativePath:
        import numpy as np

        from qecbench.decoders.native_path import NativePath
        from qecbench.plugins.c_interface import kernels

        state = self._functions[function], np.uintp(self._address), np.zeros((1, self._widths[1]), dtype=np.uint8)
        return NativePath(getattr(kernels, function), (*state, *more_state), width)

    def fingerprint(self) -> str:
        """The library, those that it has loaded, and any file that an option names."""
        return self._fingerprint

    def close(self) -> None:
        self._destroy()


def _json_value(text: str) -> Any:
    """A number or a boolean if it is written as one, and otherwise text."""
    try:
        value = json.loads(text)
    except ValueError:
        return text
    return value if isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)) else text


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except OSError:
        return False
