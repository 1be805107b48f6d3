"""Rows as a table, for the terminal, markdown or LaTeX; and the choice among all formats."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence

from qecbench.errors import unknown_name
from qecbench.reports import cells, exports
from qecbench.reports.latex import comments
from qecbench.reports.layout import WIDTH, Table, fits, render, wrap
from qecbench.reports.notes import brief_notes, notes
from qecbench.reports.row import Row

_WORKLOAD = ("workload", "d", "rounds", "p")
_RATES = ("estimator", "logical error rate", "vs ", "rank")  # how these headers start


def format_rows(rows: Sequence[Row], form: str = "table", *, width: int = WIDTH) -> str:
    """Rows as text.

    Args:
        rows: What `run` or `report` returned.
        form: `table`, `markdown`, `latex`, `csv`, `json` or `sinter`.
        width: The most characters on a line of `table`.
    """
    if form == "table":
        return _terminal(list(rows), width)
    if form not in _FORMATS:
        raise unknown_name("format", form, ["table", *_FORMATS])
    return _FORMATS[form](list(rows))


def _pair(first: str, second: str) -> str:
    return cells.MISSING if first == cells.MISSING else f"{first}/{second}"


def _single(row: Row) -> str:
    """The native time where there is one. A time through Python is marked."""
    if row.native_p50_us is not None:
        return _pair(cells.number(row.native_p50_us), cells.number(row.native_p99_us))
    return _pair(cells.number(row.latency_p50_us), cells.number(row.latency_p99_us)) + "*" * row.is_timed_in_python


def _label(value: float | None) -> str:
    return cells.MISSING if value is None else f"{value:g}"


def columns(rows: list[Row]) -> dict[str, list[str]]:
    """The cells by header. A line break in a header is for the terminal."""
    baselines = {row.baseline for row in rows if row.baseline}
    baseline = baselines.pop() if len(baselines) == 1 else "baseline"
    table = {
        "workload": [cells.workload_name(row) for row in rows],
        "d": [_label(row.distance) for row in rows],
        "rounds": [_label(row.rounds) for row in rows],
        "p": [_label(row.p) for row in rows],
        "decoder": cells.decoder_labels(rows),
        "estimator": [row.estimator or cells.MISSING if row.status == "ok" else cells.MISSING for row in rows],
        **_counts(rows),
        "logical error rate\n[95% interval]": [cells.rate(row) for row in rows],
        f"vs {cells.printable(baseline) if len(baseline) < 14 else 'baseline'}\n[95% interval]": list(
            map(cells.ratio, rows)
        ),
        "rank": [cells.count(row.rank) for row in rows],
        "batch\nµs": [cells.number(row.batch_us) for row in rows],
        "single µs\np50/p99": [_single(row) for row in rows],
    }
    if any(row.cycles_max is not None for row in rows):
        table["cycles\nmean/max"] = [_pair(cells.number(row.cycles_mean), str(row.cycles_max)) for row in rows]
        table["max\nns"] = [cells.number(row.hw_latency_ns) for row in rows]
        table["clock"] = [row.clock_source or cells.MISSING for row in rows]
    return table


def _counts(rows: list[Row]) -> dict[str, list[str]]:
    """Where a rate is not errors over shots, the headers say so."""
    plain = all(row.is_plain or row.shots is None for row in rows)
    shots, errors = [], []
    for row in rows:
        drawn = row.shots_drawn or row.shots
        count = cells.count(drawn) if plain or not drawn or drawn < 10**5 else cells.scientific(drawn)
        shots.append(f"{row.repeats} repeats" if row.repeats and not drawn else count)
        errors.append(cells.count(row.errors if row.errors_seen is None else row.errors_seen))
    table = {"shots" if plain else "shots\ndrawn": shots, "errors" if plain else "errors\nseen": errors}
    if any(row.discards for row in rows):
        table["discards"] = [f"{(row.discards or 0) / row.shots:.1%}" if row.shots else cells.MISSING for row in rows]
    return table


def _as_table(table: dict[str, list[str]]) -> Table:
    return list(table), [list(line) for line in zip(*table.values(), strict=True)]


def _with_caption(rows: list[Row]) -> tuple[dict[str, list[str]], dict[str, str]]:
    """The columns that differ between rows, and the words for what all share."""
    table, shared = columns(rows), {}
    if table["rounds"] == table["d"] and len(set(table["d"])) > 1:
        table["rounds"] = ["d"] * len(rows)
    for name in (*_WORKLOAD, "estimator", "clock"):
        values = set(table.get(name, ()))
        if name not in _WORKLOAD and len(values) > 1:
            values.discard(cells.MISSING)
        if len(values) == 1:
            del table[name]
            if (value := values.pop()) != cells.MISSING:
                shared[name] = value if name == "workload" else f"{name}={value}"
    if any(row.is_timed_in_python for row in rows):
        shared["*"] = "(* includes a Python call)"
    return table, shared


def _terminal(rows: list[Row], width: int) -> str:
    """A table that is too wide is cut by column, or else by workload."""
    table, shared = _with_caption(rows)
    if _fitting(table, width) or not table.keys() & set(_WORKLOAD):
        parts = [_captioned(table, [*shared.values()], width)]
    else:
        parts, start = [], 0
        caption = [text for name, text in shared.items() if name not in _WORKLOAD]
        for title, group in itertools.groupby(map(cells.workload_title, rows)):
            end = start + len(list(group))
            own = {name: column[start:end] for name, column in table.items() if name not in _WORKLOAD}
            parts.append(_captioned(own, [title, *caption], width))
            start = end
    return "\n\n".join(filter(None, [*parts, brief_notes(rows, width)]))


def _halves(table: dict[str, list[str]]) -> list[Table]:
    """Its rates, and then its other columns."""
    keys = (*_WORKLOAD, "decoder")
    rates = {name: column for name, column in table.items() if name in keys or name.startswith(_RATES)}
    others = {name: column for name, column in table.items() if name in keys or name not in rates}
    return [_as_table(rates), _as_table(others)]


def _fitting(table: dict[str, list[str]], width: int) -> list[Table]:
    """The table whole, or else in halves. Empty if neither fits."""
    for choice in ([_as_table(table)], _halves(table)):
        if all(fits(part, width) for part in choice):
            return choice
    return []


def _captioned(table: dict[str, list[str]], caption: list[str], width: int) -> str:
    body = "\n\n".join(render(part, "table", width) for part in _fitting(table, width) or _halves(table))
    return f"{wrap([' '.join(caption)], width)}\n{body}".lstrip("\n")


def _markdown(rows: list[Row]) -> str:
    listed = "\n".join(f"- {cells.markdown_text(note)}" for note in notes(rows))
    return "\n\n".join(filter(None, [render(_as_table(columns(rows)), "markdown"), listed]))


def _latex(rows: list[Row]) -> str:
    """Empty columns are left out. The caption and the notes are comments."""
    table, shared = _with_caption(rows)
    table = {name: column for name, column in table.items() if set(column) != {cells.MISSING}}
    caption = comments([" ".join(shared.values())] if shared else [])
    return "\n".join([*caption, render(_as_table(table), "latex"), *comments(notes(rows))])


_FORMATS: dict[str, Callable[[list[Row]], str]] = {
    "markdown": _markdown,
    "latex": _latex,
    "csv": exports.as_csv,
    "json": exports.as_json,
    "sinter": exports.as_sinter_csv,
}
