"""The main table with both baselines, for results/main/README.md. Each public function prints one cog block."""

from __future__ import annotations

from qecbench.reports import cells
from sources import interval, leaderboard, lines, print_table

AGAINST_CORRELATED = "against-correlated.csv"
_LEVELS = (0.001, 0.003)
_HEADER = ["rank", "decoder", "logical error rate", "against MWPM", "against correlated matching"]


def rankings() -> None:
    correlated = {(row.workload_key, row.decoder): row for row in leaderboard("main", AGAINST_CORRELATED)}
    rows = sorted(leaderboard("main"), key=lambda row: row["ler"])
    for p in _LEVELS:
        for distance in sorted({row["distance"] for row in rows}):
            body = []
            for row in rows:
                if (row.distance, row.p) == (distance, p):
                    ratios = cells.ratio(row), cells.ratio(correlated[row.workload_key, row.decoder])
                    body.append([row.rank, f"`{row.decoder}`", cells.rate(row), *ratios])
            print(f"\n## d={distance}, p={p}")
            print_table(_HEADER, body)


def suppression() -> None:
    fits = {(line["decoder"], float(line["p"])): line for line in lines("main/fits.csv")}
    decoders = ("mwpm", "mwpm-correlated", "gnn-matching", "window", "union-find")
    body = ([f"`{name}`", *(interval(fits[name, p], "lambda") for p in _LEVELS)] for name in decoders)
    print_table(["Λ", *(f"p={p}" for p in _LEVELS)], body)
