"""Whether a decoder keeps up with a quantum computer."""

from __future__ import annotations

import numpy as np

from qecbench.store.header import StoredRow


def latencies(stored: StoredRow) -> tuple[np.ndarray, np.ndarray]:
    """Distinct single-shot latencies in µs, ascending, and how many shots had each. Empty if none was measured.

    For hardware they are simulated cycles at the row's clock; for software, the timing pass's samples.
    """
    if cycles := stored.cycle_counts():
        values = sorted(cycles)
        return np.array(values) * stored.clock_ns / 1000, np.array([cycles[value] for value in values])
    return np.unique(stored.header.timing.single_us if stored.header.timing else [], return_counts=True)


def load(stored: StoredRow, rounds: int, round_us: float) -> float:
    """Decoding time over arrival time, taking one shot after another. At 1 or more, a backlog grows without end."""
    values, counts = latencies(stored)
    return float(np.average(values, weights=counts)) / (rounds * round_us)
