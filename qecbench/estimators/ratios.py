"""The ratio of two rows' error rates, paired as far as they share shots."""

from __future__ import annotations

import math

import numpy as np

from qecbench.estimators.evidence import Evidence
from qecbench.estimators.repeats import MIN_REPEATS
from qecbench.statistics import intervals
from qecbench.statistics.intervals import Interval
from qecbench.store.header import StoredRow
from qecbench.store.tally import Tally


def compare_rates(stored: StoredRow, base: StoredRow, confidence: float = 0.95) -> Interval | None:
    """The ratio to the baseline. None if the baseline made no error, or either rate has no interval."""
    if stored.header.has_shots and _is_plain(stored) and _is_plain(base):
        return _plain_ratio(stored, base, confidence)
    return compare_estimates(stored, base, confidence)


def _is_itself(stored: StoredRow, base: StoredRow) -> bool:
    """Perhaps under another name."""
    return stored is base or (stored.header.key == base.header.key and stored.results == base.results)


def _is_plain(stored: StoredRow) -> bool:
    return not stored.repeats and all(tally.is_plain for tally in stored.tallies.values())


def compare_estimates(stored: StoredRow, base: StoredRow, confidence: float) -> Interval | None:
    """The quotient of the two rates. Failures on shots that both counted narrow its interval."""
    ours, theirs = Evidence(stored.results), Evidence(base.results)
    if not ours.drawn.shots and not theirs.drawn.shots:
        if any(evidence.splitting_doubt() for evidence in (ours, theirs)):
            return None
        if min(ours.repeats.count, theirs.repeats.count) >= MIN_REPEATS:
            return _ratio_of_repeats(stored, base, confidence)
    first, second = ours.estimate(confidence), theirs.estimate(confidence)
    if not second.rate.value or not (first.rate.value or ours.drawn.shots):
        return None
    if _is_itself(stored, base):
        return Interval(1.0, 1.0, 1.0)
    covariance = 0.0
    for tally, other in _shared_chunks(stored, base):
        if tally.errors and other.errors:
            weights, other_weights = ours.weights(tally, first), theirs.weights(other, second)
            covariance += sum(weight * other_weights.get(shot, 0.0) for shot, weight in weights.items())
    return intervals.divided(first.rate, second.rate, covariance, confidence)


def paired_counts(stored: StoredRow, base: StoredRow) -> tuple[int, int, int, int]:
    """On the shots that both decoded: both wrong, only the row wrong, only the baseline wrong, and all shots."""
    both = row_errors = base_errors = shots = 0
    for tally, other in _shared_chunks(stored, base):
        if tally.is_plain and other.is_plain:
            shared = min(tally.shots, other.shots)
            shots += shared
            if tally.errors or other.errors:
                ours, theirs = tally.failed()[:shared], other.failed()[:shared]
                both += int(np.count_nonzero(ours & theirs))
                row_errors += int(np.count_nonzero(ours))
                base_errors += int(np.count_nonzero(theirs))
    return both, row_errors - both, base_errors - both, shots


def _shared_chunks(stored: StoredRow, base: StoredRow) -> list[tuple[Tally, Tally]]:
    if not (stored.header.has_shots and base.header.has_shots):
        return []
    pairs = ((tally, base.tallies.get(place)) for place, tally in stored.tallies.items())
    return [(tally, other) for tally, other in pairs if other is not None and other.checksum == tally.checksum]


def _plain_ratio(stored: StoredRow, base: StoredRow, confidence: float) -> Interval | None:
    if _is_itself(stored, base):
        return Interval(1.0, 1.0, 1.0) if any(tally.errors for tally in stored.tallies.values()) else None
    both, only_row, only_base, shots = paired_counts(stored, base)
    ours, theirs = (_kept_share(side) for side in zip(*_shared_chunks(stored, base), strict=True)) if shots else (0, 0)
    if both + only_base == 0 or not ours:
        return None
    low, high = intervals.ratio_interval(both, only_row, only_base, shots, confidence)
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
