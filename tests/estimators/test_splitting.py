import numpy as np
import pytest
import scipy.stats
from msgspec.structs import replace

import qecbench
from made_up import chain, header, problem_from
from qecbench.estimators.particles import Splitting
from qecbench.reports.rows import make_rows
from qecbench.statistics.intervals import log_interval, relative_error
from qecbench.store.header import StoredRow
from qecbench.store.repeat import Check, Family, Repeat


def test_the_interval_covers_an_exactly_known_rate():
    problem, exact = problem_from(chain(7, 0.002)), scipy.stats.binom.sf(3, 7, 0.002)
    decoder = qecbench.create_decoder("lookup", problem)
    answers = decoder.decode(np.arange(64, dtype=np.uint8)[:, None]).observables
    estimator = Splitting(
        qecbench.SparseSampler(problem.faults), lambda s: (answers[s.detections[:, 0]] != s.observables)[:, 0]
    )
    start = estimator.find_start(100, np.random.default_rng(0))
    assert 0.003 < scipy.stats.binom.sf(3, 7, 0.002 * start.scale) < 0.05
    runs = [
        [estimator.repeat(start, 100, np.random.default_rng([seed, n])).weights.sum() for n in range(6)]
        for seed in range(10)
    ]
    intervals = [log_interval(np.mean(run), relative_error(run), 5) for run in runs]
    assert sum(low <= exact <= high for low, high in intervals) >= 8
    assert np.mean(runs) == pytest.approx(exact, rel=0.06)
    assert exact < 1e-9


def test_it_agrees_with_direct_sampling_and_rows_say_which_is_which(tmp_path):
    flags = {"distances": 3, "p": 0.001, "timing": False, "out": tmp_path}
    (direct,) = qecbench.run("mwpm", shots=5e6, **flags)
    (rare,) = qecbench.run("mwpm", estimator="rare-event", repeats=8, **flags)
    assert rare.ler_low < direct.ler < rare.ler_high < 1.3 * rare.ler_low
    assert (rare.shots, rare.errors, rare.repeats) == (None, None, 8)
    assert [row.estimator for row in qecbench.report(tmp_path)] == ["monte-carlo", "rare-event"]


def repeats(decoder, estimates, checks=()):
    stored = StoredRow(header(decoder, estimator="rare-event 50"))
    for index, estimate in enumerate(estimates):
        families = [Family(n, 0, estimate / 50) for n in range(50)]
        stored.repeats[0, index] = Repeat(index, estimate, 1.0, families=families, checks=checks, most_shots=1e9)
    return stored


def test_a_rate_that_fails_its_check_is_withheld():
    good, bad = (make_rows([repeats("a", [1e-6] * 5, [Check(2.0, 10_000, errors, 1e-3)])])[0] for errors in (11, 30))
    assert good.ler == pytest.approx(1e-6) and good.reason is None
    assert bad.ler is bad.vs_baseline is None and "found 150 failures where splitting predicts 50" in bad.reason


def test_repeats_that_move_together_give_a_narrow_ratio():
    estimates = np.array([1, 2, 3, 1, 2, 3]) * 1e-6
    row = make_rows([repeats("a", estimates), repeats("b", 2 * estimates + [1e-8, 0, 0, 0, 0, 0])])[1]
    assert 1.98 < row.vs_low < row.vs_baseline < row.vs_high < 2.02 and row.ler_high > 1.3 * row.ler


def test_the_baselines_own_ratio_is_exactly_one():
    for estimates in np.random.default_rng(0).uniform(1e-6, 3e-6, (20, 6)):
        (row,) = make_rows([repeats("a", estimates)])
        assert (row.vs_low, row.vs_baseline, row.vs_high) == (1, 1, 1)


def test_a_rate_whose_families_collapsed_is_withheld():
    stored = repeats("a", [1e-6] * 5)
    for place, repeat in stored.repeats.items():
        stored.repeats[place] = replace(repeat, families=[Family(0, 0, 9e-7), Family(1, 0, 1e-7)])
    row = make_rows([repeats("b", [2e-6] * 5), stored])[1]
    assert row.ler is row.vs_baseline is row.rank is None and "families collapsed" in row.reason


def test_a_rare_fault_that_defeats_the_decoder_alone_is_counted_and_five_repeats_are_the_least(tmp_path):
    (tmp_path / "m.dem").write_text(chain(9, 0.003) + "\nerror(1e-9) L0")
    flags = {"dem": tmp_path / "m.dem", "timing": False, "workers": 1}
    (row,) = qecbench.run("mwpm", estimator="rare-event", precision=0.5, particles=200, **flags)
    assert row.ler_low < 1e-9 + scipy.stats.binom.sf(4, 9, 0.003) < row.ler_high < 1.2e-9 and row.repeats == 5


def test_a_repeat_is_given_up_when_the_time_is_out(plugin):
    flags = {"plugins": [plugin(stuck="time.sleep(0.01 * len(detections))")], "distances": 3, "timing": False}
    (row,) = qecbench.run("stuck", estimator="rare-event", max_seconds=0.5, particles=100_000, workers=1, **flags)
    assert (row.status, row.ler, row.reason) == ("ok", None, "it was stopped before it had a result")
