import math

import numpy as np
import pytest

from made_up import counted, shot_by_shot
from qecbench.reports.analysis import Analysis
from qecbench.reports.regressions import changes
from qecbench.reports.rows import make_rows
from qecbench.statistics import confidence
from qecbench.store.header import StoredRow
from qecbench.store.timing import Timing


def lines(name, records, **settings):
    # Totals are all that fits read, and a row is paired only with a baseline that is present.
    return Analysis(records, make_rows(records, "none"), **settings).sections([name])[0].lines


def sampled(rate, distances, ps, shots, seed=0):
    rng = np.random.default_rng(seed)
    return [counted(shots, int(rng.binomial(shots, rate(d, p))), distance=d, p=p) for d in distances for p in ps]


def covers(line, name, truth):
    return line[f"{name}_low"] <= truth <= line[f"{name}_high"]


def suppressed(d, p):
    return (1 - (1 - 2 * 0.01 / 4 ** ((d + 1) // 2)) ** d) / 2


def test_lambda_is_recovered():
    fitted = [lines("lambda", sampled(suppressed, (3, 5, 7, 9), [0.001], 10**6, seed))[0] for seed in range(60)]
    assert sum(covers(line, "lambda", 4) for line in fitted) >= 54
    assert np.mean([line["lambda"] for line in fitted]) == pytest.approx(4, rel=0.01)
    assert np.median([line["lambda_high"] - line["lambda_low"] for line in fitted]) < 0.5


def test_the_footprint_extrapolates():
    (line,) = lines("footprint", sampled(suppressed, (3, 5, 7), [0.001], 10**9), target=1e-9)
    distance = 2 * math.ceil(math.log(0.01 / 1e-9, 4)) - 1
    assert (line["distance"], line["qubits"]) == (distance, 2 * distance**2 - 1)


def crossing(d, p):
    return 0.08 * (p / 0.0073) ** ((d + 1) / 2)


def test_the_threshold_is_recovered():
    fitted = [lines("threshold", sampled(crossing, (3, 5, 7), [0.004, 0.006, 0.009], 10**5, s))[0] for s in range(20)]
    assert sum(covers(line, "threshold", 0.0073) for line in fitted) >= 17
    assert all(line["threshold"] == pytest.approx(0.0073, rel=0.04) for line in fitted)


def test_exponents_are_recovered():
    ps = np.geomspace(1e-3, 6e-3, 9).tolist()
    (single,) = lines("exponent", sampled(crossing, [7], ps, 10**8))
    assert single["exponent"] == pytest.approx(4, abs=0.01)
    assert "waterfall" not in single
    (double,) = lines("exponent", sampled(lambda d, p: 1e-4 * ((p / 3e-3) ** 6 + (p / 3e-3) ** 11), [12], ps, 10**11))
    assert (double["floor"], double["waterfall"]) == pytest.approx((6, 11), abs=0.05)


@pytest.mark.parametrize(
    ("name", "records", "reason"),
    [
        ("lambda", [counted(10**6, 500), counted(10**6, 3, distance=5)], "two distances"),
        ("lambda", [counted(10**6, 500), counted(10**6, 50, distance=5), counted(10**6, 9, "a", distance=4)], None),
        ("lambda", [counted(10**6, 500, rounds=r, distance=d) for d in (3, 5) for r in (10, 20)], "differ in rounds"),
        ("threshold", sampled(crossing, (3, 5), [0.002, 0.004], 10**6), "both sides"),
        ("exponent", [counted(10**6, 500)], "two values of p"),
        ("footprint", sampled(crossing, (3, 5), [0.012], 10**6), "does not clearly fall"),
    ],
)
def test_fits_that_the_data_cannot_support_are_refused(name, records, reason):
    (line,) = lines(name, records)
    assert reason in line["note"] if reason else line["points"] == 2


@pytest.mark.parametrize("overconfidence", [1, 3])
def test_calibration_and_post_selection_recover_known_rates(overconfidence):
    rng = np.random.default_rng(0)
    doubt = 10 ** rng.uniform(-3, -1, 400_000)
    wrong = rng.random(len(doubt)) < overconfidence * doubt
    record = shot_by_shot(wrong, confidence=1 - doubt)
    groups = confidence.calibration(record, 200)
    assert len(groups) > 4
    assert sum(group.shots for group in groups) == len(doubt)
    assert all(g.rate == pytest.approx(overconfidence * g.predicted_rate, rel=0.25) for g in groups[:-1])
    for group in confidence.post_selection(record):
        kept = 1 - doubt >= group.least_confidence
        assert (group.shots, group.errors) == (kept.sum(), wrong[kept].sum())


def test_real_time_fitness():
    record = shot_by_shot([0] * 4, cycles=np.array([100, 200, 201, 2299]))  # at 5 ns
    (line,) = lines("real-time", [record], deadline_us=1, round_us=1)
    assert (line["on_time"], line["load"], line["backlog"]) == (0.5, pytest.approx(3.5 / 3), "grows")
    assert lines("real-time", [record], round_us=2)[0]["backlog"] == "bounded"


def verdicts(old: StoredRow, new: StoredRow):
    return {change.measure: change.verdict for change in changes(old, new, pairs=1, time_tolerance=0.3)}


def test_regressions():
    def timed(us, processor="p"):
        samples = (us * np.random.default_rng(0).lognormal(0, 0.03, 7)).tolist()
        return Timing(batch_us=samples, single_us=samples * 20, processor=processor)

    shots = np.arange(5000)
    old = shot_by_shot(shots < 200, timing=timed(10))
    assert set(verdicts(old, shot_by_shot(shots < 204, timing=timed(11))).values()) == {"same"}
    assert set(verdicts(old, shot_by_shot(shots < 215, timing=timed(20))).values()) == {"worse"}
    assert verdicts(old, shot_by_shot(shots < 215, seed=1))["error rate"] == "same"
    assert verdicts(old, shot_by_shot(shots < 320, seed=1))["error rate"] == "worse"
    assert (
        verdicts(old, shot_by_shot(shots < 200, timing=timed(20, "q")))["batch µs"] == "timed on different processors"
    )
    slower = verdicts(*(shot_by_shot(shots < 0, cycles=50 + extra * (shots == 7)) for extra in (0, 1)))
    assert slower == {"error rate": "same", "mean cycles": "worse", "max cycles": "worse"}
