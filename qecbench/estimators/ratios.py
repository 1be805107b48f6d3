"""The ratio of two rows' error rates, paired as far as they share shots."""

from __future__ import annotations

import math

import numpy as np

from qecbench.estimators.pairs import Side, covariance, shared, shared_chunks
from qecbench.estimators.repeats import MIN_REPEATS
from qecbench.statistics import intervals
from qecbench.statistics.intervals import Interval
from qecbench.store.header import StoredRow
from qecbench.store.tally import Tally


def compare_rates(row: Side, base: Side, confidence: float = 0.95, *, quotient: bool = False) -> Interval | None:
    """The ratio to the baseline. None if the baseline made no error, or either rate has no interval.

    Between direct rows it is on the shots that both decoded, unless it has to be the `quotient` of their rates.
    """
    are_direct = row.stored.header.has_shots and row.evidence.is_plain and base.evidence.is_plain
    if are_direct and (not quotient or _have_the_same_shots(row, base)):
        return _plain_ratio(row, base, confidence)
    return compare_estimates(row, base, confidence)


def _have_the_same_shots(row: Side, base: Side) -> bool:
    common = sum(min(ours.shots, theirs.shots) for _, ours, theirs in shared_chunks(row.stored, base.stored))
    return common == row.evidence.drawn.shots == base.evidence.drawn.shots


def _is_itself(stored: StoredRow, base: StoredRow) -> bool:
    """Perhaps under another name."""
    return stored is base or (stored.header.key == base.header.key and stored.results == base.results)


def compare_estimates(row: Side, base: Side, confidence: float) -> Interval | None:
    """The quotient of the two rates. Failures on shots that both counted narrow its interval."""
    ours, theirs = row.evidence, base.evidence
    if any(not evidence.drawn.shots and evidence.splitting_doubt() for evidence in (ours, theirs)):
        return None
    if not ours.drawn.shots and not theirs.drawn.shots and min(ours.repeats.count, theirs.repeats.count) >= MIN_REPEATS:
        return _ratio_of_repeats(row.stored, base.stored, confidence)
    first, second = row.estimate(confidence), base.estimate(confidence)
    if not second.rate.value or not (first.rate.value or ours.drawn.shots):
        return None
    if _is_itself(row.stored, base.stored):
        return Interval(1.0, 1.0, 1.0)
    return intervals.divided(first.rate, second.rate, covariance(row, base, (first, second)), confidence)


def _plain_ratio(row: Side, base: Side, confidence: float) -> Interval | None:
    if _is_itself(row.stored, base.stored):
        return Interval(1.0, 1.0, 1.0) if row.evidence.drawn.errors else None
    common = shared(row, base)
    both, only_row, only_base = common.both.number, common.only_first.number, common.only_second.number
    if both + only_base == 0:
        return None
    _, *sides = zip(*shared_chunks(row.stored, base.stored), strict=True)
    ours, theirs = map(_kept_share, sides)
    if not ours:
        return None
    low, high = intervals.ratio_interval(both, only_row, only_base, common.drawn, confidence)
    return Interval(*(value * theirs / ours for value in ((both + only_row) / (both + only_base), low, high)))


def _kept_share(tallies: tuple[Tally, ...]) -> float:
    """Of the shots that post-selection on detectors leaves to every decoder, those that this one keeps."""
    own = sum(tally.own_discards for tally in tallies)
    kept = sum(tally.shots - tally.discards for tally in tallies)
    return kept / (kept + own) if own else 1.0


def _ratio_of_repeats(stored: StoredRow, base: StoredRow, confidence: float) -> Interval | None:
    """Repeats with the same seed start from the same shots. Where all are so paired, their differences are used."""
    ours, theirs = ({place: each.estimate for place, each in row.repeats.items()} for row in (stored, base))
    means = [float(np.mean(list(values.values()))) for values in (ours, theirs)]
    if not all(means):
        return None
    if _is_itself(stored, base):
        return Interval(1.0, 1.0, 1.0)
    if ours.keys() == theirs.keys():
        error = intervals.relative_error([1 + ours[place] / means[0] - theirs[place] / means[1] for place in ours])
    else:
        error = math.hypot(*(intervals.relative_error(list(values.values())) for values in (ours, theirs)))
    ratio = means[0] / means[1]
    return Interval(ratio, *intervals.log_interval(ratio, error, min(len(ours), len(theirs)) - 1, confidence))
