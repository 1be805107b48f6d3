import pytest

import qecbench
from made_up import workload
from qecbench_neural.weights import trained
from qecbench_neural.weights.catalogue import listing
from qecbench_neural.weights.checkpoint import Checkpoint, read_header

FLAGS = {"code": "repetition", "distances": 3, "rounds": 2, "p": 0.03, "shots": 500, "timing": False, "workers": 1}


@pytest.mark.slow
def test_train_fills_the_rows_that_lack_weights_and_caches_them(tmp_path, monkeypatch):
    monkeypatch.setenv("QECBENCH_CACHE", str(tmp_path))
    names = "gnn-pruned,gnn-quantized"
    assert all("--train" in row.reason for row in qecbench.run(names, **FLAGS))
    rows = qecbench.run(names, train=0.01, **FLAGS)
    assert [row.status for row in rows] == ["ok", "ok"] and all("CPU minutes" in row.notes[0] for row in rows)

    files = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.safetensors")}
    assert {path.parent.name for path in files} == set(names.split(","))
    for minutes in (None, 0.005):
        assert [row.errors for row in qecbench.run(names, train=minutes, **FLAGS)] == [row.errors for row in rows]
    assert files == {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.safetensors")}
    assert qecbench.run(names, **FLAGS | {"p": 0.02})[0].status == "skipped"

    (cut,) = tmp_path.rglob("gnn-quantized/*.safetensors")
    cut.write_bytes(cut.read_bytes()[:-100])
    assert [row.status for row in qecbench.run(names, train=0.01, **FLAGS)] == ["ok", "ok"]


@pytest.mark.parametrize("kept", [0, 100, -100])
def test_truncated_weights_in_the_cache_skip_the_row_and_are_named(kept, tmp_path, monkeypatch):
    monkeypatch.setenv("QECBENCH_CACHE", str(tmp_path))
    problem = workload(distances=3, rounds=2).problem
    (path := trained.trained_path(problem, "gnn-pruned", 2)).parent.mkdir(parents=True)
    path.write_bytes(listing("checkpoint")["gnn-pruned-d3"].read_bytes()[:kept])
    with pytest.raises(qecbench.Unsupported, match=f"{path}, are truncated or damaged. Add --train"):
        qecbench.create_decoder("gnn-pruned", problem)


def test_shipped_weights_are_not_trained_again(tmp_path, monkeypatch):
    monkeypatch.setenv("QECBENCH_CACHE", str(tmp_path))
    (row,) = qecbench.run("gnn-pruned", distances=3, shots=100, timing=False, train=30)
    assert row.status == "ok" and not list(tmp_path.rglob("*.safetensors"))


def test_an_unfinished_training_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setenv("QECBENCH_CACHE", str(tmp_path))
    problem, checkpoint = workload(distances=3).problem, Checkpoint.load(listing("checkpoint")["gnn-pruned-d3"])
    checkpoint.save(finished := trained.trained_path(problem, "gnn-pruned", 2))
    checkpoint.header.lineage[-1]["finished"] = False
    checkpoint.save(trained.trained_path(problem, "gnn-pruned", 10))
    assert trained.longest_trained(problem, "gnn-pruned") == finished
    assert trained.longest_trained(problem, "gnn-pruned", at_least=5) is None


@pytest.mark.parametrize("minutes", [0, -1, "soon"])
def test_bad_minutes_are_refused(minutes):
    with pytest.raises(qecbench.InputError, match="train"):
        qecbench.run("mwpm", train=minutes, **FLAGS)


@pytest.mark.parametrize("by_name", [False, True])
def test_training_can_start_from_the_weights_of_another_layout(by_name, cli, tmp_path):
    (tmp_path / "r.toml").write_text("extends = 'retrain'\nsteps = 2\nbatch = 16\nbuffer = 64\nvalidations = 0")
    out, start = tmp_path / "x.safetensors", listing("checkpoint")["gnn-pruned-d3"]
    flags = ("--recipe", tmp_path / "r.toml", "--from", start.stem if by_name else start, "--out", out)
    assert cli("train --distance 3 --rounds 2", *flags).status == 0
    before, after = (Checkpoint.load(path).tensors for path in (start, out))
    layer = next(name for name in before if name.startswith("dense."))
    assert after[layer] == pytest.approx(before[layer], abs=0.02) and read_header(out).config["detectors"] == 16
