"""Our figures beside the published ones, for docs/papers.md. Each public function prints one cog block."""

from __future__ import annotations

from qecbench.reports import cells
from sources import find, interval, lines, print_table, printed, published

CICERO = "Cicero et al."


def quantized_rates() -> None:
    body = []
    for d in (3, 5, 7):
        row = find("main", "gnn-quantized", distance=d, p=0.001)
        theirs = [published(CICERO, quantity, "gnn-quantized", d) for quantity in ("ler", "ratio")]
        body.append([d, theirs[0], cells.rate(row), theirs[1], cells.ratio(row)])
    print_table(["d", "rate, published", "rate, measured", "against MWPM, published", "against MWPM, measured"], body)


def pruning_steps() -> None:
    steps = {
        "mwpm": "MWPM",
        "gnn": "full (GNN-SW)",
        "gnn-pruned": "pruned (GNN-P)",
        "gnn-pruned:max_nodes=30": "and at most 30 nodes (GNN-P-IN)",
        "gnn-quantized": "and quantized (GNN-P-IN-Q)",
    }
    body = []
    for decoder, step in steps.items():
        row, latency = find("main", decoder, distance=7, p=0.001), published(CICERO, "latency", decoder, 7)
        ours = f"{cells.number(row.native_p50_us or row.latency_p50_us)} µs" if row.latency_p50_us else "-"
        if decoder == "gnn-quantized":
            ours += f"; the core's worst case is {printed('verify.txt')['30'][-1]} ns, simulated"
        body.append([step, published(CICERO, "ratio", decoder, 7), cells.ratio(row), latency, ours])
    header = ["step", "against MWPM, published", "measured", "latency, published", "measured"]
    print_table(header, body)


def cycles() -> None:
    table = printed("verify.txt")
    print_table(["", *table["nodes"]], [["published", *table["paper, 30"]], ["measured", *table["30"]]])


def suppression() -> None:
    fits = {line["decoder"]: line for line in lines("field/fits.csv") if line["workload"] == "surface"}
    body = (
        [f"`{decoder}`", published("Cascade paper", "lambda", decoder), interval(fits.get(decoder, {}), "lambda")]
        for decoder in ("mwpm", "mwpm-correlated", "cascade", "tesseract", "gnn-matching")
    )
    print_table(["Λ at p=0.002", "published, d=7 to 19", "measured, d=7 to 11"], body)


def trimigno() -> None:
    body = (
        [d, published("Trimigno", "ler", "gnn", d), cells.rate(find("main", "gnn", distance=d, p=0.003))]
        for d in (3, 5)
    )
    print_table(["d", "the GNN's rate at p=0.003, published", "measured"], body)
