"""When a row has had enough."""

from __future__ import annotations

import dataclasses
import math

_SHOTS_FOR_A_WORKER = 5_000_000  # with fewer, the quickest decoder is done before another worker has started


@dataclasses.dataclass(frozen=True)
class Budget:
    """A row stops at the first limit that it reaches. Seconds are workers' time, summed over resumed runs."""

    shots: float = math.inf
    errors: float = math.inf
    seconds: float = math.inf
    precision: float = 0.0
    repeats: float = math.inf
    ratio_precision: float = 0.0

    @property
    def workers_kept_busy(self) -> int:
        """How many workers even the quickest decoder would keep busy. They need not wait to see its speed."""
        only_shots = self == Budget(shots=self.shots) and self.shots < math.inf
        return int(self.shots // _SHOTS_FOR_A_WORKER) if only_shots else 0
