"""The main table with both baselines, for results/main/README.md. Each public function prints one cog block."""

from __future__ import annotations

from qecbench.reports import cells
from sources import lines, print_table, quoted_rows

AGAINST_CORRELATED = "against-correlated.csv"
_HEADER = ["decoder", "estimator", "errors seen", "logical error rate", "against MWPM", "against correlated matching"]


def rankings() -> None:
    correlated = {(row.workload_key, row.decoder): row for row in quoted_rows("main", AGAINST_CORRELATED)}
    rows = sorted(quoted_rows("main"), key=lambda row: row["ler"])
    for p in (0.001, 0.003):
        for distance in (7, 5, 3):
            body = []
            for row in rows:
                if (row.distance, row.p) == (distance, p):
                    ratios = cells.ratio(row), cells.ratio(correlated[row.workload_key, row.decoder])
                    body.append(
                        [f"`{row.decoder}`", row.estimator, cells.count(row.errors_seen), cells.rate(row), *ratios]
                    )
            print(f"\n## d={distance}, p={p}")
            print_table(_HEADER, body)


def dropped() -> None:
    body = ([f"`{line['decoder']}`", line["distance"], line["p"], line["reason"]] for line in lines("main/dropped.csv"))
    print_table(["decoder", "d", "p", "reason"], body)
