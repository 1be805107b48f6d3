"""A decoder's answers, checked against the contract before anything is counted."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qecbench.decoders.api import Predictions
from qecbench.errors import DecoderError
from qecbench.workloads.problem import packed_size


@dataclasses.dataclass(frozen=True, eq=False)
class Answers:
    """`Predictions` that have been checked. Each array has one row per shot."""

    observables: np.ndarray
    confidence: np.ndarray | None = None
    cycles: np.ndarray | None = None
    discard: np.ndarray | None = None
    flags: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)
    work_cycles: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.observables)

    def __getitem__(self, rows: np.ndarray | slice) -> Answers:
        return self.mapped(lambda column: column[rows])

    def columns(self) -> dict[str, np.ndarray]:
        """The arrays that it has, in a fixed order, by the names that messages use."""
        given = {name: column for name, column in vars(self).items() if isinstance(column, np.ndarray)}
        return given | {f"flag:{name}": self.flags[name] for name in sorted(self.flags)}

    def mapped(self, change: Callable[..., np.ndarray], *others: Answers) -> Answers:
        """`change` gets each array, with the same one of the others, which must have the same fields."""

        def changed(name: str) -> Any:
            columns = [getattr(answers, name) for answers in (self, *others)]
            return None if columns[0] is None else change(*columns)

        flags = {name: change(flag, *(other.flags[name] for other in others)) for name, flag in self.flags.items()}
        return Answers(flags=flags, **{name: changed(name) for name in vars(self) if name != "flags"})


def joined(parts: list[Answers]) -> Answers:
    return parts[0] if len(parts) == 1 else parts[0].mapped(lambda *columns: np.concatenate(columns), *parts[1:])


class ContractError(DecoderError):
    """A decoder returned something that the plugin API does not allow."""


def checked(predictions: object, shots: int, num_observables: int) -> Answers:
    """Copies, since a decoder may reuse its buffers."""
    if not isinstance(predictions, Predictions):
        raise ContractError(f"decode must return qecbench.Predictions, not {type(predictions).__name__}")
    observables = _array("observables", predictions.observables, (shots, packed_size(num_observables)), "u")
    if observables.dtype != np.uint8:
        raise ContractError(f"observables must be bit-packed uint8, not {observables.dtype}")
    if num_observables % 8 and (observables[:, -1] >> num_observables % 8).any():
        raise ContractError(f"observables has bits set beyond the first {num_observables}; use little bit order")
    confidence = cycles = work = None
    if predictions.confidence is not None:
        confidence = _array("confidence", predictions.confidence, (shots,), "f").astype(float)
        if not ((confidence >= 0) & (confidence <= 1)).all():
            raise ContractError("confidence must be a probability, from 0 to 1")
    if predictions.cycles is not None:
        cycles = _array("cycles", predictions.cycles, (shots,), "iu").astype(np.int64)
        if (cycles < 0).any() or predictions.clock_ns is None or not 0 < predictions.clock_ns < math.inf:
            raise ContractError("cycles cannot be negative, and need a clock_ns above 0")
    if predictions.work_cycles is not None:
        work = _array("work_cycles", predictions.work_cycles, (shots,), "iu").astype(np.int64)
        if cycles is None or (work < 0).any():
            raise ContractError("work_cycles cannot be negative, and need cycles")
    discard = None if predictions.discard is None else _array("discard", predictions.discard, (shots,), "b")
    flags = {str(name): _array(f"the flag {name}", flag, (shots,), "b") for name, flag in predictions.flags.items()}
    return Answers(observables, confidence, cycles, discard, flags, work)


def _array(name: str, value: object, shape: tuple[int, ...], kinds: str) -> np.ndarray:
    if not isinstance(value, np.ndarray):
        raise ContractError(f"{name} must be a NumPy array, not {type(value).__name__}")
    if value.shape != shape:
        raise ContractError(f"{name} has shape {value.shape}, but this batch needs {shape}")
    if value.dtype.kind not in kinds:
        wanted = {"u": "bit-packed uint8", "f": "floats", "iu": "integers", "b": "booleans"}[kinds]
        raise ContractError(f"{name} must be {wanted}, not {value.dtype}")
    return np.array(value)
