"""What is kept of the timing passes of one row."""

from __future__ import annotations

import msgspec
import numpy as np

_BUSY = 0.25


class Timing(msgspec.Struct, frozen=True, omit_defaults=True):
    """Times are in µs. Hardware has none: a simulator's time is not inference time.

    Attributes:
        batch_us: The time per shot in each batch.
        single_us: The time of each call of `decode` with one shot.
        round_us: The mean time of a round, through `Stream`.
        overhead_us: The part of a call that does not grow with its shots. Stores of format 1 and 2 do not have it.
        native_us: Pairs of a time in the native path, to three digits, and the shots that took it.
        rounds_us: If the decoder streams, the time of each round of some shots.
        busy: The share of the processors' time that went to other work.
    """

    batch_size: int = 0
    batch_us: list[float] = []
    single_us: list[float] = []
    round_us: float | None = None
    host: str = ""
    processor: str = ""
    overhead_us: float | None = None
    native_us: list[tuple[float, int]] = []
    rounds_us: list[list[float]] = []
    rounds_are_native: bool = False
    busy: float = 0.0

    @property
    def was_busy(self) -> bool:
        return self.busy > _BUSY


def three_digits(values: np.ndarray) -> np.ndarray:
    """Rounded, so that JSON keeps them short."""
    units = 10.0 ** (2 - np.floor(np.log10(np.maximum(values, 1e-3))))
    rounded: np.ndarray = np.round(np.round(values * units) / units, 5)
    return rounded


def histogram(values: np.ndarray) -> list[tuple[float, int]]:
    distinct, counts = np.unique(three_digits(values), return_counts=True)
    return list(zip(distinct.tolist(), counts.tolist(), strict=True))
