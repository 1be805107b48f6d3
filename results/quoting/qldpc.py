"""The figures of the bicycle codes. Each public function prints one cog block."""

from __future__ import annotations

from qecbench.reports import cells
from sources import benchmark, find, interval, leaderboard, lines, print_table


def speed() -> None:
    whole, one = benchmark("layered_relay_against_relay_bp"), benchmark("an_iteration_of_layered_relay")
    body = [
        ["a shot in a batch", f"{whole['layered_relay_ms']:.2f} ms"],
        [
            "the same for `relay-bp` on one basis, with five solutions",
            f"{whole['relay_bp_ms']:.0f} ms, or {whole['ratio']:.0f} times as long",
        ],
        [
            "one shot alone: median and 99th percentile",
            f"{whole['single_p50_ms']:.1f} and {whole['single_p99_ms']:.1f} ms",
        ],
        ["one iteration, for each lane", f"{one['iteration_us']:.0f} µs"],
        [f"one pass in order over as many bytes, {one['MB']:.1f} MB, for each lane", f"{one['stream_us']:.0f} µs"],
    ]
    print_table([f"p=0.003, one core of an {whole['processor']}", "time"], body)


def bicycles() -> None:
    places = [("bb72", 0.001), ("bb72", 0.003), ("bb72", 0.005), ("bb144", 0.003), ("bb144", 0.005)]
    decoders = dict.fromkeys(row.decoder for row in leaderboard("bicycles"))
    body = (
        [f"`{decoder}`", *(cells.rate(find("bicycles", decoder, code=code, p=p)) for code, p in places)]
        for decoder in decoders
    )
    print_table(["error rate per shot", *(f"`{code}`, p={p}" for code, p in places)], body)


def cascade() -> None:
    own, best = (find("other-networks", name, code="bb72", p=0.003) for name in ("cascade", "layered-relay"))
    print(f"At p=0.003 it makes {cells.ratio(own)} times the errors of `bposd`, and `layered-relay` makes")
    print(f"{cells.ratio(best)} times those ([rows](../results/other-networks/leaderboard.md)).")


def exponents() -> None:
    fits = [line for line in lines("bicycles/fits.csv") if line["decoder"] == "layered-relay"]
    names = ("exponent", "floor", "waterfall")
    body = ([f"`{own['workload']}`", own["points"], *(interval(own, name) for name in names)] for own in fits)
    print_table(["`layered-relay`", "points", "one exponent", "floor", "waterfall"], body)


def against_bposd() -> None:
    ratios = [row for row in leaderboard("against-bposd") if row.decoder == "layered-relay"]
    print_table(["workload", "p", "against `bposd`"], ([f"`{r.workload}`", r.p, cells.ratio(r)] for r in ratios))
