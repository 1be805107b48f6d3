"""The fields of a row that it gets from its own header and results."""

from __future__ import annotations

import bisect
import collections
import dataclasses
import itertools

import numpy as np

from qecbench.decoders.api import Hardware
from qecbench.estimators.estimator import Estimator, Rate
from qecbench.estimators.evidence import Evidence
from qecbench.plugins.fingerprints.identity import reference_name
from qecbench.reports.row import Row
from qecbench.statistics import intervals, realtime
from qecbench.store.header import RowHeader, StoredRow
from qecbench.store.repeat import Repeat
from qecbench.store.tally import Sample

_SHOTS_BEYOND = 10  # a percentile is given once so many shots lie beyond it
_BUSY = "timed while the machine was busy; the next run times it again"


def described(header: RowHeader, estimator: type[Estimator]) -> Row:
    """All that a row has if it was not measured."""
    labels = header.labels
    return Row(
        labels.workload,
        labels.distance,
        labels.rounds,
        labels.p,
        header.decoder,
        header.status,
        header.reason,
        estimator=estimator.name,
        sampler=header.sampler,
        code=labels.code,
        noise=labels.noise,
        basis=labels.basis,
        observables=labels.observables,
        qubits=labels.qubits,
        workload_key=header.workload_key,
        fingerprint=header.fingerprint or None,
        traceback=header.traceback,
        notes=list(header.notes),
        settings=header.settings or None,
        labels=labels.labels,
        auto=estimator.chooses,
        choice=header.choice,
    )


def with_costs(row: Row, header: RowHeader, evidence: Evidence) -> Row:
    return dataclasses.replace(
        row,
        decoded=sum(result.decoded for result in evidence.results) if header.has_shots else None,
        seconds=round(evidence.seconds, 3),
        setup_seconds=round(header.setup_seconds or 0, 3) if header.has_shots else None,
        repeats=sum(isinstance(result, Repeat) for result in evidence.results) or None,
    )


def with_times(row: Row, stored: StoredRow) -> Row:
    if (timing := stored.header.timing) is None or not timing.single_us:
        return row
    singles = timing.single_us
    row = dataclasses.replace(
        row,
        batch_us=_rounded(float(np.mean(timing.batch_us))),
        batch_us_low=_rounded(min(timing.batch_us)),
        batch_us_high=_rounded(max(timing.batch_us)),
        latency_p50_us=round(float(np.median(singles)), 3),
        latency_p99_us=round(float(np.quantile(singles, 0.99)), 3) if len(singles) >= 100 else None,
        overhead_us=timing.overhead_us,
        round_us=timing.round_us,
        native_round_us=_rounded(float(np.mean(timing.rounds_us))) if timing.rounds_are_native else None,
        timed_on=f"{timing.processor} ({timing.host})",
        notes=[*row.notes, _BUSY] if timing.was_busy else row.notes,
    )
    if (native := realtime.latencies(stored)) is None or native.source != "native":
        return row
    return dataclasses.replace(
        row,
        native_mean_us=_rounded(native.mean),
        native_p50_us=native.quantile(0.5),
        native_p99_us=native.quantile(0.99) if native.counts.sum() >= 100 else None,
        native_p999_us=native.quantile(0.999) if native.counts.sum() >= _SHOTS_BEYOND * 1000 else None,
    )


def _rounded(microseconds: float) -> float:
    return round(microseconds, 4) if microseconds >= 0.01 else float(f"{microseconds:.3g}")


def with_counts(row: Row, header: RowHeader, evidence: Evidence, shown: Sample) -> Row:
    """Flags are counted on the direct sample, in which hard shots have no more than their share."""
    flags: collections.Counter[str] = collections.Counter()
    for tally in evidence.tallies:
        flags.update(tally.flags)
    if evidence.used_reference:
        compared, agreed = evidence.compared, evidence.compared - evidence.disagreed
        row = dataclasses.replace(row, reference=reference_name(header.identity), compared=compared, agreed=agreed)
    direct = evidence.direct.shots
    return dataclasses.replace(
        row,
        shots=shown.shots,
        errors=shown.errors,
        discards=evidence.discards,
        shots_drawn=evidence.drawn.shots,
        errors_seen=evidence.drawn.errors,
        observable_errors=_observable_errors(row.observables, evidence, shown),
        flags={name: count / direct for name, count in flags.items()} if flags and direct else None,
    )


def _observable_errors(observables: int | None, evidence: Evidence, shown: Sample) -> list[int] | None:
    if observables == 1:
        return [shown.errors]
    lists = [tally.observable_errors for tally in evidence.tallies if tally.observable_errors is not None]
    if not observables or shown != evidence.direct or len(lists) < len(evidence.tallies):
        return None
    return list(map(sum, itertools.zip_longest([0] * observables, *lists, fillvalue=0)))


def with_rate(row: Row, rate: Rate) -> Row:
    row = dataclasses.replace(row, estimator=rate.method, reason=rate.reason, notes=row.notes + rate.notes)
    if rate.value is None:
        return row
    # sinter's CSV does not say how many observables there are. Like sinter, take one.
    conversion = rate.value, row.rounds, row.observables or 1
    if rate.interval and row.observables:
        low, high = (intervals.per_round(end, row.rounds, row.observables) for end in rate.interval[1:])
        row = dataclasses.replace(row, ler_per_round_low=low, ler_per_round_high=high)
    return dataclasses.replace(
        row,
        ler=rate.value,
        ler_low=rate.interval.low if rate.interval else None,
        ler_high=rate.interval.high if rate.interval else None,
        ler_per_round=intervals.per_round(*conversion) if row.observables else None,
        block_ler_per_round=intervals.block_per_round(*conversion),
        effective_errors=_effective_errors(row, rate),
    )


def _effective_errors(row: Row, rate: Rate) -> float | None:
    if rate.interval is None:
        return None
    return row.errors if row.is_plain else round(intervals.effective_errors(rate.interval), 1)


def with_difference(row: Row, evidence: Evidence) -> Row:
    """Of the notes on shots where it differs from its reference, the shortest."""
    notes = {result.difference for result in evidence.results if result.difference}
    return dataclasses.replace(row, notes=sorted(sorted(notes), key=len)[:1] + row.notes)


def with_shortfalls(row: Row, header: RowHeader) -> Row:
    """Says so if a precision that was asked for was not reached."""
    aims = [("rate", header.precision, row.ler, row.ler_low, row.ler_high)]
    if row.baseline != row.decoder:
        aims.append(("ratio", header.ratio_precision, row.vs_baseline, row.vs_low, row.vs_high))
    notes = []
    for name, aim, value, low, high in aims:
        reached = intervals.Interval(value or 0.0, low or 0.0, high or 0.0).precision
        if aim and reached > aim * (1 + 1e-9):
            notes.append(f"the precision of {aim:g} was not reached for its {name}")
    return dataclasses.replace(row, notes=notes + row.notes)


def with_cycles(row: Row, stored: StoredRow) -> Row:
    """The mean and the percentiles are those of the direct sample. The maximum is over all that was simulated."""
    if not (cycles := stored.cycle_counts()):
        return row
    clock, shots, values = stored.clock_ns, cycles.total(), sorted(cycles)
    most = max(*cycles, *(tally.cycles_max for tally in stored.tallies.values()))
    mean = sum(value * count for value, count in cycles.items()) / shots
    reached = list(itertools.accumulate(cycles[value] for value in values))

    def exceeded_by_one_in(many: int) -> float | None:
        value = values[bisect.bisect_left(reached, shots - shots // many)]
        return round(value * clock, 6) if shots >= _SHOTS_BEYOND * many else None

    pairs = stored.work_counts()
    work = sum(own * count for (_, own), count in pairs.items())
    return dataclasses.replace(
        row,
        cycles_mean=mean,
        cycles_per_round=round(work / pairs.total() / row.rounds, 4) if pairs and row.rounds else None,
        cycles_max=most,
        clock_ns=clock,
        hw_latency_ns=round(most * clock, 6),
        hw_mean_ns=round(mean * clock, 6),
        hw_p99_ns=exceeded_by_one_in(100),
        hw_p9999_ns=exceeded_by_one_in(10_000),
        **dataclasses.asdict(stored.header.hardware or Hardware()),
    )
