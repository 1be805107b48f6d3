"""What every `Model` must do, whatever its architecture."""

import dataclasses
import re

import numpy as np
import pytest
import torch

import qecbench
from made_up import workload
from qecbench_neural.network import from_checkpoint, untrained
from qecbench_neural.training.recipe import Recipe
from qecbench_neural.training.trainer import Trainer
from qecbench_neural.weights.checkpoint import Checkpoint

SURFACE = {"distances": 3, "p": 0.01}
BICYCLE = {"code": "bb72", "noise": "code-capacity", "p": 0.03}
TINY = {
    "mlp": ("mlp", SURFACE, {"widths": [16]}),
    "rnn": ("rnn", SURFACE, {"width": 8, "layers": 1}),
    "tanner-gnn": ("tanner-gnn", SURFACE, {"width": 4, "layers": 2}),
    "neural-bp": ("neural-bp", SURFACE, {"iterations": 2}),
    "cascade": ("cascade", SURFACE, {"width": 8, "depth": 1}),
    "cascade, depthwise": ("cascade", SURFACE, {"width": 8, "depth": 1, "depthwise": True}),
    "cascade on a torus": ("cascade", BICYCLE, {"width": 8, "depth": 1}),
    "gnn-gru": ("gnn-gru", SURFACE, {"convs": [8, 8], "width": 8, "layers": 1}),
    "gnn:heads=2": (
        "gnn-two-heads",
        {"distances": 3, "noise": "code-capacity", "basis": "xz", "p": 0.1},
        {"convs": [8, 8], "dense": [8]},
    ),
}
RECIPE = Recipe(
    steps=8, batch=32, buffer=256, optimizer="muon+lion", ema=0.5, hard_weight=1.0, validations=0, calibration_shots=200
)


def trained(case, path, **pause):
    kind, flags, model = TINY[case]
    chosen = workload(**flags)
    torch.manual_seed(0)
    recipe = dataclasses.replace(RECIPE, network=kind, model=model)
    return Trainer(untrained(kind, chosen.problem, model), chosen, recipe, path).run(**pause)


@pytest.mark.slow
@pytest.mark.parametrize("case", TINY)
def test_it_trains_resumes_exactly_and_keeps_the_contract(case, tmp_path):
    unbroken = trained(case, tmp_path / "a")
    assert trained(case, tmp_path / "b", pause_at_step=3).digest() != unbroken.digest()
    assert trained(case, tmp_path / "b").digest() == unbroken.digest()
    name = case if ":" in case else TINY[case][0]
    findings = qecbench.check(f"{name}:checkpoint={tmp_path / 'b'}", workloads=[workload(**TINY[case][1])])
    assert {finding.status for finding in findings} == {"ok"}
    assert any("streaming" in finding.check for finding in findings) == (case in ("rnn", "gnn-gru"))


@pytest.mark.parametrize("case", TINY)
def test_checkpoints_of_format_1_give_the_answers_they_gave(case, root):
    path = root / "tests" / "fixtures" / "models-v1" / re.sub(r"\W+", "-", case)
    problem = workload(**TINY[case][1]).problem
    network = from_checkpoint(Checkpoint.load(path.with_suffix(".safetensors"))).eval()
    network.bind(problem)
    events = np.arange(problem.num_detectors) % np.arange(2, 10)[:, None] == 1
    assert network.log_odds(qecbench.pack(events)).ravel() == pytest.approx(
        np.loadtxt(path.with_suffix(".txt")), abs=1e-4
    )


@pytest.mark.parametrize("name", ["mlp", "rnn", "tanner-gnn", "neural-bp", "cascade", "gnn-gru"])
def test_shipped_weights_beat_or_near_mwpm_on_a_circuit_file_at_another_p(name, tmp_path):
    (tmp_path / "c.stim").write_text(workload(distances=3, p=0.005).circuit_text)
    chosen = workload(circuit=tmp_path / "c.stim")
    shots = qecbench.sample(chosen, 10_000)
    ours, base = (qecbench.create_decoder(each, chosen.problem).decode(shots.detections) for each in (name, "mwpm"))
    wrong = (ours.observables != shots.observables).sum()
    assert (
        wrong < (1.5 if name in ("tanner-gnn", "neural-bp") else 1.05) * (base.observables != shots.observables).sum()
    )
    assert (1 - ours.confidence).sum() == pytest.approx(wrong, rel=0.3)


@pytest.mark.parametrize(
    ("name", "base", "flags", "limit"),
    [
        ("cascade", "mwpm", {"distances": 5, "p": 0.006}, 1.2),
        ("gnn-gru", "mwpm", {"distances": 5, "p": 0.006}, 1.2),
        ("cascade", "bposd", BICYCLE | {"p": 0.05}, 1.2),
        pytest.param("cascade", "bposd", {"code": "bb72", "p": 0.003}, 3, marks=pytest.mark.slow),
    ],
)
def test_the_larger_shipped_weights_are_near_a_classical_decoder_or_better(name, base, flags, limit):
    chosen = workload(**flags)
    shots = qecbench.sample(chosen, 3000)
    answers = (qecbench.create_decoder(each, chosen.problem).decode(shots.detections) for each in (name, base))
    ours, theirs = ((each.observables != shots.observables).any(axis=1).sum() for each in answers)
    assert 0 < ours < limit * theirs


@pytest.mark.parametrize("name", ["mlp", "rnn", "tanner-gnn", "neural-bp", "cascade", "gnn-gru"])
@pytest.mark.parametrize("flags", [{"distances": 3, "basis": "x"}, {"distances": 9, "rounds": 2}])
def test_a_workload_that_no_checkpoint_fits_is_skipped_with_the_command(name, flags):
    with pytest.raises(qecbench.Unsupported, match=f"qecbench train {name} .*--distance {flags['distances']}"):
        qecbench.create_decoder(name, workload(**flags).problem)


@pytest.mark.parametrize("name", ["mlp", "rnn", "cascade", "gnn-gru"])
def test_another_observable_on_the_same_detectors_is_refused(name):
    text = str(workload(distances=3).problem.dem).replace(" L0", "")
    problem = qecbench.Workload("w", dem_text=f"{text}\nlogical_observable L0").problem
    with pytest.raises(qecbench.Unsupported, match=r"no shipped checkpoint fits|it takes the rotated surface code"):
        qecbench.create_decoder(name, problem)


@pytest.mark.parametrize("model", [{"widths": []}, {"widths": [0]}, {"widths": 3}, {"width": [8]}])
def test_bad_settings(model):
    with pytest.raises(qecbench.InputError, match="width"):
        untrained("mlp", workload(**SURFACE).problem, model)


@pytest.mark.parametrize("option", ["engine=fused", "graph=dem", "max_nodes=30"])
def test_two_heads_refuse_the_options_that_they_lack(option):
    with pytest.raises(qecbench.InputError, match="heads=2"):
        qecbench.create_decoder(f"gnn:heads=2:{option}", workload(**TINY["gnn:heads=2"][1]).problem)


def test_untrained_neural_bp_is_exact_on_a_tree():
    problem = qecbench.Workload("w", dem_text="error(0.1) D0 L0\nerror(0.2) D0 D1\nerror(0.3) D1").problem
    network = untrained("neural-bp", problem, {})
    network.bind(problem)
    odds = [1 / 9 * 1 / 4 * 3 / 7, (1 / 9) / (1 / 4 * 3 / 7), 1 / 9 * 1 / 4 / (3 / 7), 1 / 9 * 3 / 7 / (1 / 4)]
    assert network.log_odds(np.arange(4, dtype=np.uint8)[:, None])[:, 0] == pytest.approx(np.log(odds), abs=1e-4)
