import numpy as np
import pytest

from made_up import counted, shot_by_shot
from qecbench.reports.analysis import Analysis
from qecbench.reports.rows import make_rows

SHOTS = np.arange(10_000)


def failing(name, *ranges):
    return shot_by_shot(np.isin(SHOTS, np.concatenate([np.arange(*own) for own in ranges])), name)


def test_a_small_difference_is_seen_on_shared_shots_and_equals_tie():
    stored = [
        failing("a", (0, 1000)),
        failing("twin", (0, 1000)),
        failing("worse", (0, 1020)),
        failing("other", (5000, 6010)),
    ]
    assert [row.rank for row in make_rows(stored)] == [1, 1, 3, 1]
    lines = Analysis(stored, make_rows(stored)).sections(["pairs"])[0].lines
    assert [line["verdict"] for line in lines] == ["tie", "a is better", "tie", "twin is better", "tie", "tie"]
    assert (lines[1]["ratio"], lines[1]["only_first"], lines[1]["only_second"]) == pytest.approx((1 / 1.02, 0, 0.002))


def test_the_tests_are_corrected_for_their_number():
    pair = [failing("a", (0, 100)), failing("b", (0, 107))]
    assert [row.rank for row in make_rows(pair)] == [1, 2]
    assert [row.rank for row in make_rows([*pair, *(failing(f"c{n}", (0, 900)) for n in range(3))])] == [1, 1, 3, 3, 3]


def test_equal_decoders_seldom_rank_apart():
    rng = np.random.default_rng(0)
    runs = [[shot_by_shot(rng.random(4000) < 0.01, f"d{n}") for n in range(5)] for _ in range(100)]
    assert sum(any(row.rank > 1 for row in make_rows(run)) for run in runs) <= 7


def test_rows_that_share_no_shots_are_ranked_by_their_intervals():
    rows = make_rows([counted(10**6, errors, name) for name, errors in (("a", 100), ("b", 115), ("c", 300), ("d", 0))])
    assert [row.rank for row in rows] == [2, 2, 4, 1] and rows[0].effective_errors == 100


def test_under_auto_a_ratio_is_the_quotient_of_the_rates_shown():
    longer, shorter = failing("a", (0, 300)), failing("b", (0, 600))
    longer.tallies[1, 0] = failing("a", (0, 100)).tallies[0, 0]
    assert make_rows([longer, shorter])[1].vs_baseline == 2
    longer.header.estimator = shorter.header.estimator = "auto"
    assert make_rows([longer, shorter])[1].vs_baseline == pytest.approx(3)
