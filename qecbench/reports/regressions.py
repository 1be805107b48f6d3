"""Whether a newer result is significantly worse than an older one."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from qecbench.estimators import pairs, ratios
from qecbench.estimators.pairs import Side
from qecbench.reports.row import Row
from qecbench.reports.rows import make_rows
from qecbench.statistics import intervals
from qecbench.store.header import StoredRow

_FALSE_ALARMS = 0.01  # for the whole comparison, shared among its tests


@dataclasses.dataclass(frozen=True)
class Change:
    """`verdict` is `worse`, `better`, `same`, or why the two cannot be compared."""

    measure: str
    old: float | None
    new: float | None
    verdict: str


def _verdict(low: float, high: float, tolerance: float = 0.0) -> str:
    """From an interval for new / old."""
    return "worse" if low > 1 + tolerance else "better" if high < 1 / (1 + tolerance) else "same"


def changes(old: StoredRow, new: StoredRow, *, pairs: int, time_tolerance: float) -> Iterator[Change]:
    """`pairs` is how many rows are being compared in all."""
    if not old.is_measured:
        return
    if not new.is_measured:
        yield Change("status", None, None, "worse")
        return
    confidence = 1 - _FALSE_ALARMS / (4 * pairs)
    before, after = make_rows([old])[0], make_rows([new])[0]
    yield Change("error rate", before.ler, after.ler, _rate_verdict(old, new, before, after, confidence))
    yield from _time_changes(old, new, before, after, confidence, time_tolerance)
    if before.cycles_max is not None and after.cycles_max is not None:
        yield from _cycle_changes(old, new, confidence)


def _time_changes(
    old: StoredRow, new: StoredRow, before: Row, after: Row, confidence: float, tolerance: float
) -> Iterator[Change]:
    """Single shots are compared by their native times, if both rows have them."""
    first, second = old.header.timing, new.header.timing
    if not (first and second and first.single_us and second.single_us):
        return
    singles = [first.single_us, second.single_us]
    medians = before.latency_p50_us, after.latency_p50_us
    if first.native_us and second.native_us:
        singles = [[time for time, shots in own.native_us for _ in range(shots)] for own in (first, second)]
        medians = before.native_p50_us, after.native_p50_us
    for measure, samples, times in (
        ("batch µs", [first.batch_us, second.batch_us], (before.batch_us, after.batch_us)),
        ("single µs", singles, medians),
    ):
        verdict = _verdict(*_time_ratio(samples[0], samples[1], confidence), tolerance)
        if first.processor != second.processor:
            verdict = "timed on different processors"
        elif (first if verdict == "better" else second).was_busy and verdict != "same":
            verdict = "timed on a busy machine"
        yield Change(measure, *times, verdict)


def _time_ratio(old: list[float], new: list[float], confidence: float) -> tuple[float, float]:
    """An interval for the ratio of their medians."""
    first, second = (np.log(np.maximum(samples, 1e-6)) for samples in (old, new))
    error = math.sqrt(first.var(ddof=1) / len(first) + second.var(ddof=1) / len(second))
    ratio = math.exp(np.median(second) - np.median(first))
    return intervals.log_interval(ratio, error, len(first) + len(second) - 2, confidence)


def _rate_verdict(old: StoredRow, new: StoredRow, before: Row, after: Row, confidence: float) -> str:
    if not (before.is_plain and after.is_plain) or before.discards != after.discards:
        ratio = ratios.compare_estimates(Side(new), Side(old), confidence)
        return _verdict(ratio.low, ratio.high) if ratio else "too few errors or repeats"
    kept_before, kept_after = ((row.shots or 0) - (row.discards or 0) for row in (before, after))
    common = pairs.shared(Side(new), Side(old))
    only_new, only_old, shared = common.only_first.number, common.only_second.number, common.drawn
    share = 0.5  # McNemar's exact test: where just one is wrong, is it more often the new one?
    if 2 * shared < min(kept_before, kept_after):  # else the exact test for two independent rates
        only_new, only_old, share = after.errors or 0, before.errors or 0, kept_after / (kept_before + kept_after)
    low, high = intervals.rate_interval(only_new, only_new + only_old, confidence)
    return _verdict(low / share, high / share)


def _cycle_changes(old: StoredRow, new: StoredRow, confidence: float) -> Iterator[Change]:
    """On the same shots cycles are exact, so any increase counts. On others only the mean can be tested."""
    same = [
        place
        for place, tally in old.tallies.items()
        if place in new.tallies
        and tally.is_plain
        and new.tallies[place].is_plain
        and (new.tallies[place].shots, new.tallies[place].checksum) == (tally.shots, tally.checksum)
    ]
    if same and old.header.shots_key == new.header.shots_key:
        old, new = (StoredRow(stored.header, {place: stored.tallies[place] for place in same}) for stored in (old, new))
    else:
        same = []
    means, variances, maxima = [], [], []
    for counts in (old.cycle_counts(), new.cycle_counts()):
        values, weights = np.array(list(counts.items())).T
        means.append(float(np.average(values, weights=weights)))
        variances.append(0.0 if same else np.average((values - means[-1]) ** 2, weights=weights) / weights.sum())
        maxima.append(int(values.max()))
    margin, rise = intervals.normal_quantile(confidence) * math.sqrt(sum(variances)), means[1] - means[0]
    yield Change("mean cycles", means[0], means[1], _verdict(1 + rise - margin, 1 + rise + margin))
    rise = maxima[1] - maxima[0]
    yield Change("max cycles", maxima[0], maxima[1], _verdict(1 + rise, 1 + rise) if same else "different shots")
