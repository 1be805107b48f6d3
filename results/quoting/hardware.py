"""The figures of the placed cores, for docs/fpga.md and docs/matching-core.md."""

from __future__ import annotations

import re

import qecbench
from qecbench.reports import cells
from sources import find, leaderboard, lines, print_table, printed, published

_HEADER = ["errors, times MWPM's", "clock, ns", "LUTs", "block RAMs", "reaction, ns: mean", "99%", "99.99%", "most"]


def _placed(study: str) -> list[qecbench.Row]:
    return [row for row in leaderboard(study) if row.device]


def _typed(row: qecbench.Row) -> str:
    return re.sub(r":(device|round_ns)=[^:]*", "", row.decoder)


def _figures(row: qecbench.Row, accuracy: qecbench.Row) -> list[str]:
    times = row.hw_mean_ns, row.hw_p99_ns, row.hw_p9999_ns, row.hw_latency_ns
    area = [cells.count(row.luts), str(row.brams)]
    return [cells.ratio(accuracy), f"{row.clock_ns:g}", *area, *map(cells.number, times)]


def _in_main_table(row: qecbench.Row, decoder: str) -> qecbench.Row:
    """The standard circuit's error rates are those of the main table."""
    return find("main", decoder, distance=row.distance, p=row.p)


def default_at_seven() -> qecbench.Row:
    (row,) = (row for row in _placed("matching-core") if row.distance == row.rounds == 7)
    return row


def _of_its_model(row: qecbench.Row) -> qecbench.Row:
    """The row of `beam-matching` on the same workload, or the core's own if there is none."""
    if (row.basis, row.noise, row.rounds) == ("z", "circuit", row.distance):
        return _in_main_table(row, "beam-matching")
    same = (other for other in leaderboard("matching-core") if other.workload_key == row.workload_key)
    return next((other for other in same if other.decoder == "beam-matching"), row)


def matching_rows() -> None:
    body = []
    for row in sorted(_placed("matching-core"), key=lambda row: (row.distance, row.rounds)):
        changes = {"x basis": row.basis == "x", "SI1000 noise": row.noise == "si1000"}
        differences = ", ".join(text for text, holds in changes.items() if holds)
        body.append([row.distance, cells.count(row.rounds), differences, *_figures(row, _of_its_model(row))])
    print_table(["d", "rounds", "what differs", *_HEADER], body)


def matching_backlog() -> None:
    decoder = default_at_seven().decoder
    own = [line for line in lines("matching-core/fits.csv") if line["decoder"] == decoder and "d=7" in line["workload"]]
    assert {line["backlog"] for line in own} == {"bounded"}
    load, queue = (max(float(line[name]) for line in own) for name in ("load", "queue_rounds"))
    print(f"At d=7 it is busy for {load:.0%} of the time at most, so its backlog is bounded. The longest queue in")
    print(f"[the real-time analysis](results.md#real-time) was {queue:g} rounds, and the exported one holds 16.")


def matching_worst_case() -> None:
    detectors, (_, cycles, _) = [line for line in printed("verify-matching.txt").items() if len(line[1]) == 3][-1]
    microseconds = int(cycles.replace(",", "")) * (default_at_seven().clock_ns or 0) / 1000
    print(f"The slowest shot there, at d=7, has all {detectors} detectors fired. If its rounds come at once, it takes")
    print(f"{cycles} cycles, which is {microseconds:.0f} µs.")


def beside_published() -> None:
    row, body = default_at_seven(), []
    for source, decoder in (("Cicero et al.", "gnn-quantized"), ("Micro Blossom", "fpga")):
        facts = published(source, "reaction", "fpga", 7), published(source, "size", "fpga")
        body.append([source, published(source, "ratio", decoder, 7), *facts])
    time = f"a mean of {cells.number(row.hw_mean_ns)} ns, and 99.99% within {cells.number(row.hw_p9999_ns)} ns"
    size = f"{row.luts:,} LUTs and {row.brams} block RAMs of an ECP5"
    body.append(["`fpga-matching`", cells.ratio(_in_main_table(row, "beam-matching")), time, size])
    print_table(["d=7, p=0.001", "errors, times MWPM's", "time to the answer", "size"], body)


def gnn_resources() -> None:
    counted = printed("synth-8192.txt")
    names = ("LUTs", "flip-flops", "DSPs", "BRAMs")
    body = ([name, *counted[name], published("Cicero et al.", name, "fpga")] for name in names)
    print_table(["", "count", "share of an Alveo U280", "the paper's share"], body)


def gnn_rows() -> None:
    body = []
    for row in _placed("hardware"):
        accuracy = row if "narrow" in row.decoder else _in_main_table(row, row.decoder.partition(":")[0])
        body.append([f"`{_typed(row)}`", *_figures(row, accuracy)])
    print_table(["decoder", *_HEADER], body)
