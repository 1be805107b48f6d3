"""The notes under a table: what its cells have no room for."""

from __future__ import annotations

import collections
import enum
from collections.abc import Iterator

from qecbench.decoders.comparison import DIFFERS
from qecbench.estimators import methods
from qecbench.reports import cells
from qecbench.reports.layout import wrap
from qecbench.reports.row import Row

TUNED = "chosen on shots of its own"

_LISTED_OBSERVABLES = 24
_TERMINAL_LINES = 4


class _Kind(enum.IntEnum):
    """In the order in which a terminal's few lines go to them."""

    REASON = enum.auto()  # why a row has no rate, why it is in doubt, or what it was chosen from
    WARNING = enum.auto()
    LEGEND = enum.auto()
    LOAN = enum.auto()
    DETAIL = enum.auto()
    ROUTINE = enum.auto()  # a legend says the gist of it


def _provenance(row: Row) -> list[str]:
    facts = []
    if row.cycles_max is not None and row.decoded is not None:
        facts.append(f"{row.decoded:,} shots {'decoded' if row.cycles_source == 'reported' else 'simulated'}")
    if row.compared:
        facts.append(f"agrees with {row.reference} on {row.agreed:,} of {row.compared:,}")
    if row.settings:
        facts.append(" ".join(f"{name}={value}" for name, value in row.settings.items()))
    if row.observable_errors and len(row.observable_errors) > 1:
        facts.append(f"errors by observable: {', '.join(map(str, row.observable_errors[:_LISTED_OBSERVABLES]))}")
        if len(row.observable_errors) > _LISTED_OBSERVABLES:
            facts[-1] += " and more"
        if row.block_ler_per_round:
            facts.append(f"block rate per round {cells.scientific(row.block_ler_per_round)}")
    return facts


def _placement(row: Row) -> str:
    area = {"LUTs": row.luts, "flip-flops": row.flip_flops, "DSPs": row.dsps, "block RAMs": row.brams}
    used = ", ".join(f"{count:,} {name}" for name, count in area.items() if count is not None)
    how = "placed and routed" if row.clock_source == "placed" else "reported by its user"
    where, clock = f" on the {row.device}" if row.device else "", f" at {row.clock_ns:g} ns" if row.clock_ns else ""
    return f"{how}{where}{clock}" + (f", with {used}" if used else "")


def _reaction(row: Row) -> str:
    times = {"mean": row.hw_mean_ns, "99%": row.hw_p99_ns, "99.99%": row.hw_p9999_ns, "most": row.hw_latency_ns}
    known = ", ".join(f"{name} {cells.number(ns)} ns" for name, ns in times.items() if ns is not None)
    pace = f"rounds {row.round_ns:g} ns apart"
    if row.readout_ns:
        return f"reaction time from the data readout, {row.readout_ns:g} ns after the last round, with {pace}: {known}"
    readout = " and the data readout in the last" * (row.readout_ns == 0)
    return f"reaction time from the end of the last round, with {pace}{readout}: {known}"


def _of_row(row: Row) -> Iterator[tuple[_Kind, str]]:
    if row.reason:
        yield _Kind.REASON, f"{'' if row.status == 'ok' else row.status + ': '}{row.reason[:1000]}"
    if row.flags and any(row.flags.values()):
        yield _Kind.WARNING, ", ".join(f"{name} {100 * share:.3g}%" for name, share in row.flags.items())
    if facts := _provenance(row):
        yield _Kind.WARNING if row.agreed != row.compared else _Kind.DETAIL, "; ".join(facts)
    for note in row.notes:
        is_loan, is_routine = note.startswith(methods.BORROWS), note.startswith(methods.IMPORTANCE_ASSUMES)
        usual = _Kind.REASON if note.startswith((TUNED, f"{DIFFERS} ")) else _Kind.WARNING
        yield _Kind.LOAN if is_loan else _Kind.ROUTINE if is_routine else usual, note
    if row.cycles_source == "reported" and row.cycles_max is not None:
        yield _Kind.WARNING, "its cycles are reported by its plugin, and were not simulated by qecbench"
    if row.clock_source in ("placed", "reported"):
        yield _Kind.DETAIL, _placement(row)
    if row.round_ns is not None:
        yield _Kind.DETAIL, _reaction(row)
    if row.native_round_us is not None:
        yield _Kind.DETAIL, f"streaming takes {cells.number(row.native_round_us)} µs per round"
    elif row.round_us is not None:
        yield _Kind.DETAIL, f"streaming takes {cells.number(row.round_us)} µs per round, through Python"


def _of_table(rows: list[Row]) -> Iterator[tuple[_Kind, str]]:
    for legend in methods.legends({row.estimator for row in rows if row.status == "ok"}):
        yield _Kind.LEGEND, legend
    simulated = [row for row in rows if row.cycles_max is not None and row.cycles_source != "reported"]
    if assumed := [row for row in rows if row.clock_ns and row.clock_source not in ("placed", "reported")]:
        periods = " and ".join(f"{clock:g}" for clock in sorted({row.clock_ns or 0 for row in assumed}))
        cycles = "" if any(row.cycles_source == "reported" for row in rows) else "Cycles are simulated. "
        yield _Kind.LEGEND, f"{cycles}The clock period ({periods} ns) is an assumption, not a timing result."
    if any(row.decoded is not None and row.is_plain and row.decoded < (row.shots or 0) for row in simulated):
        yield _Kind.DETAIL, "A shot that was not simulated has the syndrome of one that was, and takes its answer."
    for title, choice in dict.fromkeys((cells.workload_title(row), row.choice) for row in rows if row.choice):
        yield _Kind.DETAIL, f"{title}: {choice}."


def notes(rows: list[Row]) -> list[str]:
    """All of them, in the order of the rows."""
    lines = [text for _, text in _shared(rows, brief=False)]
    if any(row.is_timed_in_python for row in rows):
        lines.append("A time with an asterisk includes a call from Python. Native times do not.")
    return lines + [text for _, text in _of_table(rows)]


def _shared(rows: list[Row], *, brief: bool) -> list[tuple[_Kind, str]]:
    """The rows' notes. Rows that have the same one share it."""
    places = collections.defaultdict(list)
    for row, label in zip(rows, cells.decoder_labels(rows), strict=True):
        for kind, text in _of_row(row):
            is_cut = brief and kind == _Kind.LOAN
            gist = text.rpartition(" on all ")[0] + " on every shot that both decoded" if is_cut else text
            places[kind, gist].append((label, cells.workload_title(row)))
    return [(kind, f"{_where(own, rows)}: {text}") for (kind, text), own in places.items()]


def brief_notes(rows: list[Row], width: int) -> str:
    """Why any row has no rate, and then the most important notes, in a few lines."""
    listed = [*_shared(rows, brief=True), *_of_table(rows)]
    listed.sort(key=lambda note: note[0])
    reasons = wrap([text for kind, text in listed if kind == _Kind.REASON], width).splitlines()
    rest = [wrap([text], width).splitlines() for kind, text in listed if kind != _Kind.REASON]
    if sum(map(len, rest)) <= _TERMINAL_LINES:
        return "\n".join(reasons + [line for note in rest for line in note])
    lines: list[str] = []
    while len(lines) + len(rest[0]) < _TERMINAL_LINES:
        lines += rest.pop(0)
    lines = lines or rest[0][: _TERMINAL_LINES - 1]
    return "\n".join([*reasons, *lines, f"{len(rest)} more: see --format markdown."])


def _where(places: list[tuple[str, str]], rows: list[Row]) -> str:
    """Some rows, by their decoders and workloads."""
    labels, titles = (list(dict.fromkeys(column)) for column in zip(*places, strict=True))
    if len(labels) * len(titles) > len(places):
        return ", ".join(f"{label} on {title}" for label, title in places)
    is_everywhere = 1 < len(titles) == len(set(map(cells.workload_title, rows)))
    return ", ".join(labels) + ("" if is_everywhere else f" on {', '.join(titles)}")
