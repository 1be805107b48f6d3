"""Several stores, and any of sinter's CSV files, as one."""

from collections.abc import Iterable
from pathlib import Path

import msgspec

from qecbench.store.header import StoredRow
from qecbench.store.run_details import RunDetails
from qecbench.store.sinter_csv import read_sinter_csv
from qecbench.store.sqlite import Store, is_sqlite


def read_stores(places: Iterable[Path]) -> tuple[list[StoredRow], list[RunDetails]]:
    """The merged rows, and the details of every run that made them."""
    stored_rows, runs = [], []
    for place in places:
        if place.is_file() and not is_sqlite(place):
            stored_rows += read_sinter_csv(place)
            continue
        with Store.for_reading(place) as store:
            stored_rows += store.rows()
            runs += [run for run in store.runs() if run not in runs]
    return merge(stored_rows), runs


def merge(stored_rows: Iterable[StoredRow]) -> list[StoredRow]:
    """A chunk that two stores share counts once. Rows come out grouped by workload, in the order first run."""
    merged: dict[str, StoredRow] = {}
    for stored in sorted(stored_rows, key=lambda stored: stored.header.updated):
        earlier = merged.get(stored.header.key)
        if earlier is not None:
            tallies = dict(earlier.tallies)
            for place, tally in stored.tallies.items():
                if place not in tallies or tallies[place].shots < tally.shots:
                    tallies[place] = tally
            timing = earlier.header.timing if stored.header.timing is None else stored.header.timing
            position = min(earlier.header.position, stored.header.position)
            header = msgspec.structs.replace(stored.header, timing=timing, position=position)
            stored = StoredRow(header, tallies, stored.repeats | earlier.repeats)
        merged[stored.header.key] = stored
    for stored in list(merged.values()):
        if stored.header.fingerprint:
            attempt = merged.get(stored.header.unbuilt_key)
            if attempt and attempt.header.updated < stored.header.updated:
                del merged[attempt.header.key]
    ordered = sorted(merged.values(), key=lambda stored: stored.header.position)
    groups = {key: n for n, key in enumerate(dict.fromkeys(stored.header.shots_key for stored in ordered))}
    return sorted(ordered, key=lambda stored: groups[stored.header.shots_key])
