"""The main table with both baselines, for results/main/README.md. Each public function prints one cog block."""

from __future__ import annotations

from qecbench.reports import cells
from sources import leaderboard, lines, print_table

AGAINST_CORRELATED = "against-correlated.csv"
_HEADER = ["rank", "decoder", "logical error rate", "against MWPM", "against correlated matching"]


def rankings() -> None:
    correlated = {(row.workload_key, row.decoder): row for row in leaderboard("main", AGAINST_CORRELATED)}
    rows = sorted(leaderboard("main"), key=lambda row: row["ler"])
    for p in (0.001, 0.003):
        for distance in (7, 5, 3):
            body = []
            for row in rows:
                if (row.distance, row.p) == (distance, p):
                    ratios = cells.ratio(row), cells.ratio(correlated[row.workload_key, row.decoder])
                    body.append([row.rank, f"`{row.decoder}`", cells.rate(row), *ratios])
            print(f"\n## d={distance}, p={p}")
            print_table(_HEADER, body)


def dropped() -> None:
    body = ([f"`{line['decoder']}`", line["distance"], line["p"], line["reason"]] for line in lines("main/dropped.csv"))
    print_table(["decoder", "d", "p", "reason"], body)
