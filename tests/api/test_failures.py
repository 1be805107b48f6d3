import csv
import shlex
import shutil
import sqlite3

import numpy as np
import pytest
import stim

import qecbench
from made_up import workload
from qecbench.api.report import read_rows
from qecbench.estimators.pairs import Side, shared

QUICK = {"timing": False, "workers": 1}
BOTH = ["mwpm", "mwpm-correlated"]


def replayed(found):
    return [row.errors for row in qecbench.run(BOTH, workloads=[found.workload], **QUICK)]


@pytest.mark.parametrize(
    "flags",
    [{}, {"estimator": "importance"}, {"estimator": "screened"}, {"sampler": "stim"}, {"postselect": "0,1"}],
    ids=str,
)
def test_the_very_shots_come_back(tmp_path, flags):
    shots = 3000 if flags.get("estimator") == "importance" else 40_000
    row, _ = qecbench.run(BOTH, distances=3, p=0.004, shots=shots, seed=5, out=tmp_path, **QUICK, **flags)
    (every,), (alone,) = qecbench.failures(tmp_path, "mwpm"), qecbench.failures(tmp_path, *BOTH)
    assert len(every) == row.errors_seen and sum(every.weights) == pytest.approx(
        row.ler, rel=0.15 if "postselect" in flags else 1e-4
    )
    assert replayed(every)[0] == len(every)
    assert replayed(alone) == [len(alone), 0] and len(alone) == len(every) - replayed(every)[1] > 10
    if flags.get("estimator") != "screened":
        assert len(alone) == shared(*map(Side, read_rows([tmp_path], None)[0])).only_first.number
    assert (alone.faults is None) == ("sampler" in flags)
    for shot, faults in enumerate(alone.faults or ()):
        flipped = np.bincount([detector for fault in faults for detector in fault.detectors], minlength=24) % 2
        assert list(np.flatnonzero(flipped)) == list(alone.events(shot))
        assert sum(len(fault.observables) for fault in faults) % 2 == alone.shots.observables[shot, 0]


def test_shots_that_the_other_decoder_never_saw_are_left_out(tmp_path):
    for decoder, shots in zip(BOTH, (20_000, 5000), strict=True):
        qecbench.run(decoder, distances=3, p=0.01, shots=shots, out=tmp_path, **QUICK)
    (found,) = qecbench.failures(tmp_path, *BOTH)
    assert 4000 < max(found.numbers) < 5000 and replayed(found) == [len(found), 0]


def test_a_fault_is_placed_where_it_happens(tmp_path):
    text = "QUBIT_COORDS(4, 5) 1\nR 0 1\nTICK\nX_ERROR(0.1) 1\nTICK\nM 1\nM(0.1) 0\nDETECTOR rec[-1]\n"
    (tmp_path / "c.stim").write_text(text + "OBSERVABLE_INCLUDE(0) rec[-2]")
    qecbench.run("mwpm", circuit=tmp_path / "c.stim", shots=1000, sampler="sparse", out=tmp_path, **QUICK)
    (found,) = qecbench.failures(tmp_path, "mwpm")
    assert {fault[3:] for faults in found.faults for fault in faults} == {
        (1, "X_ERROR(0.1) 1", "X1(4, 5)"),
        (2, "M(0.1) 0", "measurement 1 of Z0"),
    }
    assert found.picture(0).axes[0].get_ylabel() == "round"


@pytest.mark.parametrize("recorded", [False, True])
def test_the_store_is_enough_and_the_printed_command_replays(tmp_path, cli, recorded):
    files = qecbench.write_shots(tmp_path / "in", 5000, distances=3, p=0.008)
    workload(distances=3, p=0.004).problem.dem.to_file(tmp_path / "in" / "prior.dem")
    flags = {"circuit": files[0], "prior": tmp_path / "in" / "prior.dem"}
    flags |= {"dets": files[1], "obs": files[2]} if recorded else {}
    qecbench.run(BOTH, shots=5000, out=tmp_path / "out", **flags, **QUICK)
    shutil.rmtree(tmp_path / "in")
    said = cli(
        "failures --decoder mwpm --unless mwpm-correlated --pictures 1", tmp_path / "out", "--out", tmp_path / "f"
    )
    first, second = cli(*shlex.split(said.out.splitlines()[-1])[1:], "--no-timing --format json").rows
    assert (first["ler"], second["ler"]) == (1, 0) and f": {first['shots']} shots on which" in said.out
    lines = list(csv.DictReader((tmp_path / "f" / "shots.csv").open()))
    assert len(lines) == first["shots"] and (tmp_path / "f" / "faults.csv").exists() != recorded
    smallest = min(lines, key=lambda line: (int(line["faults"] or 0), int(line["events"])))
    assert [path.name for path in (tmp_path / "f").glob("*.png")] == [f"shot-{smallest['shot']}.png"]
    assert "already holds another" in cli("failures --decoder mwpm", tmp_path / "out", "--out", tmp_path / "f").err


def test_weighted_recordings_keep_their_weights(tmp_path):
    circuit, weights, dets, obs = qecbench.write_shots(tmp_path, 500, estimator="importance", distances=3)
    (row,) = qecbench.run("mwpm", circuit=circuit, dets=dets, obs=obs, weights=weights, out=tmp_path, **QUICK)
    (found,) = qecbench.failures(tmp_path, "mwpm")
    assert found.weights == pytest.approx(np.loadtxt(weights)[found.numbers], rel=1e-5)
    assert sum(found.weights) == pytest.approx(row.ler, rel=1e-5)


def test_each_workload_gets_a_folder_and_filters_choose(tmp_path, cli):
    for seed in (1, 2):
        qecbench.run("mwpm", distances=[3, 5], p=[0, 0.01], shots=500, seed=seed, out=tmp_path, **QUICK)
    assert [bool(found) for found in qecbench.failures(tmp_path, "mwpm")] == [False, False, True, True]
    (found,) = qecbench.failures(tmp_path, "mwpm", distances=5, p=0.01, seed=2)
    assert set(found.seeds) == {2} and len(found) == qecbench.report(tmp_path, seed=2)[-1].errors
    assert cli("failures --decoder mwpm --pictures 0", tmp_path, "--out", tmp_path / "f").status == 0
    assert len(list(tmp_path.glob("f/*/dets.b8"))) == 2


def test_what_cannot_be_given_back_says_why(tmp_path, root):
    qecbench.run("mwpm", distances=3, p=0.01, shots=1000, sampler="stim", out=tmp_path, **QUICK)
    with pytest.raises(qecbench.InputError, match="unknown decoder 'mwmp'"):
        qecbench.failures(tmp_path, "mwmp")
    with sqlite3.connect(tmp_path / "store.sqlite") as connection:
        connection.execute("UPDATE tallies SET checksum = checksum + 1")
    with pytest.raises(qecbench.InputError, match=f"come out differently .*stim {stim.__version__}"):
        qecbench.failures(tmp_path, "mwpm")
    with pytest.raises(qecbench.InputError, match="does not hold the circuit"):
        qecbench.failures(root / "tests" / "fixtures" / "store-v2.sqlite", "mwpm")
    flags = {"estimator": "rare-event", "repeats": 1, "particles": 50}
    qecbench.run("mwpm", distances=3, p=0.01, out=tmp_path / "split", **flags, **QUICK)
    with pytest.raises(qecbench.InputError, match="rare-event estimator and sinter keep none"):
        qecbench.failures(tmp_path / "split", "mwpm")
