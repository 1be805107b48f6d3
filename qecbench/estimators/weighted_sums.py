"""The rate and its interval, from the failures on weighted shots."""

from __future__ import annotations

import dataclasses

from qecbench.statistics import intervals
from qecbench.statistics.intervals import Interval
from qecbench.store.tally import HEAVIEST_KEPT, Tally

_FEW_ERRORS = 8  # fewer failures of equal weight say nothing about how heavy the next could be
# These three were set by the coverage of decoders with known rates: see docs/estimators.md.
_HEAVIER = 1.3
_HEAVIER_IF_CHAINLESS = 6.0
_UNEXPLAINED = 0.07  # of the most that a shot can weigh
_TRUSTED_ERRORS = 60
# A row looks for failures with no chain for this long, or on this many shots, before it stops on its precision.
_LOOK_SECONDS, _LOOK_SHOTS = 10.0, 2**17
_LOOK_DETECTORS = 128  # shots with fewer count for less
_ORDINARY_ERRORS = 10  # where ordinary shots should show so many, they would also show a rate twice as high


@dataclasses.dataclass
class WeightedSums:
    """Running totals of weighted chunks. Weights are on the scale where an ordinary shot has 1.

    Attributes:
        answered: The shots that thinning left for the decoder.
        heaviest: The weights of the heaviest failures, in falling order.
        chainless: That of the heaviest failure with no chain.
        most: The weight that no shot can exceed.
        detectors: The workload's, while a run works on it. Small shots are cheap, so more of them are looked at.
    """

    drawn: int = 0
    answered: int = 0
    total: float = 0.0
    squares: float = 0.0
    heaviest: list[float] = dataclasses.field(default_factory=list)
    chainless: float = 0.0
    most: float = 0.0
    detectors: int = 1

    def add(self, tally: Tally) -> None:
        weighing = tally.weighing
        assert weighing is not None
        self.drawn += tally.shots
        self.answered += weighing.answered
        self.total += weighing.total
        self.squares += weighing.squares
        self.heaviest = sorted(self.heaviest + weighing.heaviest, reverse=True)[:HEAVIEST_KEPT]
        self.chainless = max(self.chainless, weighing.chainless)
        self.most = max(self.most, weighing.most)

    @property
    def equal_errors(self) -> float:
        """The number of failures of equal weight that would have the same variance."""
        return self.total**2 / self.squares if self.squares else 0.0

    @property
    def next_weight(self) -> float:
        """What one more failure might add to the rate.

        It may be heavier than any that was seen. Failures with no chain show first at raised noise, where they are
        light. And if one nearly weighs what an ordinary shot does, the next may stand as far above it as it stands
        above the others.
        """
        if self.equal_errors < _FEW_ERRORS:
            return self.most / self.drawn
        heaviest, spread = self.heaviest[0], self.heaviest[0] / self.heaviest[-1]
        unexplained = min((heaviest / self.most / _UNEXPLAINED) ** 2, 4.0)
        likely = max(_HEAVIER * heaviest * spread**unexplained, _HEAVIER_IF_CHAINLESS * self.chainless)
        return min(self.most, likely) / self.drawn

    def rate(self, confidence: float) -> Interval:
        value, variance = self.total / self.drawn, self.squares / self.drawn**2
        return intervals.weighted_count_interval(value, variance, self.next_weight, confidence)

    def has_looked(self, seconds: float) -> bool:
        """Whether a narrow interval can be taken at its word."""
        shots = self.answered * min(max(self.detectors, 16) / _LOOK_DETECTORS, 1)
        looked = seconds >= _LOOK_SECONDS or shots >= _LOOK_SHOTS or self.total >= _ORDINARY_ERRORS * self.most
        return looked and self.equal_errors >= _TRUSTED_ERRORS
