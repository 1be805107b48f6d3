"""The rows of one workload side by side: which share a rate, which is the better of each pair, and their ranks."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Sequence

from qecbench.estimators import pairs
from qecbench.estimators.catalogue import estimator_of
from qecbench.estimators.estimator import Rate
from qecbench.estimators.pairs import Shared, Side
from qecbench.estimators.ratios import compare_estimates, compare_rates
from qecbench.plugins.fingerprints.identity import is_reference_of
from qecbench.statistics import intervals
from qecbench.statistics.intervals import Interval

_TELLING_FAILURES = 30  # two decoders that fail together on so many shots, and never alone, are taken to be one


@dataclasses.dataclass(frozen=True)
class Loan:
    """A row shows the rate of one that has more shots, since the two never disagreed.

    Attributes:
        compared: The shots that both decoded.
        doubt: How far apart their rates could be for all that, as a share. It is 0 for a decoder and its reference.
    """

    lender: Side
    compared: int
    doubt: float

    def widened(self, interval: Interval) -> Interval:
        if not self.doubt or not interval.value:
            return interval
        return intervals.divided(interval, Interval(1.0, 1 / (1 + self.doubt), 1 + self.doubt), 0.0, 0.95)


class Ranking:
    """Each test is two-sided, at a level of 5% over the number of pairs (Bonferroni)."""

    def __init__(self, sides: Sequence[Side]) -> None:
        self.shared = functools.cache(pairs.shared)
        self.is_better = functools.cache(self._is_better)
        self._rates = {side: estimator_of(side.stored.header).rate(side.evidence) for side in sides}
        self._ranked = [side for side in sides if self._rates[side].interval is not None]
        self.loans: dict[Side, Loan] = {}
        for lender, side in itertools.combinations(sorted(self._ranked, key=_best_measured_first), 2):
            if not self.loans.keys() & {lender, side} and (loan := self._loan(side, lender)):
                self.loans[side] = loan
        distinct = len({side.stored.header.key for side in self._ranked if side not in self.loans})
        self._confidence = 1 - 0.05 / max(distinct * (distinct - 1) // 2, 1)

    def _loan(self, side: Side, lender: Side) -> Loan | None:
        own, other = side.stored.header, lender.stored.header
        if own.shots_key != other.shots_key or not estimator_of(own).compares_quotients:
            return None
        if side.evidence.discards or lender.evidence.discards or side.estimate(0.95) == lender.estimate(0.95):
            return None
        is_declared = is_reference_of(other.identity, own.identity) or is_reference_of(own.identity, other.identity)
        if not (is_declared or side.evidence.weighted.drawn) or side.evidence.disagreed:
            return None
        common = pairs.shared(side, lender, until_they_differ=True)
        if common.disagreed or not common.answered:
            return None
        if is_declared:
            return Loan(lender, common.answered, 0.0)
        if common.both.number < max(_TELLING_FAILURES, side.evidence.drawn.errors / 2):
            return None
        unseen = intervals.weighted_count_interval(0.0, 0.0, side.evidence.weighted.next_weight, 0.95).high
        return Loan(lender, common.answered, unseen * side.evidence.drawn.shots / common.both.total)

    def _source(self, side: Side) -> Side:
        return self.loans[side].lender if side in self.loans else side

    def rate(self, side: Side) -> Rate:
        if (loan := self.loans.get(side)) is None:
            return self._rates[side]
        rate = loan.widened(loan.lender.estimate(0.95).rate)
        return self._rates[side].borrowing(rate, loan.lender.stored.header.decoder, loan.compared)

    def ratio(self, side: Side, base: Side) -> Interval | None:
        first, second = self._source(side), self._source(base)
        own, other = side.stored.header, base.stored.header
        quotient = estimator_of(own).compares_quotients or own.shots_key != other.shots_key
        ratio = compare_rates(first, second, quotient=quotient)
        for loan in map(self.loans.get, (side, base) if side is not base else ()):
            ratio = loan.widened(ratio) if loan and ratio else ratio
        return ratio

    def rank(self, side: Side) -> int | None:
        """None for a rate with no interval. A decoder that has several rows counts once."""
        if side not in self._ranked:
            return None
        return 1 + len({_decoder(other) for other in self._ranked if self.is_better(other, side)} - {_decoder(side)})

    def _is_better(self, side: Side, other: Side) -> bool:
        """By the paired test, or the quotient if one has shots that the other lacks. The two share the level."""
        first, second = self._source(side), self._source(other)
        if first not in self._ranked or second not in self._ranked:
            return False
        if (self._rates[first].value or 0) >= (self._rates[second].value or 0):
            return False
        halved = 1 - (1 - self._confidence) / 2
        are_weighted = first.evidence.weighted.drawn and second.evidence.weighted.drawn
        if are_weighted and first.estimate(halved).rate.high < second.estimate(halved).rate.low:
            return True  # which spares most pairs a pass over millions of failures
        common = self.shared(first, second)
        is_paired = _can_pair(first, second, common)
        is_whole = is_paired and common.answered == _answered(first) == _answered(second)
        confidence = halved if is_paired and not is_whole else self._confidence
        if is_paired and pairs.fails_less(first, second, common, confidence):
            return True
        ratio = None if is_whole else compare_estimates(first, second, confidence)
        return ratio is not None and ratio.high < 1


def _best_measured_first(side: Side) -> tuple[int, float]:
    """Weighted rows go by their shots. The narrower interval is often that of the row which missed a heavy failure."""
    return -side.evidence.weighted.answered, side.estimate(0.95).rate.precision


def _decoder(side: Side) -> str:
    return side.stored.header.fingerprint or side.stored.header.decoder


def _can_pair(first: Side, second: Side, common: Shared) -> bool:
    """A decoder that discards shots of its own has a rate over other shots."""
    tallies = (*first.evidence.tallies, *second.evidence.tallies)
    return common.answered > 0 and not any(tally.own_discards for tally in tallies)


def _answered(side: Side) -> int:
    """The shots behind its rate, or -1 if splitting or screening has a part in it."""
    evidence = side.evidence
    return evidence.weighted.answered or (evidence.drawn.shots if evidence.is_plain else -1)
