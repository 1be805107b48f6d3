"""Which shots count as hard, and plans for which of a chunk's shots to decode."""

from __future__ import annotations

import dataclasses

import numpy as np

from qecbench.decoders.screen import Screen
from qecbench.workloads.problem import Problem
from qecbench.workloads.workload import Shots

THRESHOLDS = range(8, 41)  # under a margin of 8, even good decoders often fail
HARD_SHARE = 0.005


@dataclasses.dataclass(frozen=True)
class Plan:
    """Which shots of a chunk are decoded. The default is all of them.

    Attributes:
        threshold: Shots with a lower margin are hard. None means that there is no screen.
        sample_share: The share of the shots in the random sample.
        own_share: If given, the decoder's reference decodes those shots. The decoder itself gets the ones that the
            reference fails on, and a random sample of this share of the chunk.
    """

    threshold: int | None = None
    sample_share: float = 1.0
    own_share: float | None = None

    @property
    def by_reference(self) -> bool:
        return self.own_share is not None


@dataclasses.dataclass(frozen=True)
class Survey:
    """What a worker found out before screening.

    Attributes:
        hard_shares: For each threshold, the share of the shots that are under it.
        has_reference: Whether the decoder has a reference that can be built.
    """

    hard_shares: dict[int, float]
    has_reference: bool

    def threshold(self, hard_share: float) -> int:
        """The highest that keeps the hard shots within this share, or else the lowest."""
        return max((t for t, share in self.hard_shares.items() if share <= hard_share), default=THRESHOLDS[0])


class EventCountScreen(Screen):
    """For problems that no better screen takes: the more detection events, the harder the shot."""

    def __init__(self, problem: Problem, sample: Shots) -> None:
        self._usual_most = np.quantile(_event_counts(sample), 1 - HARD_SHARE, method="higher")

    def margins(self, shots: Shots) -> np.ndarray:
        return THRESHOLDS[0] + self._usual_most - _event_counts(shots)


def _event_counts(shots: Shots) -> np.ndarray:
    return np.bitwise_count(shots.detections).sum(axis=1, dtype=np.int64)


def whole_margins(screen: Screen, shots: Shots) -> np.ndarray:
    """Rounded down, and cut off outside the range of the thresholds. A margin that is not a number counts as hard."""
    return np.floor(np.nan_to_num(screen.margins(shots)).clip(0, THRESHOLDS[-1])).astype(np.int64)
