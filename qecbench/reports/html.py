"""One self-contained page: a sortable table, the plots, the analyses, and how the runs were made."""

from __future__ import annotations

import base64
import html
import importlib.resources
import re
import shlex
import string
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qecbench.reports import tables
from qecbench.reports.analysis import Analysis
from qecbench.reports.leaderboard import write_whole
from qecbench.reports.notes import notes
from qecbench.reports.row import Row
from qecbench.reports.sections import as_table
from qecbench.store.run_details import RunDetails


def _sort_keys(row: Row) -> dict[str, Any]:
    """What each column sorts by, under the first word of its header."""
    return {
        "workload": row.workload,
        "d": row.distance,
        "rounds": row.rounds,
        "p": row.p,
        "decoder": row.decoder,
        "estimator": row.estimator,
        "shots": row.shots_drawn or row.shots,
        "errors": row.errors if row.errors_seen is None else row.errors_seen,
        "discards": (row.discards or 0) / row.shots if row.shots else None,
        "logical": row.ler,
        "vs": row.vs_baseline,
        "rank": row.rank,
        "batch": row.batch_us,
        "single": row.native_p50_us or row.latency_p50_us,
        "cycles": row.cycles_mean,
        "max": row.hw_latency_ns,
        "clock": row.clock_source,
    }


def _table(headers: Sequence[str], lines: Sequence[Sequence[str]], keys: Sequence[Sequence[Any]] | None = None) -> str:
    """With `keys`, the table can be sorted by them."""
    label = "<button>{}</button>" if keys else "{}"
    head = "".join(f"<th>{label.format(html.escape(header))}</th>" for header in headers)
    body = []
    for index, line in enumerate(lines):
        marks = (
            [f' data-key="{html.escape(str(k))}"' if k is not None else "" for k in keys[index]]
            if keys
            else [""] * len(line)
        )
        body.append("".join(f"<td{mark}>{html.escape(cell)}</td>" for cell, mark in zip(line, marks, strict=True)))
    rows = "\n".join(f"<tr>{cells}</tr>" for cells in body)
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>\n{rows}\n</tbody></table></div>'


def _picture(path: Path) -> str:
    source = f"data:image/svg+xml;base64,{base64.b64encode(path.read_bytes()).decode()}"
    title = re.sub(r"(?<!post)-", " ", path.stem).replace(" vs ", " against ").capitalize()
    return f'<h2>{title}</h2>\n<img alt="{title}" src="{source}">'


def write_report(results: Analysis, runs: list[RunDetails], pictures: list[Path], path: Path) -> None:
    columns = tables.columns(results.rows)
    keys = [[own[header.split()[0]] for header in columns] for own in map(_sort_keys, results.rows)]
    run_lines = [
        [run.started[:19], shlex.join(run.command), str(run.seed), run.processor, versions]
        for run in runs
        for versions in [", ".join(f"{name} {version}" for name, version in run.versions.items())]
    ]
    page = string.Template(importlib.resources.files(__package__).joinpath("report.html").read_text("utf-8"))
    text = page.substitute(
        leaderboard=_table(list(columns), list(zip(*columns.values(), strict=True)), keys),
        notes="\n".join(f"<li>{html.escape(note)}</li>" for note in notes(results.rows)),
        plots="\n".join(map(_picture, pictures)),
        analyses="\n".join(
            f"<details><summary>{html.escape(section.title)}</summary>{_table(*as_table(section))}</details>"
            for section in results.sections()
            if section.lines
        ),
        runs=_table(["started (UTC)", "command", "seed", "processor", "versions"], run_lines),
    )
    write_whole(path, text)
