"""Rows for other programs: CSV, JSON, and the CSV of sinter."""

from __future__ import annotations

import csv
import dataclasses
import hashlib
import io
import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from qecbench.reports import cells
from qecbench.reports.row import Row
from qecbench.store.sinter_csv import SEED_COUNT


def write_csv(header: Sequence[str], lines: Iterable[Iterable[Any]]) -> str:
    def cell(value: Any) -> Any:
        value = None if value == [] else json.dumps(value) if isinstance(value, dict | list | bool) else value
        return cells.spreadsheet_text(value) if isinstance(value, str) else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *([cell(value) for value in line] for line in lines)])
    return text.getvalue().removesuffix("\n")


def as_csv(rows: list[Row]) -> str:
    return write_csv([field.name for field in dataclasses.fields(Row)], (row.as_dict().values() for row in rows))


def as_json(rows: list[Row]) -> str:
    return json.dumps([row.as_dict() for row in rows], indent=2)


def as_sinter_csv(rows: list[Row]) -> str:
    """sinter's format holds plain counts only. Of a weighted row it gets the direct part, under `auto`."""
    lines: dict[str, list[Any]] = {}
    for row, label in zip(rows, cells.version_labels(rows), strict=True):
        if row.shots and (row.is_plain or row.auto):
            metadata = {**(row.labels or {}), "workload": row.workload, "d": row.distance, "r": row.rounds, "p": row.p}
            # sinter refuses one id for two names, or for two sets of metadata.
            named = json.dumps([row.workload_key, row.sampler, row.fingerprint, label, metadata], sort_keys=True)
            strong_id = hashlib.sha256(named.encode()).hexdigest()
            seeds = {f"{SEED_COUNT}{seed}": 1 for seed in row.seeds or ()} or ""
            # Two estimators' counts of one decoder are on the same shots, so only the larger is written.
            if strong_id not in lines or lines[strong_id][0] < row.shots:
                counts = row.shots, row.errors, row.discards or 0, row.seconds
                lines[strong_id] = [*counts, label, strong_id, metadata, seeds]
        if row.status == "ok" and not row.is_plain:
            what = "only its direct sample is written" if row.auto else "it is left out"
            where = f"{label} on {cells.workload_title(row)}"
            print(cells.printable(f"warning: {where} has a weighted rate, so {what}."), file=sys.stderr)
    header = ["shots", "errors", "discards", "seconds", "decoder", "strong_id", "json_metadata", "custom_counts"]
    return write_csv(header, lines.values())
