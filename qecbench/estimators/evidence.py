"""What a row's results say about its error rate, whichever estimators made them. docs/estimators.md has the method.

Weighted shots stand alone. Other shots are hard or easy by their margin, if they were screened. The rate is the sum
of the failures on each kind, and each of the two parts comes from sampled shots or from splitting: from the one in
which a single failure counts for less.
"""

from __future__ import annotations

import collections
import dataclasses
import math
from collections.abc import Iterable

import numpy as np

from qecbench.estimators import methods
from qecbench.estimators.repeats import CHECK_CONFIDENCE, MIN_REPEATS, Repeats
from qecbench.estimators.weighted_sums import WeightedSums
from qecbench.statistics import intervals
from qecbench.statistics.intervals import Interval
from qecbench.store.header import Result
from qecbench.store.repeat import Repeat
from qecbench.store.tally import Sample, Tally


@dataclasses.dataclass(frozen=True)
class Estimate:
    """A rate as the sum of its parts.

    Attributes:
        method: One of those in `methods.py`.
        hard, easy: The failures on each kind of shot. With no `threshold`, all shots count as easy.
        hard_weight, easy_weight: What one sampled failure adds to the rate. It is 0 where splitting gives the part.
    """

    method: str
    easy: Interval
    hard: Interval = intervals.NOTHING
    threshold: float | None = None
    easy_weight: float = 0.0
    hard_weight: float = 0.0

    @property
    def rate(self) -> Interval:
        return self.easy if self.threshold is None else intervals.added(self.hard, self.easy)


def sampled_rate(sample: Sample, confidence: float) -> Interval:
    low, high = intervals.rate_interval(sample.errors, sample.shots, confidence)
    return Interval(sample.errors / max(sample.shots, 1), low, high)


class Evidence:
    """Running totals of results.

    Attributes:
        drawn: Every shot of the chunks, and the failures seen on those that were decoded.
        direct: The sample that the decoder itself answered.
        compared, disagreed: Shots that the decoder and its reference both answered, and those where they differ.
        sample: `direct`, and the shots on which the reference stood in, less any discards.
        screened: The shots that were screened, and `screened_sample` the sample among them.
        is_plain: Whether the rate is just the errors over the shots kept, all answered by the decoder itself.
    """

    def __init__(self, results: Iterable[Result] = ()) -> None:
        self.results: list[Result] = []
        self.tallies: list[Tally] = []
        self.drawn, self.direct, self.weighted = Sample(), Sample(), WeightedSums()
        self.discards = self.compared = self.disagreed = 0
        self.seconds, self.is_plain, self.used_reference = 0.0, True, False
        self._precision: float | None = None
        self._forget()
        for result in results:
            self.add(result)

    def _forget(self) -> None:
        self.sample, self.repeats = Sample(), Repeats()
        self.screened = self.screened_sample = 0
        self.screened_seconds, self.threshold = 0.0, math.inf
        self._failures: collections.Counter[tuple[int, bool]] = collections.Counter()  # by margin, and if sampled

    def add(self, result: Result) -> None:
        self.results.append(result)
        self._precision = None
        self.seconds += result.seconds
        self.is_plain &= isinstance(result, Tally) and result.is_plain
        if isinstance(result, Tally):
            self.tallies.append(result)
            self.discards += result.discards
            self.drawn = self.drawn.plus(Sample(result.shots, result.errors))
            self.direct = self.direct.plus(result.direct)
        trusted = not self.disagreed
        if result.reference is not None:
            self.used_reference = True
            self.compared += result.reference.compared
            self.disagreed += result.reference.disagreed
        if trusted and self.disagreed:
            self._forget()
            for earlier in self.results[:-1]:
                self._weigh(earlier)
        self._weigh(result)

    def _counts(self, result: Result) -> bool:
        """One disagreement ends the trust in a reference. Only the decoder's own sample of such a chunk is left."""
        return not (self.disagreed and result.reference is not None)

    def _weigh(self, result: Result) -> None:
        if isinstance(result, Repeat):
            if self._counts(result):
                self.repeats.add(result)
        elif result.weighing is not None:
            self.weighted.add(result)
            self.seconds += result.weighing.pilot_seconds
            self.sample = self.sample.plus(Sample(result.direct.shots - result.discards, result.direct.errors))
        elif not self._counts(result):
            self.sample = self.sample.plus(result.direct)
        elif (screen := result.screen) is None:
            self.sample = self.sample.plus(Sample(result.shots - result.discards, result.errors))
        else:
            self.sample = self.sample.plus(Sample(screen.sampled, sum(each.sampled for each in screen.failures)))
            if screen.threshold is not None:
                self.screened += result.shots
                self.screened_sample += screen.sampled
                self.screened_seconds += result.seconds
                self.threshold = min(self.threshold, screen.threshold)
                self._failures.update((failure.margin, bool(failure.sampled)) for failure in screen.failures)

    def splitting_doubt(self) -> str | None:
        """How sampled shots contradict the splitting repeats, if they do."""
        if not self.repeats.found:
            return None
        if collapse := self.repeats.collapse():
            return collapse
        comparisons = [("shots", self.sample, self.repeats.rate(CHECK_CONFIDENCE))]
        if self.screened:
            hard, easy = self._strata()
            comparisons += [
                ("hard shots", hard, self.repeats.rate(CHECK_CONFIDENCE, below=self.threshold)),
                ("easy shots", easy, self.repeats.rate(0.95, at_least=self.threshold)),
            ]
        for kind, sample, split in comparisons:
            sampled = sampled_rate(sample, 0.99)
            if sampled.low > split.high or sampled.high < split.low:
                return f"on {kind}, sampling gives a rate of {sampled.value:.2g} and splitting {split.value:.2g}"
        return self.repeats.failed_check()

    def _strata(self) -> tuple[Sample, Sample]:
        failures = self._failures.items()
        hard = sum(count for (margin, _), count in failures if margin < self.threshold)
        easy = sum(count for (margin, sampled), count in failures if sampled and margin >= self.threshold)
        return Sample(self.screened, hard), Sample(self.screened_sample, easy)

    def estimate(self, confidence: float = 0.95) -> Estimate:
        if self.weighted.drawn:
            return self._weighted_estimate(confidence)
        # The number of sampled shots that would tell as much as the splitting repeats do.
        split_shots = self.repeats.equivalent_shots if self.repeats.found and not self.splitting_doubt() else 0.0
        if self.screened <= max(split_shots, self.sample.shots) or self.sample.shots > max(
            split_shots, 2 * self.screened_sample
        ):
            if split_shots > self.sample.shots:
                return Estimate(methods.SPLITTING, self.repeats.rate(confidence))
            return Estimate(
                methods.DIRECT, sampled_rate(self.sample, confidence), easy_weight=1 / max(self.sample.shots, 1)
            )
        hard, easy = self._strata()
        if split_shots > self.screened_sample:
            name, rest, weight = methods.HYBRID, self.repeats.rate(confidence, at_least=self.threshold), 0.0
        else:
            name, rest, weight = methods.SCREENED, sampled_rate(easy, confidence), 1 / max(self.screened_sample, 1)
        return Estimate(name, rest, sampled_rate(hard, confidence), self.threshold, weight, 1 / self.screened)

    def _weighted_estimate(self, confidence: float) -> Estimate:
        """A decoder's discards are counted on the ordinary shots."""
        rate, kept = (
            self.weighted.rate(confidence),
            sampled_rate(Sample(self.direct.shots, self.sample.shots), confidence),
        )
        if not self.discards or not kept.value:
            return Estimate(methods.IMPORTANCE, rate, easy_weight=1 / self.weighted.drawn)
        rate = intervals.divided(rate, kept, 0.0, confidence)
        return Estimate(methods.IMPORTANCE, rate, easy_weight=1 / (self.weighted.drawn * kept.value))

    @property
    def has_looked(self) -> bool:
        """Whether it may stop on its precision. Weighted shots first have to look for failures with no chain."""
        return not self.weighted.drawn or self.weighted.has_looked(self.seconds)

    def precision(self) -> float:
        """How well the rate is resolved: its 95% interval lies within a factor of one more than this."""
        if self._precision is None:
            estimate = self.estimate()
            too_few = estimate.method in (methods.SPLITTING, methods.HYBRID) and self.repeats.count < MIN_REPEATS
            self._precision = math.inf if too_few else estimate.rate.precision
        return self._precision

    def weights(self, tally: Tally, estimate: Estimate) -> dict[int, float]:
        """What each failing shot of a chunk adds to the rate."""
        if not tally.errors or not self._counts(tally):
            return {}
        screen = tally.screen
        if estimate.threshold is None:
            if screen is None:
                return dict.fromkeys(np.flatnonzero(tally.failed()).tolist(), estimate.easy_weight)
            return {shot: estimate.easy_weight for shot, _, sampled in screen.failures if sampled}
        if screen is None or screen.threshold is None:
            return {}
        return {
            shot: estimate.hard_weight if margin < estimate.threshold else estimate.easy_weight * sampled
            for shot, margin, sampled in screen.failures
        }
