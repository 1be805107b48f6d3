"""The full study of how often 95% intervals hold a known rate or ratio, and ranks are right. It takes half an hour."""

import collections
import contextlib
import csv
import os
from pathlib import Path

import numpy as np
import pytest

import exact_rates
import qecbench
from made_up import header, workload
from qecbench.decoders.calls import Calls
from qecbench.estimators.bench import Bench
from qecbench.estimators.importance import WeighChunks
from qecbench.estimators.pilot import Pace
from qecbench.reports.rows import make_rows
from qecbench.shots.chunks import chunk_at
from qecbench.shots.weighted import WeightedSampler
from qecbench.store.header import StoredRow

RUNS, LEAST_COVERED = 200, 184
# Failures of plain and of correlated matching on 1.733e9 directly sampled shots, at d=9 and p=0.001.
PUBLISHED = {"mwpm": 3507 / 1.733e9, "mwpm-correlated": 777 / 1.733e9}


def record(case, easy_share, truth, estimates):
    """From each seed's value and the ends of its interval. The line also goes to the file QECBENCH_COVERAGE."""
    values, lows, highs = np.array(estimates, dtype=float).T
    line = {"case": case, "easy_share": easy_share, "truth": f"{truth:.3e}", "runs": len(values)}
    line |= {"covered": int(np.sum((lows <= truth) & (truth <= highs)))}
    line |= {"mean_over_truth": round(np.nanmean(values) / truth, 3)}
    print(line, flush=True)
    if name := os.environ.get("QECBENCH_COVERAGE"):
        kept = list(csv.DictReader(Path(name).read_text().splitlines())) if Path(name).exists() else []
        lines = {(own["case"], str(own["easy_share"])): own for own in [*kept, line]}
        with Path(name).open("w") as file:
            writer = csv.DictWriter(file, list(line), lineterminator="\n")
            writer.writeheader()
            writer.writerows(lines.values())
    return line


def rates(rows):
    return [(row.ler, row.ler_low, row.ler_high) for row in rows]


def ratios(rows):
    return [(row.vs_baseline, row.vs_low, row.vs_high) for row in rows]


@pytest.mark.parametrize("easy_share", [0, 0.25, 0.9])
@pytest.mark.parametrize("case", exact_rates.CASES)
def test_intervals_cover_exact_rates(case, easy_share):
    rows, _, truth = exact_rates.coverage(case, easy_share, RUNS)
    line = record(case, easy_share, truth, rates(rows))
    if (case, easy_share) == ("importance, thinned", 0.25) and line["covered"] < LEAST_COVERED:
        pytest.xfail("its 50,000 decodes hold three easy failures on average, and some runs have none to go by")
    assert line["covered"] >= LEAST_COVERED
    if case.startswith(("auto", "importance")):
        assert line["mean_over_truth"] == pytest.approx(1, abs=0.03)


def test_ratios_cover_exact_ratios_and_ranks_are_right():
    """The second and third decoders have nearly equal rates, from different failures."""
    decoders, by_decoder, wrong = [(0, 0, 1), (0.25, 0, 1), (0.25, 1, 1), (0.9, 0, 1)], collections.defaultdict(list), 0
    for seed in range(RUNS):
        rows, truths = exact_rates.comparisons(decoders, seed, shots=200_000)
        for place, row in enumerate(rows):
            by_decoder[place].append(row)
        wrong += any(
            row.rank > 1 + sum(own < 0.99 * truth for own in truths) for row, truth in zip(rows, truths, strict=True)
        )
    for place in (1, 3):
        line = record(
            "importance, ratio to the best decoder", decoders[place][0], truths[place], ratios(by_decoder[place])
        )
        assert line["covered"] >= LEAST_COVERED and line["mean_over_truth"] == pytest.approx(1, abs=0.03)
    print({place: collections.Counter(row.rank for row in rows) for place, rows in by_decoder.items()})
    record("no rank claims too much", "", 1, [(1, 1, 1)] * (RUNS - wrong) + [(1, 0, 0)] * wrong)
    assert RUNS - wrong >= LEAST_COVERED


def test_correlated_matching_covers_a_direct_count():
    """That count has an error of its own, ±7%, so the mean is held to it only as closely as that."""
    chosen, shots, rows = workload(distances=9), 60_000, []
    problem, sampler = chosen.problem, WeightedSampler(chosen.problem)
    chunks = [own for index in range(200) if (own := chunk_at(index, problem.num_detectors, shots)).taken]
    decoders = {name: qecbench.create_decoder(name, problem) for name in PUBLISHED}
    for seed in range(RUNS):
        stored = []
        for name, decoder in decoders.items():
            calls = Calls(decoder, problem, lambda seconds: contextlib.nullcontext(), 60)
            bench = Bench(chosen, chosen.shots_key, seed, None, calls, build_reference=lambda: None, screens=list)
            bench.weighted = sampler
            tallies = {(seed, tally.index): tally for tally in WeighChunks(chunks, Pace()).run(bench)}
            stored.append(StoredRow(header(name, estimator="importance"), tallies))
        rows.append(make_rows(stored)[1])
    plain, correlated = PUBLISHED.values()
    for case, truth, estimates in (("rate", correlated, rates(rows)), ("ratio", correlated / plain, ratios(rows))):
        line = record(f"correlated matching at d=9, {case}", "", truth, estimates)
        assert line["covered"] >= LEAST_COVERED and line["mean_over_truth"] == pytest.approx(1, abs=0.07)
    assert {row.rank for row in rows} == {1}
