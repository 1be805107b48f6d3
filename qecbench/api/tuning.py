"""`--tune`: the best value of each sweep, chosen on shots that no measurement uses."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from qecbench.errors import InputError
from qecbench.reports import cells
from qecbench.reports.notes import TUNED
from qecbench.reports.row import Row
from qecbench.workloads.workload import Workload


class Entry(NamedTuple):
    """A decoder as typed that is to have a row, and what the row says of how it came there."""

    label: str
    note: str | None = None


def tuned(
    sweeps: list[list[str]], workloads: list[Workload], measure: Callable[[list[str], list[Workload]], list[Row]]
) -> list[list[Entry]]:
    """For each workload, one decoder of each sweep. `measure` runs decoders on workloads."""
    candidates = list(dict.fromkeys(label for sweep in sweeps if len(sweep) > 1 for label in sweep))
    if not candidates:
        raise InputError('--tune needs a sweep to choose from, such as --decoders "bposd:order=0|4|10".')
    for workload in workloads:
        if workload.recorded is not None:
            raise InputError(
                f"--tune draws shots of its own, and {workload.name} is a recording.\n"
                "Run the sweep on its first --shots N, and then the best alone with --skip-shots N."
            )
    copies = [own.replaced(for_tuning=True, labels={**(own.labels or {}), "shots": "tuning"}) for own in workloads]
    rows = {(row.workload_key, row.decoder): row for row in measure(candidates, copies)}
    lineups = []
    for copy in copies:
        chosen = [_best([rows[copy.key, label] for label in own]) if len(own) > 1 else Entry(own[0]) for own in sweeps]
        notes = dict.fromkeys(label for label, _ in chosen) | {label: note for label, note in chosen if note}
        lineups.append([Entry(*entry) for entry in notes.items()])
    return lineups


def _best(rows: list[Row]) -> Entry:
    """Among equal rates, the first. If none has a rate, the first's row will say why."""
    best = min(rows, key=lambda row: math.inf if row.ler is None else row.ler)
    options = [row.decoder.split(":") for row in rows]
    shared = set.intersection(*map(set, options))
    tried = (
        f"{':'.join(option for option in own if option not in shared)} {cells.rate(row)}"
        for own, row in zip(options, rows, strict=True)
    )
    return Entry(best.decoder, f"{TUNED}, from {'; '.join(tried)}")
