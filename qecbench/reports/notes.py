"""The notes under a table: what its cells have no room for."""

from __future__ import annotations

from qecbench.estimators.methods import legends
from qecbench.reports import cells
from qecbench.reports.row import Row

_LISTED_OBSERVABLES = 24


def _provenance(row: Row) -> list[str]:
    facts = []
    if row.cycles_max is not None and row.decoded is not None:
        facts.append(f"{row.decoded:,} shots simulated")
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
    return facts + row.notes


def _placement(row: Row) -> str:
    area = {"LUTs": row.luts, "flip-flops": row.flip_flops, "DSPs": row.dsps, "block RAMs": row.brams}
    used = ", ".join(f"{count:,} {name}" for name, count in area.items() if count is not None)
    return f"placed and routed on the {row.device} at {row.clock_ns:g} ns" + (f", with {used}" if used else "")


def _reaction(row: Row) -> str:
    times = {"mean": row.hw_mean_ns, "99%": row.hw_p99_ns, "99.99%": row.hw_p9999_ns, "most": row.hw_latency_ns}
    known = ", ".join(f"{name} {cells.number(ns)} ns" for name, ns in times.items() if ns is not None)
    pace = f"rounds {row.round_ns:g} ns apart"
    if row.readout_ns:
        return f"reaction time from the data readout, {row.readout_ns:g} ns after the last round, with {pace}: {known}"
    readout = " and the data readout in the last" * (row.readout_ns == 0)
    return f"reaction time from the end of the last round, with {pace}{readout}: {known}"


def notes(rows: list[Row]) -> list[str]:
    lines = []
    for row, label in zip(rows, cells.decoder_labels(rows), strict=True):
        where = f"{label} on {cells.workload_title(row)}"
        if row.reason:
            lines.append(f"{where}: {'' if row.status == 'ok' else row.status + ': '}{row.reason[:1000]}")
        if row.flags and any(row.flags.values()):
            lines.append(f"{where}: " + ", ".join(f"{name} {100 * share:.3g}%" for name, share in row.flags.items()))
        if facts := _provenance(row):
            lines.append(f"{where}: {'; '.join(facts)}")
        if row.clock_source == "placed":
            lines.append(f"{where}: {_placement(row)}")
        if row.round_ns is not None:
            lines.append(f"{where}: {_reaction(row)}")
        if row.round_us is not None:
            lines.append(f"{where}: streaming takes {cells.number(row.round_us)} µs per round")
    if clocks := sorted({row.clock_ns for row in rows if row.clock_ns and row.clock_source != "placed"}):
        periods = " and ".join(f"{clock:g}" for clock in clocks)
        lines.append(f"Cycles are simulated. The clock period ({periods} ns) is an assumption, not a timing result.")
    if any(
        row.cycles_max is not None and row.decoded is not None and row.is_plain and row.decoded < (row.shots or 0)
        for row in rows
    ):
        lines.append("A shot that was not simulated has the syndrome of one that was, and takes its answer.")
    return lines + legends({row.estimator for row in rows if row.status == "ok"})
