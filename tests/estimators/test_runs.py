"""The estimators through `run`: defaults, stores, and the commands that read them."""

import csv
import io
import json

import pytest

import qecbench
from qecbench.api.limits import parse_limits
from qecbench.estimators.evidence import Evidence
from qecbench.estimators.time_box import TimeBox
from qecbench.store.tally import Tally

FLAGS = {"distances": 3, "timing": False, "workers": 1}
SLOW = """
import time, qecbench
class Slow(qecbench.Decoder):
    name = "slow"
    def __init__(self, problem):
        self.inner = qecbench.create_decoder("mwpm", problem)
    def decode(self, detections):
        time.sleep(1e-4 * len(detections))
        return self.inner.decode(detections)
@qecbench.hookimpl
def qecbench_decoders():
    return [Slow]
"""


@pytest.mark.parametrize(
    ("given", "estimator"),
    [
        ({}, "auto"),
        ({"precision": 0.1}, "auto"),
        ({"precision": 0.1, "seconds": 5}, "auto"),
        ({"ratio_precision": 0.1, "seconds": 5}, "auto"),
        ({"seconds": 5}, "monte-carlo"),
        ({"shots": 5, "precision": 0.1}, "monte-carlo"),
        ({"errors": 5}, "monte-carlo"),
    ],
)
def test_the_default_estimator(given, estimator):
    assert parse_limits(**given)[0].name == estimator


@pytest.mark.slow
def test_screened_counts_are_the_same_for_any_workers_and_resume_and_merge(tmp_path, cli):
    flags = FLAGS | {"estimator": "screened", "distances": [3, 5], "p": 0.002}
    qecbench.run("mwpm", shots=5000, out=tmp_path / "a", **flags)
    resumed = qecbench.run("mwpm", shots=400_000, out=tmp_path / "a", **flags)
    whole = qecbench.run("mwpm", shots=400_000, out=tmp_path / "b", **flags | {"workers": 2})
    merged = qecbench.report(tmp_path / "a", tmp_path / "b")
    assert len({tuple((r.shots, r.errors, r.ler, r.ler_high) for r in rows) for rows in (resumed, whole, merged)}) == 1
    assert {row.estimator for row in whole} == {"screened"}
    assert cli("report --analysis lambda --format json", tmp_path / "a").rows["lambda"][0]["points"] == 2
    assert cli("compare", tmp_path / "a", tmp_path / "b").status == 0
    exported = cli("report --format sinter", tmp_path / "a")
    assert len(exported.out.splitlines()) == 1 and "weighted rate, so it is left out" in exported.err


@pytest.mark.slow
def test_auto_resolves_a_slow_decoder_and_keeps_its_direct_part_apart(tmp_path, cli):
    (tmp_path / "slow.py").write_text(SLOW)
    flags = FLAGS | {"distances": 5, "precision": 0.2, "plugins": [tmp_path / "slow.py"], "out": tmp_path / "auto"}
    fast, slow = qecbench.run("mwpm,slow", **flags)
    assert slow.estimator == fast.estimator == "importance" and slow.auto and slow.ler_high <= 1.2 * slow.ler
    assert slow.ler == pytest.approx(1.31e-4, rel=0.4) and slow.vs_baseline == pytest.approx(slow.ler / fast.ler)
    assert slow.errors < 25 and slow.decoded < 600_000
    assert [row.seconds for row in qecbench.run("mwpm,slow", **flags)] == [fast.seconds, slow.seconds]
    assert slow.estimator in cli("report", tmp_path / "auto").out
    line = list(csv.DictReader(io.StringIO(cli("report --format sinter", tmp_path / "auto").out)))[1]
    assert (int(line["shots"]), int(line["errors"])) == (slow.shots, slow.errors)
    qecbench.run("mwpm", shots=100_000, out=tmp_path / "direct", **FLAGS | {"distances": 5})
    compared = cli("compare --format json", tmp_path / "direct", tmp_path / "auto")
    assert [line["verdict"] for line in json.loads(compared.out)["changes"]] == ["same"]


def test_precision_stops_at_the_same_chunk_for_any_workers():
    flags = FLAGS | {"p": 0.004, "precision": 0.05, "estimator": "monte-carlo"}
    (one,), (two,) = qecbench.run("mwpm", **flags), qecbench.run("mwpm", **flags | {"workers": 2})
    assert one.shots == two.shots and 1.04 < one.ler / one.ler_low <= 1.05


def test_what_only_direct_sampling_can_take(tmp_path):
    (tmp_path / "m.dem").write_text("error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1")
    flags = {"dem": tmp_path / "m.dem", "postselect": 0, "timing": False, "workers": 1}
    for estimator in ("importance", "screened", "rare-event"):
        with pytest.raises(qecbench.InputError, match="it is post-selected"):
            qecbench.run("mwpm", estimator=estimator, **flags)
    (row,) = qecbench.run("mwpm", precision=0.3, **flags)
    assert (row.estimator, row.choice) == ("monte-carlo", "direct sampling, since it is post-selected")


def test_screening_goes_by_the_number_of_events_where_no_screen_fits():
    flags = {"code": "bb72", "noise": "code-capacity", "p": 0.04, "timing": False, "workers": 1}
    (row,), (direct,) = (qecbench.run("bp", estimator=e, shots=n, **flags) for e, n in (("screened", 1e5), (None, 5e3)))
    assert row.ler_low < direct.ler_high and direct.ler_low < row.ler_high and row.decoded < 4000


def test_the_time_box_gives_time_to_the_rows_that_need_it():
    def row(errors, seconds):
        box.join(evidence := Evidence([Tally(0, 10**6, errors, seconds)]))
        return evidence

    box = TimeBox(5)
    sharp, resolved, young, near, hopeless = row(5000, 1), row(900, 3), row(900, 1), row(200, 40), row(0, 21)
    rows = sharp, resolved, young, near, hopeless
    assert [box.seconds_left(each) > 0 for each in rows] == [False, False, True, True, False]
    assert not box.seconds_left(near, has_reference=True)
    row(30, 200)
    assert not box.seconds_left(near)


def test_a_hungry_row_waits_for_the_others_and_the_spare_time_goes_where_it_gains_most():
    box = TimeBox(3)
    box.join(hungry := Evidence([Tally(0, 10**6, 200, 30.0)]))
    box.forget_row()
    assert not box.seconds_left(hungry)
    box.join(wider := Evidence([Tally(0, 10**6, 30, 30.0)]))
    assert box.seconds_left(wider) and not box.seconds_left(hungry)
    wider.add(Tally(1, 10**7, 300, 10.0))
    assert box.seconds_left(hungry)
