"""Several stores, and any of sinter's CSV files, as one."""

import collections
import copy
from collections.abc import Iterable
from pathlib import Path

from qecbench.errors import InputError
from qecbench.store.header import StoredRow
from qecbench.store.run_details import RunDetails
from qecbench.store.sinter_csv import read_sinter_csvs
from qecbench.store.sqlite import Store, is_sqlite
from qecbench.workloads.workload import Workload


def read_stores(places: Iterable[Path]) -> tuple[list[StoredRow], list[RunDetails]]:
    """The merged rows, and the details of every run that made them."""
    stored_rows, runs, tables = [], [], []
    for place in places:
        if place.is_file() and not is_sqlite(place):
            tables.append(place)
            continue
        with Store.for_reading(place) as store:
            stored_rows += store.rows()
            runs += [run for run in store.runs() if run not in runs]
    return merge(stored_rows + read_sinter_csvs(dict.fromkeys(tables))), runs


def read_workload(places: Iterable[Path], key: str, name: str) -> Workload:
    """From the first store that has it. `name` is for the message if none has."""
    for place in places:
        if place.is_dir() or is_sqlite(place):
            with Store.for_reading(place) as store:
                if workload := store.workload(key):
                    return workload
    raise InputError(
        f"the store does not hold the circuit or model of {name}, as those of earlier releases do not.\n"
        "Repeat the run's command with the same --out, which adds it and keeps the counts."
    )


def merge(stored_rows: Iterable[StoredRow]) -> list[StoredRow]:
    """A chunk that two stores share counts once. Rows come out grouped by workload, in the order first run."""
    copies: dict[str, list[StoredRow]] = collections.defaultdict(list)
    for stored in sorted(stored_rows, key=lambda stored: stored.header.updated):
        copies[stored.header.key].append(stored)
    merged = {key: _joined(own) for key, own in copies.items()}
    named = [stored for whole in merged.values() for stored in whole.under_each_name()]
    superseded = set()  # attempts in which a decoder could not be built, where it has been since
    for header in (stored.header for stored in named if stored.header.fingerprint):
        if (attempt := merged.get(header.unbuilt_key)) and attempt.header.updated < header.updated:
            superseded.add(header.unbuilt_key)
    ordered = sorted((row for row in named if row.header.key not in superseded), key=lambda row: row.header.position)
    groups = {key: n for n, key in enumerate(dict.fromkeys(map(_table, ordered)))}
    return sorted(ordered, key=lambda stored: groups[_table(stored)])


def _table(stored: StoredRow) -> tuple[object, ...]:
    return stored.header.shots_key, stored.header.labels.workload


def _joined(copies: list[StoredRow]) -> StoredRow:
    """The copies of one row, oldest first. A failed attempt hides its own counts, and no others."""
    whole = StoredRow(copy.deepcopy(copies[-1].header))
    header, tallies, repeats = whole.header, whole.tallies, whole.repeats
    for stored in copies:
        finished = _finished(stored)
        repeats.update(finished.repeats | repeats)
        for place, tally in finished.tallies.items():
            if place not in tallies or tallies[place].shots < tally.shots:
                tallies[place] = tally
        for name in stored.header.names:
            header.add_name(name)
    timings = [stored.header.timing for stored in reversed(copies) if stored.header.timing]
    header.timing = min(timings, key=lambda timing: timing.was_busy, default=None)
    failures = [stored.header for stored in copies if stored.header.status != "ok" or stored.header.failed_after]
    if failures and (tallies or repeats):
        cause = f" ({failures[-1].reason})" if failures[-1].reason else ""
        header.notes = [*header.notes, f"another attempt did not finish, and its counts are left out{cause}"]
        header.status, header.reason, header.traceback = "ok", None, failures[-1].traceback
    return whole


def _finished(stored: StoredRow) -> StoredRow:
    """A decoder may fail on just the hard shots, so the counts of an attempt that failed would flatter it."""
    header, limits = stored.header, stored.header.failed_after
    if header.status != "ok" and not header.failed_after:  # an earlier format does not say which attempt it was
        return StoredRow(header)
    return StoredRow(
        header,
        {(seed, i): t for (seed, i), t in stored.tallies.items() if seed not in limits or i < limits[seed].tallies},
        {(seed, i): r for (seed, i), r in stored.repeats.items() if seed not in limits or i < limits[seed].repeats},
    )
