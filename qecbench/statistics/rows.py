"""From tallies to the rows of the table."""

from __future__ import annotations

import collections
import dataclasses
import math
from typing import Any

import numpy as np

from qecbench.statistics import intervals
from qecbench.store.series import Record

MIN_REPEATS = 5  # fewer give no usable interval


@dataclasses.dataclass(frozen=True)
class Row:
    """One decoder on one workload. docs/results.md defines the fields. What was not measured is None."""

    workload: str
    distance: int | None
    rounds: int | None
    p: float | None
    decoder: str
    status: str
    reason: str | None = None
    shots: int | None = None
    errors: int | None = None
    ler: float | None = None
    ler_low: float | None = None
    ler_high: float | None = None
    ler_per_round: float | None = None
    vs_baseline: float | None = None
    vs_low: float | None = None
    vs_high: float | None = None
    batch_us: float | None = None
    latency_p50_us: float | None = None
    latency_p99_us: float | None = None
    cycles_mean: float | None = None
    cycles_max: int | None = None
    hw_latency_ns: float | None = None
    clock_ns: float | None = None
    round_us: float | None = None
    baseline: str | None = None
    estimator: str | None = None
    repeats: int | None = None
    sampler: str | None = None
    decoded: int | None = None
    flags: dict[str, float] | None = None
    seconds: float | None = None
    setup_seconds: float | None = None
    timed_on: str | None = None
    code: str | None = None
    noise: str | None = None
    basis: str | None = None
    observables: int | None = None
    qubits: int | None = None
    workload_key: str | None = None
    fingerprint: str | None = None
    traceback: str | None = None
    reference: str | None = None
    compared: int | None = None
    agreed: int | None = None

    def as_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def __getitem__(self, field: str) -> Any:
        return vars(self)[field]


def make_rows(records: list[Record], baseline: str | None = None) -> list[Row]:
    """Each row is compared with the baseline on its workload: the named decoder, or else the first."""
    groups = collections.defaultdict(list)
    for record in records:
        groups[record.series.shots_key].append(record)
    rows = []
    for record in records:
        group = groups[record.series.shots_key]
        named = [other for other in group if other.series.decoder == (baseline or group[0].series.decoder)]
        rows.append(dataclasses.replace(_row(record, _latest(named)), **_agreement(record, group)))
    return rows


def _latest(records: list[Record]) -> Record | None:
    return max(records, key=lambda record: record.series.updated, default=None)


def _agreement(record: Record, group: list[Record]) -> dict[str, Any]:
    """With the decoder's reference, where that ran with the same values for the options that both have."""
    own = record.series.identity
    if "reference" not in own or not is_measured(record):
        return {}
    reference = _latest(
        [
            other
            for other in group
            if other is not record and is_measured(other) and other.series.identity["name"] == own["reference"]
            if all(own["options"].get(name, value) == value for name, value in other.series.identity["options"].items())
        ]
    )
    if reference is None or estimates(record):
        return {}
    _, only_row, only_reference, shots = paired_counts(record, reference)
    return {"reference": reference.series.decoder, "compared": shots, "agreed": shots - only_row - only_reference}


def is_measured(record: Record) -> bool:
    """The counts of a failed row are not shown: a decoder may fail on just the hard shots."""
    return record.series.status == "ok" and bool(record.tallies)


def estimates(record: Record) -> list[float]:
    return [tally.extras["estimate"] for tally in record.tallies.values() if "estimate" in tally.extras]


def cycle_counts(record: Record) -> collections.Counter[int]:
    """How many shots took each number of cycles."""
    counts: collections.Counter[int] = collections.Counter()
    for tally in record.tallies.values():
        counts.update(dict(tally.extras.get("cycles", ())))
    return counts


def paired_counts(record: Record, base: Record) -> tuple[int, int, int, int]:
    """On the shots that both decoded: both wrong, only the row wrong, only the baseline wrong, and all shots."""
    both = row_errors = base_errors = shots = 0
    for place, tally in record.tallies.items():
        other = base.tallies.get(place)
        if other is not None and other.checksum == tally.checksum:
            shared = min(tally.shots, other.shots)
            shots += shared
            if tally.errors or other.errors:
                ours, theirs = tally.failed()[:shared], other.failed()[:shared]
                both += int(np.count_nonzero(ours & theirs))
                row_errors += int(np.count_nonzero(ours))
                base_errors += int(np.count_nonzero(theirs))
    return both, row_errors - both, base_errors - both, shots


def _row(record: Record, base: Record | None) -> Row:
    series = record.series
    fields: dict[str, Any] = {
        **series.labels,
        "decoder": series.decoder,
        "status": series.status,
        "reason": series.reason,
        "traceback": series.traceback,
        "estimator": series.estimator.split()[0],
        "sampler": series.sampler,
        "workload_key": series.workload_key,
        "fingerprint": series.fingerprint or None,
    }
    if not is_measured(record):
        return Row(**fields)
    tallies = record.tallies.values()
    fields |= {
        "decoded": sum(tally.extras["decoded"] for tally in tallies),
        "seconds": round(sum(tally.seconds for tally in tallies), 3),
        "setup_seconds": round(series.setup_seconds or 0, 3),
    }
    fields |= (_estimated_rate if estimates(record) else _counted_rate)(record) | _times(series.timing)
    if fields.get("ler") is not None:
        fields["ler_per_round"] = intervals.per_round(fields["ler"], fields["rounds"], fields["observables"])
    if base is not None and is_measured(base):
        fields["baseline"] = base.series.decoder
        if ratio := compare_rates(record, base):
            fields["vs_baseline"], fields["vs_low"], fields["vs_high"] = ratio
    return Row(**fields)


def _counted_rate(record: Record) -> dict[str, Any]:
    tallies = list(record.tallies.values())
    shots, errors = sum(tally.shots for tally in tallies), sum(tally.errors for tally in tallies)
    low, high = intervals.rate_interval(errors, shots)
    fields: dict[str, Any] = {"shots": shots, "errors": errors, "ler": errors / shots, "ler_low": low, "ler_high": high}
    if cycles := cycle_counts(record):
        clock = tallies[0].extras["clock_ns"]
        fields["cycles_mean"] = sum(value * count for value, count in cycles.items()) / cycles.total()
        fields |= {"cycles_max": max(cycles), "hw_latency_ns": round(max(cycles) * clock, 6), "clock_ns": clock}
    if names := tallies[0].extras.get("flags"):
        fields["flags"] = {name: sum(t.extras.get("flags", {}).get(name, 0) for t in tallies) / shots for name in names}
    return fields


def _estimated_rate(record: Record) -> dict[str, Any]:
    values = estimates(record)
    mean = float(np.mean(values))
    if mean == 0:
        return {"repeats": len(values), "reason": "no failure was found, even at raised noise"}
    if len(values) < MIN_REPEATS:
        return {"repeats": len(values), "ler": mean, "reason": f"an interval needs {MIN_REPEATS} repeats"}
    low, high = intervals.log_interval(mean, intervals.relative_error(values), len(values) - 1)
    return {"repeats": len(values), "ler": mean, "ler_low": low, "ler_high": min(high, 1.0)}


def _times(timing: dict[str, Any] | None) -> dict[str, Any]:
    if not timing:
        return {}
    singles, batch = timing["single_us"], float(np.mean(timing["batch_us"]))
    return {
        "batch_us": round(batch, 4) if batch >= 0.01 else float(f"{batch:.3g}"),
        "latency_p50_us": round(float(np.median(singles)), 3),
        "latency_p99_us": round(float(np.quantile(singles, 0.99)), 3) if len(singles) >= 100 else None,
        "round_us": timing.get("round_us"),
        "timed_on": f"{timing['processor']} ({timing['host']})",
    }


def compare_rates(record: Record, base: Record, confidence: float = 0.95) -> tuple[float, float, float] | None:
    """The ratio to the baseline with its interval. None if the baseline made no error on shared shots."""
    ours, theirs = estimates(record), estimates(base)
    if ours:
        if min(len(ours), len(theirs)) < MIN_REPEATS or not (sum(ours) and sum(theirs)):
            return None
        ratio = float(np.mean(ours) / np.mean(theirs))
        error = 0.0 if record is base else math.hypot(*map(intervals.relative_error, (ours, theirs)))
        return ratio, *intervals.log_interval(ratio, error, min(len(ours), len(theirs)) - 1, confidence)
    if record is base:
        return (1.0, 1.0, 1.0) if any(tally.errors for tally in record.tallies.values()) else None
    both, only_row, only_base, shots = paired_counts(record, base)
    if both + only_base == 0:
        return None
    return (both + only_row) / (both + only_base), *intervals.ratio_interval(
        both, only_row, only_base, shots, confidence
    )
