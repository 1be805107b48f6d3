import importlib.metadata
import shutil
from pathlib import Path

import numpy as np
import pytest
import stim

import qecbench

QUICK = {"timing": False, "workers": 1, "shots": 1000}


def counts(rows):
    return [(row["workload"], row["p"], row["labels"], row["workload_key"], row["errors"]) for row in rows]


def test_a_commands_study_repeats_it_from_another_folder(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    stim.Circuit.generated("repetition_code:memory", distance=3, rounds=2).to_file("d=3.stim")
    flags = "--circuit d=3.stim --noise biased:eta=2 --p 0.03,0.06 --shots 1e3 --seed 7 --no-timing --workers 1"
    first = cli("run --decoders mwpm --format json --out a/b", flags).rows
    study = qecbench.read_toml("a/b/study.toml")
    assert study["circuit"] == ["../../d=3.stim"] and "workers" not in study
    assert study["libraries"]["mwpm"]["pymatching"] == importlib.metadata.version("pymatching")
    monkeypatch.chdir("a")
    assert counts(cli("run --config b/study.toml --out b --format json").rows) == counts(first)
    assert counts(qecbench.run(**qecbench.read_study("b/study.toml"))) == counts(first)
    assert [path.name for path in Path("b").glob("*.toml")] == ["study.toml"]


def test_a_run_from_python_leaves_one_even_with_workloads_of_its_own(tmp_path, cli):
    own = qecbench.Workload("mine", dem_text="error(0.2) D0 L0\nerror(0.1) D0", p=0.2, labels={"kind": "toy"})
    first = qecbench.run("mwpm", workloads=[own], seed=np.int64(3), out=tmp_path / "a", **QUICK)
    shutil.move(tmp_path / "a", tmp_path / "moved")
    assert counts(cli("run --format json --config", tmp_path / "moved" / "study.toml").rows) == counts(first)


def test_a_decoders_file_is_found_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    circuit, dets, obs = qecbench.write_shots("in", 100, distances=3, p=0.02)
    qecbench.run("predictions:file=in/obs.b8", circuit=circuit, dets=dets, obs=obs, out="out", **QUICK)
    monkeypatch.chdir("out")
    (row,) = qecbench.run(**qecbench.read_study("study.toml"))
    assert (row.shots, row.errors) == (100, 0)


def test_no_other_study_is_replaced(tmp_path):
    (tmp_path / "study.toml").write_text(mine := 'decoders = ["mwpm"]  # mine\n')
    for p in (np.array([0.01]), 0.02, 0.02):
        qecbench.run("mwpm", distances=iter([3]), p=p, out=tmp_path, **QUICK)
    assert (tmp_path / "study.toml").read_text() == mine
    assert [qecbench.read_study(path)["p"] for path in sorted(tmp_path.glob("study-*.toml"))] == [[0.01], 0.02]
    assert qecbench.read_study(tmp_path / "study-2.toml")["distances"] == [3]


def test_other_versions_get_a_warning_and_bad_workloads_a_message(tmp_path, capsys):
    (path := tmp_path / "s.toml").write_text('p = 0.1\n[versions]\nstim = "0.1"\n')
    assert qecbench.read_study(path) == {"p": 0.1}
    assert f"stim 0.1 (here {stim.__version__})" in capsys.readouterr().err
    path.write_text("workloads = [3]")
    with pytest.raises(qecbench.InputError, match="not as a run writes them"):
        qecbench.read_study(path)


SEVERAL = """
decoders = "mwpm"
distances = 3
shots = 1000
timing = false
format = "json"

[[runs]]
p = [0.01, 0.02]

[[runs]]
files-from = "the authors"
dem = "m.dem"

[[runs]]
decoders = ["mwpm", "mwpm-correlated"]
p = 0.02
shots = 2000
"""


def test_several_runs_share_their_defaults_a_store_and_a_table(tmp_path, cli):
    (path := tmp_path / "s.toml").write_text(SEVERAL)
    outcome = cli("run --workers 1 --config", path, "--out", tmp_path / "out")
    shown = [(row["decoder"], row["p"], row["shots"]) for row in outcome.rows]
    assert shown == [("mwpm", 0.01, 1000), ("mwpm", 0.02, 2000), ("mwpm-correlated", 0.02, 2000)]
    assert counts(qecbench.report(tmp_path / "out")) == counts(outcome.rows)
    assert outcome.status == 0 and "m.dem is absent. Its files are from the authors." in outcome.err
    (tmp_path / "m.dem").write_text("error(0.1) D0 L0")
    assert [row.shots for row in qecbench.run_study(path, shots=10, workers=1)] == [10] * 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("runs = 3", "must be tables"),
        ("runs = []", "must be tables"),
        ("[[runs]]\nshots = 1\n[[runs]]\nshoots = 1", "shoots"),
        ("[[runs]]\nformat = 'csv'", "one table"),
        ("[[runs]]\ndem = 'absent.dem'", "absent.dem"),
        ("dem = 'absent.dem'\nfiles-from = 'us'", "no run of the study has its files"),
    ],
)
def test_a_bad_study_is_refused_before_any_run(text, cause, tmp_path):
    (path := tmp_path / "s.toml").write_text(text)
    with pytest.raises(qecbench.InputError, match=cause):
        qecbench.run_study(path, out=tmp_path / "out", workers=1)
    assert not (tmp_path / "out").exists()


def test_read_study_takes_one_run(tmp_path):
    (path := tmp_path / "s.toml").write_text(SEVERAL)
    with pytest.raises(qecbench.InputError, match="run_study"):
        qecbench.read_study(path)
