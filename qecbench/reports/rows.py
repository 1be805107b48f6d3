"""From stored rows to the rows of the table."""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Iterator

from qecbench.estimators.catalogue import estimator_of
from qecbench.estimators.estimator import Rate
from qecbench.estimators.pairs import Side
from qecbench.estimators.ranking import Ranking
from qecbench.plugins.fingerprints.identity import is_reference_of
from qecbench.reports import row_fields
from qecbench.reports.row import Row
from qecbench.store.header import RowHeader, StoredRow
from qecbench.workloads.names import distinguishing_folders, named_by_folder


def make_rows(stored_rows: list[StoredRow], baseline: str | None = None) -> list[Row]:
    """Each row is compared with the baseline that had the same shots: the named decoder, or else the first."""
    rows: dict[int, Row] = {}
    groups = collections.defaultdict(list)
    for stored in stored_rows:
        groups[stored.header.shots_key].append(stored)
    for sides, ranking in rankings(stored_rows):
        for place, side in sides.items():
            group = groups[side.stored.header.shots_key]
            base = _latest([other for other in group if other.header.decoder == (baseline or group[0].header.decoder)])
            row = _measured(side, ranking.rate(side))
            row = _with_ratio(row, side, next((own for own in sides.values() if own.stored is base), None), ranking)
            row = row if row.compared else _with_agreement(row, side, list(sides.values()), ranking)
            rows[place] = row_fields.with_shortfalls(
                dataclasses.replace(row, rank=ranking.rank(side)), side.stored.header
            )
    listed = [rows.get(place) or _unmeasured(stored.header) for place, stored in enumerate(stored_rows)]
    return _with_folders(listed, [stored.header.labels.path for stored in stored_rows])


def rankings(stored_rows: list[StoredRow]) -> Iterator[tuple[dict[int, Side], Ranking]]:
    """For each workload, its measured rows by their places in the list."""
    workloads = collections.defaultdict(list)
    for place, stored in enumerate(stored_rows):
        if stored.is_measured:
            workloads[stored.header.workload_key].append(place)
    for places in workloads.values():
        sides = {place: Side(stored_rows[place]) for place in places}
        yield sides, Ranking(list(sides.values()))


def _unmeasured(header: RowHeader) -> Row:
    row = row_fields.described(header, estimator_of(header))
    return dataclasses.replace(row, reason="it was stopped before it had a result") if row.status == "ok" else row


def _measured(side: Side, rate: Rate) -> Row:
    stored, evidence = side.stored, side.evidence
    row = row_fields.described(stored.header, estimator_of(stored.header))
    if stored.header.has_shots:
        row = dataclasses.replace(row, seeds=sorted({seed for seed, _ in [*stored.tallies, *stored.repeats]}))
    row = row_fields.with_times(row_fields.with_costs(row, stored.header, evidence), stored)
    row = row_fields.with_difference(row, evidence)
    if rate.counts is not None:
        row = row_fields.with_counts(row, stored.header, evidence, rate.counts)
    return row_fields.with_cycles(row_fields.with_rate(row, rate), stored)


def _latest(stored_rows: list[StoredRow]) -> StoredRow | None:
    return max(stored_rows, key=lambda stored: stored.header.updated, default=None)


def _with_ratio(row: Row, side: Side, base: Side | None, ranking: Ranking) -> Row:
    if base is None:
        return row
    value, low, high = ranking.ratio(side, base) or (None, None, None)
    return dataclasses.replace(row, baseline=base.stored.header.decoder, vs_baseline=value, vs_low=low, vs_high=high)


def _with_agreement(row: Row, side: Side, others: list[Side], ranking: Ranking) -> Row:
    """With the decoder's reference, where that ran on the same shots."""
    own = side.stored.header
    others = [other for other in others if other.stored.header.shots_key == own.shots_key]
    others = [other for other in others if other.stored.header.key != own.key]
    references = [other for other in others if is_reference_of(other.stored.header.identity, own.identity)]
    reference = max(references, key=lambda other: other.stored.header.updated, default=None)
    if reference is None or not (common := ranking.shared(side, reference)).answered:
        return row
    name, agreed = reference.stored.header.decoder, common.answered - common.disagreed
    return dataclasses.replace(row, reference=name, compared=common.answered, agreed=agreed)


def _with_folders(rows: list[Row], paths: list[str | None]) -> list[Row]:
    """Different files with one name are told apart by their folders, even if they were run on different days."""
    files = {(row.workload_key, row.workload): path for row, path in zip(rows, paths, strict=True) if path}
    folders = dict(zip(files, distinguishing_folders(list(files.values())), strict=True))
    changes = (
        named_by_folder(row.workload, row.labels, folders.get((row.workload_key, row.workload), "")) for row in rows
    )
    return [dataclasses.replace(row, **own) for row, own in zip(rows, changes, strict=True)]
