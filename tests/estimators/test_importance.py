"""Weighted shots in runs: stopping together, sharing a rate, stores, and the files of `qecbench shots`."""

import numpy as np
import pytest
import scipy.stats

import exact_rates
import qecbench
from made_up import chain
from qecbench.reports.rows import make_rows

FLAGS = {"timing": False, "workers": 1}
SCREEN = """
import numpy as np, qecbench
class Blind(qecbench.Screen):
    def margins(self, shots):
        return np.full(len(shots), 20.0)
@qecbench.hookimpl
def qecbench_screens():
    return [Blind]
"""
PICKY = """
import numpy as np, qecbench
class Picky(qecbench.Decoder):
    name = "picky"
    def __init__(self, problem):
        self.inner = qecbench.create_decoder("lookup", problem)
    def decode(self, detections):
        events = np.bitwise_count(detections).sum(axis=1)
        observables = self.inner.decode(detections).observables
        return qecbench.Predictions(observables, flags={"busy": events > 0}, discard=detections[:, 0] & 1 > 0)
@qecbench.hookimpl
def qecbench_decoders():
    return [Picky]
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "m.dem").write_text(chain(9, 0.003))
    return tmp_path / "m.dem"


def rows_of(decoders, seed=0, **limits):
    return make_rows(exact_rates.stored_rows(0.007, decoders, seed, "importance", **limits))


def test_rows_stop_together_once_the_last_is_resolved():
    best, worse = rows_of([(0, 0, 1), (0.9, 0, 1)], precision=0.2)
    assert best.shots == worse.shots and best.ler_high < 1.03 * best.ler and worse.ler_high <= 1.2 * worse.ler
    assert best.effective_errors > 3000 and 100 < worse.effective_errors < 1000


def test_a_workload_stops_once_its_ratios_are_resolved():
    rough, fine = (rows_of([(0, 0, 1), (0.9, 0, 1)], ratio_precision=aim) for aim in (0.6, 0.2))
    assert rough[0].shots == rough[1].shots < fine[0].shots == fine[1].shots
    assert fine[1].vs_baseline / 1.2 <= fine[1].vs_low and fine[1].vs_high <= 1.2 * fine[1].vs_baseline


def test_a_precision_that_a_limit_cut_short_is_noted():
    _, row = rows_of([(0, 0, 1), (0.9, 0, 1)], shots=5000)
    stored = exact_rates.stored_rows(0.007, [(0, 0, 1), (0.9, 0, 1)], 0, "importance", shots=5000)
    stored[1].header.precision = stored[1].header.ratio_precision = 0.01
    missed = [f"the precision of 0.01 was not reached for its {name}" for name in ("rate", "ratio")]
    assert make_rows(stored)[1].notes == missed + row.notes


def test_a_thinned_decoder_that_never_disagrees_shows_the_same_rate_and_rank():
    worse, whole, thinned, other = rows_of([(0.9, 0, 1), (0, 0, 1), (0, 0, 1 / 16), (0.9, 1, 1 / 2)], shots=200_000)
    assert thinned.errors < whole.errors / 3 and "it shows the rate of" in thinned.notes[0]
    assert (thinned.ler, thinned.rank, thinned.vs_baseline) == (whole.ler, whole.rank, whole.vs_baseline)
    assert thinned.ler_high > whole.ler_high and (whole.rank, worse.rank) == (1, 3)
    assert other.ler != worse.ler and "shows the rate" not in other.notes[0]


def test_the_row_with_more_shots_gives_the_rate_though_the_other_missed_a_heavy_failure():
    for seed in range(12):
        (alone,) = rows_of([(0.05, 0, 1)], seed, shots=20_000)
        whole, thinned = rows_of([(0.05, 0, 1), (0.05, 0, 1 / 2)], seed, shots=20_000)
        assert (whole.ler, whole.ler_high) == (alone.ler, alone.ler_high) and thinned.ler == whole.ler


def test_a_decoder_with_too_few_failures_gets_the_bound_of_ordinary_shots():
    (row,) = rows_of([(0, 0, 1)], shots=20)
    assert row.ler_high > 0.1 and "ordinary shots alone bound its rate" in row.notes[0]


def test_counts_are_the_same_for_any_workers_and_resume_and_merge(tmp_path, model, cli):
    flags = FLAGS | {"estimator": "importance", "dem": model}
    qecbench.run("mwpm", shots=5000, out=tmp_path / "a", **flags)
    resumed = qecbench.run("mwpm", shots=100_000, out=tmp_path / "a", **flags)
    whole = qecbench.run("mwpm", shots=100_000, out=tmp_path / "b", **flags | {"workers": 2})
    merged = qecbench.report(tmp_path / "a", tmp_path / "b")
    assert len({(row.shots, row.errors, row.ler, row.ler_high) for (row,) in (resumed, whole, merged)}) == 1
    assert whole[0].ler_low < scipy.stats.binom.sf(4, 9, 0.003) < whole[0].ler_high < 1.05 * whole[0].ler
    assert cli("compare", tmp_path / "a", tmp_path / "b").status == 0


@pytest.mark.parametrize("estimator", ["importance", "screened"])
def test_another_screen_starts_another_row(tmp_path, model, estimator):
    (tmp_path / "screen.py").write_text(SCREEN)
    for plugins in ([], [tmp_path / "screen.py"], [tmp_path / "screen.py"]):
        qecbench.run("lookup", estimator=estimator, shots=100, dem=model, plugins=plugins, out=tmp_path, **FLAGS)
    assert len(qecbench.report(tmp_path)) == 2


def test_flags_and_discards_come_from_ordinary_shots(tmp_path):
    (tmp_path / "picky.py").write_text(PICKY)
    (tmp_path / "m.dem").write_text(chain(9, 0.03))
    flags = FLAGS | {"dem": tmp_path / "m.dem", "plugins": [tmp_path / "picky.py"], "shots": 200_000}
    (row,) = qecbench.run("picky", estimator="auto", **flags)
    fired = 2 * 0.03 * 0.97
    # The first detector is silent if the first two faults are both there or both absent.
    failing = 0.03**2 * scipy.stats.binom.sf(2, 7, 0.03) + 0.97**2 * scipy.stats.binom.sf(4, 7, 0.03)
    assert row.estimator == "importance" and row.ler == pytest.approx(failing / (1 - fired), rel=0.06)
    assert row.flags["busy"] == pytest.approx(1 - 0.97**9, rel=0.05)
    assert row.discards / row.shots == pytest.approx(fired, rel=0.1) and row.shots < row.shots_drawn / 5


def test_a_model_that_is_not_graphlike_is_refused():
    with pytest.raises(qecbench.InputError, match="not graphlike"):
        qecbench.run("bp", code="bb72", noise="code-capacity", estimator="importance", **FLAGS)


def scored(cli, folder, predictions, more=""):
    files = ["--dem", folder / "model.dem", "--dets", folder / "dets.b8", "--obs", folder / "obs.b8"]
    return cli(f"run --workers 1 --format json --decoders lookup,predictions:file={predictions} {more}", *files)


def test_a_file_of_weighted_shots_measures_answers_made_elsewhere(tmp_path, model, cli):
    out = tmp_path / "shots"
    assert cli("shots --count 2000 --estimator importance --dem", model, "--out", out).status == 0
    detections, truth = (np.fromfile(out / name, np.uint8)[:, None] for name in ("dets.b8", "obs.b8"))
    weights = np.loadtxt(out / "weights.txt")
    answers = qecbench.create_decoder("lookup", qecbench.select_workloads(dem=model)[0].problem).decode(detections)
    answers.observables.tofile(tmp_path / "answers.b8")
    ours, theirs = scored(cli, out, tmp_path / "answers.b8", f"--weights {out / 'weights.txt'}").rows
    assert len(weights) == 2000 == theirs["shots_drawn"] and (theirs["rank"], theirs["batch_us"]) == (1, None)
    assert theirs["ler"] == ours["ler"] == pytest.approx(weights[(answers.observables != truth)[:, 0]].sum(), rel=1e-12)
    assert theirs["ler_low"] < scipy.stats.binom.sf(4, 9, 0.003) < theirs["ler_high"] < 1.4 * theirs["ler"]


def test_ordinary_shots_are_those_of_a_run_and_answers_go_by_place(tmp_path, cli):
    (tmp_path / "m.dem").write_text(chain(3, 0.2))
    qecbench.write_shots(tmp_path / "shots", 500, dem=tmp_path / "m.dem", seed=3)
    answers = np.fromfile(tmp_path / "shots" / "obs.b8", np.uint8)
    answers[[7, 300, 499]] ^= 1
    (tmp_path / "answers.01").write_text("".join(f"{bit}\n" for bit in answers))
    ours, theirs = scored(cli, tmp_path / "shots", tmp_path / "answers.01", "--no-timing").rows
    assert ours["errors"] == qecbench.run("lookup", dem=tmp_path / "m.dem", shots=500, seed=3, **FLAGS)[0].errors
    later = scored(cli, tmp_path / "shots", tmp_path / "answers.01", "--no-timing --skip-shots 8").rows[1]
    assert (theirs["errors"], theirs["rank"], ours["rank"], later["errors"]) == (3, 1, 2, 2)
    (tmp_path / "short.01").write_text("0\n" * 499)
    assert "answers for 499 shots, but there are 500" in scored(cli, tmp_path / "shots", tmp_path / "short.01").err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.1\n" * 9, "9 weights, but there are 10 shots"),
        ("0\n" * 10, "every weight"),
        *((f"0.1\n{bad}\n" + "0.1\n" * 8, "line 2 of") for bad in ("-1", "nan", "inf", "0,5", "weight")),
    ],
)
def test_bad_weights_are_refused(tmp_path, model, text, message):
    qecbench.write_shots(tmp_path / "s", 10, dem=model)
    (tmp_path / "w.txt").write_text(text)
    files = {"dem": model, "dets": tmp_path / "s" / "dets.b8", "obs": tmp_path / "s" / "obs.b8"}
    with pytest.raises(qecbench.InputError, match=message):
        qecbench.select_workloads(**files, weights=tmp_path / "w.txt")


def test_weighted_shots_are_never_counted_plainly_and_no_shots_are_replaced(tmp_path, model):
    for _ in range(2):
        *_, weights, dets, obs = qecbench.write_shots(tmp_path / "s", 10, dem=model, estimator="importance")
    with pytest.raises(qecbench.InputError, match="cannot take shots with weights"):
        qecbench.run("mwpm", dem=model, dets=dets, obs=obs, weights=weights, estimator="monte-carlo", **FLAGS)
    with pytest.raises(qecbench.InputError, match="already holds another"):
        qecbench.write_shots(tmp_path / "s", 10, dem=model)
