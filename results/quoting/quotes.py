"""The figures that the README and the manual quote from results/. Each public function prints one cog block."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence

import field
import hardware
import main_table
import qecbench
from qecbench.reports import cells
from qecbench_neural.weights.catalogue import listing
from qecbench_neural.weights.checkpoint import read_header
from sources import benchmark, find, leaderboard, lines, print_table

DISTANCES = (3, 5, 7)


def _rate(row: qecbench.Row) -> str:
    return f"{cells.rate(row)} ({cells.count(row.errors)} errors)" if row.is_plain else cells.rate(row)


def _against_sinter(test: str, what: str, target: float) -> str:
    f = benchmark(test)
    miss = "" if f["ratio"] >= target else ", **a miss**"
    return (
        f"against sinter {what}, {cells.scientific(f['shots'], 2)} shots | {target:g}× as fast | {f['ratio']:.2f}× "
        f"({f['ratio_low']:.2f} to {f['ratio_high']:.2f}; {f['qecbench_s']:.1f} s against {f['sinter_s']:.1f} s){miss}"
    )


def _each_distance(values: Iterable[float | None], form: str) -> str:
    return "{}, {} and {}".format(*(format(value, form) for value in values))


def _headline(claim: str, command: str) -> None:
    print(textwrap.fill(claim, 120, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False) + "\\")
    print(f"  `{command}`")


def default_table() -> None:
    table, _, _notes = qecbench.format_rows(leaderboard("default")).partition("\n\n")
    print(f"```\n{table}\n```")


def headlines() -> None:
    plain, correlated = (
        _each_distance((find("main", "gnn-matching", file, distance=d, p=0.001).vs_baseline for d in (5, 7, 9)), ".2f")
        for file in ("leaderboard.csv", main_table.AGAINST_CORRELATED)
    )
    _headline(
        f"At p=0.001 and d=5, 7 and 9, `gnn-matching` makes {plain} times MWPM's errors, and {correlated} times "
        "those of correlated matching ([intervals](results/main/README.md)).",
        "qecbench run --decoders mwpm,mwpm-correlated,gnn-matching --distances 5,7,9 --precision 0.1 --max-seconds 30",
    )
    core, model = hardware.default_at_seven(), find("main", "beam-matching", distance=7, p=0.001)
    _headline(
        f"At d=7 the matching core makes {model.vs_baseline:.2f} times MWPM's errors. Routed on an ECP5 and simulated, "
        f"it answers a mean of {cells.number(core.hw_mean_ns)} ns after the last round "
        "([details](docs/matching-core.md)).",
        "qecbench run --decoders mwpm,beam-matching,fpga-matching:device=ecp5-85f:round_ns=1000 --distance 7 "
        "--format markdown",
    )
    gross = find("bicycles", "layered-relay", code="bb144", p=0.005)
    _headline(
        f"On the gross code at p=0.005, `layered-relay` has an error rate of {cells.rate(gross)}, and BP+OSD "
        f"{cells.rate(find('bicycles', 'bposd', code='bb144', p=0.005))} ([details](docs/qldpc.md)).",
        "qecbench run --code bb144 --p 0.005 --decoders bposd,layered-relay --max-seconds 120",
    )
    (rare,) = (c for c in field.comparisons("matching") if c.row and (c.row.p, c.row.decoder) == (0.0004, "mwpm"))
    assert rare.row is not None
    _headline(
        f"MWPM's rate at d=9 and p=0.0004 is {cells.rate(rare.row)}, from {rare.row.seconds:.0f} s of one core. "
        f"A published count of {cells.scientific(float(rare.line['shots']), 2)} shots gives "
        f"{cells.scientific(rare.theirs.value)} "
        "([other published counts](results/field/README.md)).",
        "qecbench run --decoders mwpm --distance 9 --p 0.0004 --precision 0.07",
    )
    speed_ups = [benchmark(f"faster_than_sinter[{distance}]")["ratio"] for distance in DISTANCES]
    _headline(
        f"With MWPM at d=3, 5 and 7, direct sampling is {_each_distance(speed_ups, '.1f')} times as fast as "
        "`sinter collect` ([method](docs/performance.md)).",
        'make bench ARGS="-k faster_than_sinter"',
    )


def ratios(p: float, *decoders: str, distances: Sequence[int] = DISTANCES) -> None:
    """Rows of the main table, against MWPM."""
    ran = {(row.decoder, row.distance): row for row in leaderboard("main") if row.p == p}
    body = [["MWPM's rate", *(_rate(ran["mwpm", d]) for d in distances)]]
    for decoder in decoders:
        body.append(
            [f"`{decoder}`", *(cells.ratio(ran[decoder, d]) if (decoder, d) in ran else "-" for d in distances)]
        )
    print_table([f"p={p}", *(f"d={d}" for d in distances)], body)


def x_basis() -> None:
    rows = [row for row in leaderboard("x-basis") if row.decoder.startswith("gnn")]
    body = (
        [f"`{name}`", *(cells.ratio(find("x-basis", name, distance=d)) for d in DISTANCES)]
        for name in dict.fromkeys(row.decoder for row in rows)
    )
    print_table(["x basis, p=0.001", *(f"d={d}" for d in DISTANCES)], body)


def coverage() -> None:
    cases: dict[str, dict[str, str]] = {}
    for line in lines("estimators/coverage.csv"):
        mean = "" if "rank" in line["case"] else f" ({float(line['mean_over_truth']):.2f})"
        cases.setdefault(line["case"], {})[line["easy_share"] or "0"] = f"{line['covered']}/{line['runs']}{mean}"
    body = ([name, *(own.get(share, "") for share in ("0", "0.25", "0.9"))] for name, own in sorted(cases.items()))
    print_table(["failures added on easy shots", "none", "a quarter", "nine tenths"], body)


def slow_decoders() -> None:
    rows = [find("main", name, distance=7, p=0.001) for name in ("belief-matching", "tesseract", "bposd", "relay-bp")]
    body = ([f"`{r.decoder}`", cells.rate(r), cells.count(r.decoded), f"{r['seconds'] / 60:.1f}"] for r in rows)
    print_table(["decoder", "error rate", "shots decoded", "minutes of one core"], body)


def two_heads() -> None:
    rows = [row for row in leaderboard("other-networks") if row.code == "surface"]
    print_table(["decoder", "error rate", "against MWPM"], ([f"`{r.decoder}`", _rate(r), cells.ratio(r)] for r in rows))


def bicycle(*decoders: str) -> None:
    levels = (0.03, 0.05, 0.07)
    body = (
        [f"`{name}`", *(cells.rate(find("other-networks", name, code="bb72", p=p)) for p in levels)]
        for name in decoders
    )
    print_table(["error rate", *(f"p={p}" for p in levels)], body)


def training(*checkpoints: str) -> None:
    headers = {name: read_header(listing("checkpoint")[name]) for name in checkpoints}
    body = ([f"`{name}`", round(h.cpu_minutes), cells.scientific(h.shots_seen, 2)] for name, h in headers.items())
    print_table(["checkpoint", "CPU minutes", "shots seen"], body)


def targets() -> None:
    body = []
    for distance, target in zip(DISTANCES, (4, 3, 2), strict=True):
        body.append(_against_sinter(f"faster_than_sinter[{distance}]", f"at d={distance}, two workers", target))
    for d, rounds, shots in ((5, 1000, 20_000), (7, 2000, 3000), (25, 25, 100_000)):
        body.append(
            _against_sinter(f"large_circuits[{d}-{rounds}-{shots}]", f"at d={d}, {rounds:,} rounds, one worker", 1)
        )
    f = benchmark("ten_thousand_rounds")
    body.append(
        "all processes' peak memory at d=5, 10,000 rounds | at most twice sinter's | "
        f"{f['qecbench_10000_MB']:.0f} MB against {f['sinter_10000_MB']:.0f} MB"
    )
    body.append(
        "a run of 100 shots at d=5, with 1,000 and 10,000 rounds | grows no faster than the rounds | "
        f"{f['qecbench_1000_s']:.1f} s and {f['qecbench_10000_s']:.1f} s; "
        f"sinter takes {f['sinter_1000_s']:.1f} s and {f['sinter_10000_s']:.1f} s"
    )
    f = benchmark("the_sliding_window")
    body.append(
        "`window`'s errors at d=5, 100 rounds | at most 1.1× `mwpm`'s | "
        f"{f['vs_baseline']:.3f}× [{f['vs_low']:.3f},{f['vs_high']:.3f}]"
    )
    body.append(
        "its time per round, over 100 and 10,000 rounds | flat | "
        f"{f['round_us_100']:.1f} µs and {f['round_us_10000']:.1f} µs"
    )
    f = benchmark("memory_is_flat")
    body.append(
        "a worker's peak memory, MWPM at d=7, for 1e7 and 1e8 shots | flat, under 1 GB | "
        f"{f['worker_1e7_MB']:.0f} MB and {f['worker_1e8_MB']:.0f} MB"
    )
    for command in ("--help", "decoders"):
        body.append(f"`qecbench {command}` | under 1 s | {benchmark(f'start_up[{command}]')['seconds']:.2f} s")
    f = benchmark("rare_events_resolve_one_in_a_billion")
    body.append(
        "the rare-event estimate of MWPM at d=7, p=1e-4 | ±30% in 5 minutes | "
        f"{cells.scientific(f['ler'])}, ±{max(f['ler_high'] / f['ler'] - 1, 1 - f['ler_low'] / f['ler']):.0%}, "
        f"in {f['seconds']:.0f} s"
    )
    f = benchmark("fused_inference")
    for what, target_text, ours, theirs, time in (
        ("one shot", "at most 0.1", "gnn-pruned", "gnn-pruned:engine=torch", "latency_p50_us"),
        ("in batches", "at most 0.5", "gnn-pruned", "gnn-pruned:engine=torch", "batch_us"),
        ("in batches", "at most 3", "gnn-matching", "mwpm-correlated", "batch_us"),
    ):
        a, b = f[f"{ours} {time}"], f[f"{theirs} {time}"]
        body.append(
            f"`{ours}` against `{theirs}` at d=7, {what} | {target_text}× the time | "
            f"{a / b:.2g}× ({cells.number(a)} µs against {cells.number(b)} µs)"
        )
    f = benchmark("known_native_times")
    body.append(f"the native median of a C decoder that spins for 2 µs | within 15% | {f['spin_us']:.2f} µs")
    body.append(f"and of one that does nothing | under 0.1 µs | {f['nothing_us']:.3f} µs")
    f = benchmark("single_shots")
    body.append(
        "`gnn-matching`'s mean native time at d=7 | at most twice its batch time | "
        f"{f['native_mean_us']:.2f} µs against {f['batch_us']:.2f} µs"
    )
    body.append(
        "one shot through Python, for it and for `gnn-quantized` at d=3 | under 10 µs | "
        f"{f['latency_p50_us']:.1f} µs and {f['quantized_p50_us']:.1f} µs"
    )
    f = benchmark("timing_is_steady")
    body.append(
        "the default rows' batch, Python and native times, in five runs | within 20% of their medians | "
        f"{f['batch_us']:.0%}, {f['latency_p50_us']:.0%} and {f['native_p50_us']:.0%} at worst"
    )
    for name in ("gnn-gru", "rnn"):
        f = benchmark(f"streaming_is_flat[{name}]")
        body.append(
            f"`{name}`'s time per round at d=3, over 100 and 10,000 rounds | flat, and memory too | "
            f"{f['round_us_100']:.0f} µs and {f['round_us_10000']:.0f} µs; it grows by {f['grown_MB_10000']:.1f} MB"
        )
    f = benchmark("the_simulator")
    body.append(f"building the simulator of the full-size core | under 2 minutes | {f['build_s']:.0f} s")
    body.append(f"simulating it at d=7, p=0.001, on one core | 150 shots per second | {f['shots_a_second']:.0f}")
    print_table(["measure", "target", "measured"], ([line] for line in body))
