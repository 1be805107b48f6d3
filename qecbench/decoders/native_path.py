"""A decoder's compiled code, in a form that a compiled loop can call."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from qecbench.workloads.problem import packed_size

if TYPE_CHECKING:
    from qecbench.workloads.problem import Problem

_BYTES = np.dtype(np.uint8)


class NativePath:
    """A Numba function `kernel(detections, state)`, with the state that it is always given.

    It takes C-contiguous, bit-packed uint8 rows. It returns bit-packed observables, or a tuple that starts with them.
    Calling the path from Python runs the kernel without Numba's dispatch, which is slow for a large state.

    Args:
        kernel: A function under `numba.njit`.
        state: Anything that Numba can take, such as a named tuple of arrays.
        width: The bytes of a row. If it is given, rows of any other width are refused.

    Attributes:
        signature: The kernel's types, as compiled.
    """

    def __init__(self, kernel: Any, state: Any, width: int | None = None) -> None:
        import numba

        if not numba.extending.is_jitted(kernel):
            raise TypeError(f"a native path needs a function under numba.njit, not {kernel!r}")
        self.kernel, self.state, self._width = kernel, state, width
        arguments = numba.types.Array(numba.uint8, 2, "C"), numba.typeof(state)
        self.signature, self._entry = compiled(kernel, arguments)

    def __call__(self, detections: np.ndarray) -> Any:
        if detections.dtype != _BYTES or detections.ndim != 2 or self._width not in (None, detections.shape[1]):
            raise ValueError(
                f"shots must be bit-packed uint8 rows of {self._width or 'some'} bytes, "
                f"not {detections.dtype} of shape {detections.shape}. Pack them with qecbench.pack"
            )
        return self._entry(np.ascontiguousarray(detections), self.state)

    def observables(self, detections: np.ndarray) -> np.ndarray:
        """A copy of the first thing that the kernel returns."""
        answer = self(detections)
        return np.array(answer[0] if isinstance(answer, tuple) else answer)


def compiled(function: Any, arguments: tuple[Any, ...]) -> tuple[Any, Callable[..., Any]]:
    """A Numba function's signature for these types, and its entry from Python, which does not check them."""
    if arguments not in function.overloads:
        function.compile(arguments)
    return function.overloads[arguments].signature, function.overloads[arguments].entry_point


def round_after_round(problem: Problem, detections: np.ndarray) -> np.ndarray:
    """What a native stream takes: a row for each round of each shot in turn, with zeros up to the widest."""
    rounds, events = problem.detector_rounds, problem.unpack(detections)
    bits = np.zeros((len(detections), len(rounds), 8 * packed_size(max(map(len, rounds)))), dtype=np.uint8)
    for index, detectors in enumerate(rounds):
        bits[:, index, : len(detectors)] = events[:, detectors]
    return np.packbits(bits, axis=2, bitorder="little").reshape(len(detections) * len(rounds), -1)
