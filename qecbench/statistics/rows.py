"""From tallies to the rows of the table."""

from __future__ import annotations

import collections
import dataclasses
from typing import Any

import numpy as np

from qecbench.statistics import intervals, row_fields
from qecbench.statistics.evidence import Evidence
from qecbench.statistics.ratios import compare_rates, paired_counts
from qecbench.store.series import Record
from qecbench.workloads.names import distinguishing_folders, named_by_folder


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
    notes: list[str] = dataclasses.field(default_factory=list, hash=False)
    settings: dict[str, Any] | None = dataclasses.field(default=None, hash=False)
    labels: dict[str, Any] | None = dataclasses.field(default=None, hash=False)
    auto: bool = False
    shots_drawn: int | None = None
    errors_seen: int | None = None
    discards: int | None = None
    observable_errors: list[int] | None = dataclasses.field(default=None, hash=False)
    block_ler_per_round: float | None = None
    clock_source: str | None = None
    device: str | None = None
    luts: int | None = None
    flip_flops: int | None = None
    dsps: int | None = None
    brams: int | None = None
    round_ns: float | None = None
    hw_mean_ns: float | None = None
    hw_p99_ns: float | None = None
    hw_p9999_ns: float | None = None
    readout_ns: float | None = None

    @property
    def is_plain(self) -> bool:
        """Whether the rate is the errors over the shots kept."""
        return self.estimator in (None, "monte-carlo") and self.shots_drawn in (None, self.shots)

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
        row = _row(record, _latest(named))
        rows.append(row if row.compared else dataclasses.replace(row, **_agreement(record, group)))
    return _with_folders(rows, [record.series.labels.get("path") for record in records])


def _with_folders(rows: list[Row], paths: list[str | None]) -> list[Row]:
    """Different files with one name are told apart by their folders, even if they were run on different days."""
    files = {row.workload_key: path for row, path in zip(rows, paths, strict=True) if path}
    folders = dict(zip(files, distinguishing_folders(list(files.values())), strict=True))
    return [
        dataclasses.replace(row, **named_by_folder(row.workload, row.labels, folders.get(row.workload_key, "")))
        for row in rows
    ]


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
    if reference is None or not (compared := paired_counts(record, reference))[3]:
        return {}
    _, only_row, only_reference, shots = compared
    return {"reference": reference.series.decoder, "compared": shots, "agreed": shots - only_row - only_reference}


def is_measured(record: Record) -> bool:
    """The counts of a failed row are not shown: a decoder may fail on just the hard shots."""
    return record.series.status == "ok" and bool(record.tallies)


def _row(record: Record, base: Record | None) -> Row:
    series = record.series
    fields: dict[str, Any] = {
        **{name: value for name, value in series.labels.items() if name != "path"},
        "decoder": series.decoder,
        "status": series.status,
        "reason": series.reason,
        "traceback": series.traceback,
        "estimator": series.estimator.split()[0],
        "auto": series.estimator == "auto",
        "sampler": series.sampler,
        "workload_key": series.workload_key,
        "fingerprint": series.fingerprint or None,
        "settings": series.settings or None,
        "notes": list(series.notes),
    }
    if not is_measured(record):
        return Row(**fields)
    evidence = Evidence(record.tallies.values())
    fields |= {
        "decoded": sum(tally.extras["decoded"] for tally in evidence.tallies) if series.has_shots else None,
        "seconds": round(evidence.seconds, 3),
        "setup_seconds": round(series.setup_seconds or 0, 3) if series.has_shots else None,
        "repeats": sum(tally.is_repeat for tally in evidence.tallies) or None,
    }
    fields |= _times(series.timing)
    if evidence.drawn.shots:
        fields |= row_fields.counts(record, evidence) | row_fields.sampled_rate(record, evidence)
        fields |= row_fields.hardware(record)
        fields["notes"] += row_fields.method_notes(evidence)
    else:
        fields |= row_fields.split_rate(evidence)
    if fields.get("ler") is not None:
        # sinter's CSV does not say how many observables there are. Like sinter, take one.
        conversion = fields["ler"], fields["rounds"], fields["observables"] or 1
        fields["ler_per_round"] = intervals.per_round(*conversion) if fields["observables"] else None
        fields["block_ler_per_round"] = intervals.block_per_round(*conversion)
    if base is not None and is_measured(base):
        fields["baseline"] = base.series.decoder
        if ratio := compare_rates(record, base):
            fields["vs_baseline"], fields["vs_low"], fields["vs_high"] = ratio
    return Row(**fields)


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
