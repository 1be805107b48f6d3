"""A cost is minus a logarithm in whole units, above one bit for the parity of the observable: `cost << 1 | parity`.

So the least of several is the cheapest, and it brings its parity along. Savings are written in the same way.
"""

import numpy as np

from qecbench import njit

NO_PATH = 127 << 1  # the largest cost, which stands for any that is larger


def encoded(sums: np.ndarray, unit: float, extra: float = 0.0) -> np.ndarray:
    """The likelier of the even and the odd sum on the last axis. `unit` and `extra` are in nats."""
    with np.errstate(divide="ignore"):
        costs = np.rint((extra - np.log(sums.max(axis=-1))) / unit).clip(0, NO_PATH >> 1).astype(np.uint8)
    return np.minimum(costs << 1 | sums.argmax(axis=-1), NO_PATH).astype(np.uint8)


@njit()
def plus(first: int, second: int) -> int:
    a, b = np.int64(first), np.int64(second)
    return int((a & ~1) + (b & ~1) | (a ^ b) & 1)


@njit()
def minus(first: int, second: int) -> int:
    a, b = np.int64(first), np.int64(second)
    return int((a & ~1) - (b & ~1) | (a ^ b) & 1)
