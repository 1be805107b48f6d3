"""Other people's counts beside ours, for results/field/README.md. Each function that prints gives one cog block."""

from __future__ import annotations

import collections
from dataclasses import dataclass

import agreement
import qecbench
from agreement import Estimate
from qecbench.reports import cells
from sources import leaderboard, lines, print_table

NOT_RUN = "not run"
RERUNS = ("matching", "files", "gross", "trimigno")  # the tables of published/counts.csv whose decoder we have
_HEADER = ["theirs", "their time", "ours", "our time", "verdict"]
_LOW_NOISE = (1e-4, 1e-5, 1e-6)


@dataclass(frozen=True)
class Comparison:
    line: dict[str, str]  # of published/counts.csv
    row: qecbench.Row | None

    @property
    def theirs(self) -> Estimate:
        value, errors, shots = (self.line[name] for name in ("value", "errors", "shots"))
        if errors or shots:
            count = int(errors) if errors else round(float(value) * int(shots))
            return Estimate.counted(count, int(shots) if shots else round(count / float(value)))
        mantissa, _, exponent = value.partition("e")
        rounding = 0.5 * 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
        return Estimate(float(value), float(value) - rounding, float(value) + rounding)

    @property
    def ours(self) -> Estimate:
        assert self.row
        row, (quantity, _, observable) = self.row, self.line["quantity"].partition(" ")
        if quantity == "discards":
            return Estimate.counted(row["discards"], row["shots"])
        if quantity == "observable":
            return Estimate.counted(row["observable_errors"][int(observable)], row["shots"])
        return Estimate(row["ler"], row["ler_low"], row["ler_high"])

    @property
    def verdict(self) -> str:
        if self.row is None:
            return NOT_RUN
        if self.line["quantity"] == "same shots":
            return agreement.verdict_on_same_shots(self.row["errors"], int(self.line["errors"]))
        if self.line["quantity"] == "upper bound":
            return agreement.verdict_on_bound(self.ours, self.theirs.value)
        return agreement.verdict(self.ours, self.theirs)


def comparisons(*tables: str) -> list[Comparison]:
    """One for each published count and each row that measures it."""
    rows = [row for row in leaderboard("field") if row.status == "ok"]
    found = []
    for line in lines("published/counts.csv"):
        if line["table"] in tables:
            found += [Comparison(line, row) for row in _measuring(line, rows)] or [Comparison(line, None)]
    return found


def _measuring(line: dict[str, str], rows: list[qecbench.Row]) -> list[qecbench.Row]:
    labels = {name: float(line[name]) for name in ("distance", "rounds", "p") if line[name]}
    wanted = labels | {name: line[name] for name in ("workload", "decoder")}
    return [row for row in rows if all(row[name] == value for name, value in wanted.items())]


def _duration(seconds: float) -> str:
    unit, length = ("h", 3600) if seconds >= 7200 else ("min", 60) if seconds >= 120 else ("s", 1)
    return f"{seconds / length:,.0f} {unit}" if seconds >= 1 else "< 1 s"


def _their_figure(line: dict[str, str]) -> str:
    if line["value"]:
        return f"< {line['value']}" if line["quantity"] == "upper bound" else line["value"]
    errors, shots = int(line["errors"]), int(line["shots"])
    return (
        f"{errors:,} errors" if line["quantity"] == "same shots" else f"{cells.scientific(errors / shots)} ({errors:,})"
    )


def _our_figure(one: Comparison) -> str:
    assert one.row
    if one.line["quantity"] == "same shots":
        return f"{one.row.errors:,} errors"
    if one.line["quantity"] in ("rate", "upper bound"):
        return cells.rate(one.row) + (", by splitting" if one.row.estimator == "rare-event" else "")
    return cells.number(one.ours.value) if one.line["quantity"] == "discards" else cells.scientific(one.ours.value)


def _figures(one: Comparison) -> list[str]:
    theirs = [_their_figure(one.line), _duration(float(one.line["seconds"])) if one.line["seconds"] else "-"]
    ours = [_our_figure(one), _duration(one.row["seconds"])] if one.row else ["-", "-"]
    return [*theirs, *ours, one.verdict]


def tally() -> collections.Counter[str]:
    return collections.Counter(one.verdict for one in comparisons(*RERUNS))


def summary() -> None:
    counts = tally()
    differ = counts[agreement.LOWER] + counts[agreement.HIGHER]
    print(f"Of {counts.total() - counts[NOT_RUN]} comparisons, {counts[agreement.AGREES]} agree, {differ} differ, and")
    print(f"{counts[agreement.UNTOLD]} have too few errors to tell. Another {counts[NOT_RUN]} counts were not run.")


def matching() -> None:
    body = (
        [one.line["distance"], one.line["p"], f"`{one.line['decoder']}`", *_figures(one)]
        for one in comparisons("matching")
    )
    print_table(["d", "p", "decoder", *_HEADER], body)


def low_noise() -> None:
    ran = {(row.decoder, row.p): row for row in leaderboard("field") if (row.workload, row.distance) == ("surface", 5)}
    body = [["MWPM's rate", *(cells.rate(ran["mwpm", p]) for p in _LOW_NOISE)]]
    for decoder in (decoder for decoder, p in ran if p == _LOW_NOISE[0] and decoder != "mwpm"):
        body.append([f"`{decoder}`", *(cells.ratio(ran[decoder, p]) for p in _LOW_NOISE)])
    print_table(["d=5, times MWPM's errors", *(f"p={cells.scientific(p, 1)}" for p in _LOW_NOISE)], body)


def files() -> None:
    body = []
    for one in comparisons("files"):
        decoder, quantity = one.line["decoder"].partition(":")[0], one.line["quantity"]
        what = "" if quantity in ("rate", "upper bound", "same shots") else f", {quantity}"
        body.append([f"`{one.line['workload']}`", f"`{decoder}`{what}", one.line["source"], *_figures(one)])
    print_table(["file", "decoder", "source", *_HEADER], body)


def sinter_file() -> None:
    (line,) = lines("field/sinter-file.csv")
    print(f"From `sinter_stats.csv`, sinter reads {line['sinter_rows']} rows and {int(line['sinter_shots']):,} shots.")
    print(f"`qecbench report` reads {line['rows']} and {int(line['shots']):,}.")


def gross() -> None:
    body = ([f"`{one.line['decoder']}`", one.line["p"], *_figures(one)] for one in comparisons("gross"))
    print_table(["decoder", "p", *_HEADER], body)


def gari() -> None:
    body = []
    for one in comparisons("gari"):
        *figures, verdict = _figures(one)
        body.append([one.line["source"], one.line["p"], *figures, verdict.replace(agreement.AGREES, "not told apart")])
    print_table(["beside `layered-relay`", "p", *_HEADER], body)
    for row in leaderboard("field"):
        if row.decoder == "layered-relay:preset=accurate":
            print(f"At p={row.p}, `preset=accurate` has a rate of {cells.rate(row)}, from {_duration(row['seconds'])}.")


def trimigno() -> None:
    body = (
        [one.line["distance"], one.line["rounds"], one.line["p"], *_figures(one)] for one in comparisons("trimigno")
    )
    print_table(["d", "rounds", "p", *_HEADER], body)
