"""From stored rows to the rows of the table."""

from __future__ import annotations

import collections
import dataclasses

from qecbench.estimators.catalogue import estimator_of
from qecbench.estimators.evidence import Evidence
from qecbench.estimators.ratios import compare_rates, paired_counts
from qecbench.plugins.fingerprints.identity import is_reference_of
from qecbench.reports import row_fields
from qecbench.reports.row import Row
from qecbench.store.header import StoredRow
from qecbench.workloads.names import distinguishing_folders, named_by_folder


def make_rows(stored_rows: list[StoredRow], baseline: str | None = None) -> list[Row]:
    """Each row is compared with the baseline on its workload: the named decoder, or else the first."""
    groups = collections.defaultdict(list)
    for stored in stored_rows:
        groups[stored.header.shots_key].append(stored)
    rows = []
    for stored in stored_rows:
        group, row = groups[stored.header.shots_key], _row(stored)
        if stored.is_measured:
            named = [other for other in group if other.header.decoder == (baseline or group[0].header.decoder)]
            row = _with_ratio(row, stored, _latest(named))
            row = row if row.compared else _with_agreement(row, stored, group)
        rows.append(row)
    return _with_folders(rows, [stored.header.labels.path for stored in stored_rows])


def _row(stored: StoredRow) -> Row:
    estimator = estimator_of(stored.header)
    row = row_fields.described(stored.header, estimator)
    if not stored.is_measured:
        return row
    if stored.header.has_shots:
        row = dataclasses.replace(row, seeds=sorted({seed for seed, _ in [*stored.tallies, *stored.repeats]}))
    evidence = Evidence(stored.results)
    rate = estimator.rate(evidence)
    row = row_fields.with_costs(row, stored.header, evidence)
    if rate.counts is not None:
        row = row_fields.with_counts(row, stored.header, evidence, rate.counts)
    return row_fields.with_cycles(row_fields.with_rate(row, rate), stored)


def _latest(stored_rows: list[StoredRow]) -> StoredRow | None:
    return max(stored_rows, key=lambda stored: stored.header.updated, default=None)


def _with_ratio(row: Row, stored: StoredRow, base: StoredRow | None) -> Row:
    if base is None or not base.is_measured:
        return row
    value, low, high = compare_rates(stored, base) or (None, None, None)
    return dataclasses.replace(row, baseline=base.header.decoder, vs_baseline=value, vs_low=low, vs_high=high)


def _with_agreement(row: Row, stored: StoredRow, group: list[StoredRow]) -> Row:
    """With the decoder's reference, where that ran on the same shots."""
    others = (other for other in group if other.header.key != stored.header.key and other.is_measured)
    reference = _latest([other for other in others if is_reference_of(other.header.identity, stored.header.identity)])
    if reference is None:
        return row
    _, only_row, only_reference, shots = paired_counts(stored, reference)
    agreed = shots - only_row - only_reference
    return dataclasses.replace(row, reference=reference.header.decoder, compared=shots, agreed=agreed) if shots else row


def _with_folders(rows: list[Row], paths: list[str | None]) -> list[Row]:
    """Different files with one name are told apart by their folders, even if they were run on different days."""
    files = {(row.workload_key, row.workload): path for row, path in zip(rows, paths, strict=True) if path}
    folders = dict(zip(files, distinguishing_folders(list(files.values())), strict=True))
    changes = (
        named_by_folder(row.workload, row.labels, folders.get((row.workload_key, row.workload), "")) for row in rows
    )
    return [dataclasses.replace(row, **own) for row, own in zip(rows, changes, strict=True)]
