import csv
import dataclasses
import shutil
import subprocess
import sys

import numpy as np
import pytest
import torch

import qecbench
from made_up import workload
from qecbench_neural.network import network_class
from qecbench_neural.training.data import Examples, ExampleSource, ReplayBuffer
from qecbench_neural.training.recipe import Recipe
from qecbench_neural.training.trainer import Trainer
from qecbench_neural.weights.catalogue import find, listing
from qecbench_neural.weights.checkpoint import Checkpoint

TINY = """
steps = 12
batch = 64
buffer = 512
noise = [2.0, 4.0]
curriculum = 0.5
reuse = 2.0
priority = 0.25
ema = 0.9
validations = 2
validation_shots = 2000
"""
LADDER = "model = { convs = [8, 16, 16, 16], dense = [16] }"


def trained(path, recipe, **pause):
    chosen = workload(distances=3, p=0.003)
    torch.manual_seed(0)
    network = network_class(recipe.network).create(chosen.problem, **recipe.model)
    return Trainer(network, chosen, recipe, path).run(**pause)


@pytest.mark.parametrize("network", [LADDER, "network = 'gnn-matching'\nmargin = 3.0\nmodel = { width = 8 }"])
def test_resuming_is_exact(network, tmp_path):
    (tmp_path / "r.toml").write_text(TINY + network)
    recipe = Recipe.load(tmp_path / "r.toml")
    unbroken = trained(tmp_path / "a", recipe)
    assert trained(tmp_path / "b", recipe, pause_at_step=5).digest() != unbroken.digest()
    with pytest.raises(qecbench.InputError, match="different recipe"):
        trained(tmp_path / "b", dataclasses.replace(recipe, rate=0.1))
    assert trained(tmp_path / "b", recipe).digest() == unbroken.digest()
    assert not (tmp_path / "b.resume").exists()


@pytest.mark.slow
def test_two_processes_under_torchrun(tmp_path):
    (tmp_path / "r.toml").write_text(TINY + LADDER)
    launch = [sys.executable, "-m", "torch.distributed.run", "--nproc-per-node=2", "--rdzv-backend=c10d"]
    launch += ["--rdzv-endpoint=127.0.0.1:0", "--local-addr=127.0.0.1", "-m", "--", "qecbench"]
    arguments = "train --recipe r.toml --distance 3 --p 0.003 --out two.safetensors"
    subprocess.run(["env", "GLOO_SOCKET_IFNAME=lo", *launch, *arguments.split()], cwd=tmp_path, check=True, timeout=300)
    together = Checkpoint.load(tmp_path / "two.safetensors")
    assert together.header.shots_seen == 2 * 12 * 64
    assert together.digest() != trained(tmp_path / "one", Recipe.load(tmp_path / "r.toml")).digest()


@pytest.mark.slow
def test_train_prune_and_quantize_make_a_ladder(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "r.toml").write_text(TINY + LADDER + "\nteacher = 'gnn-matching-d3'\nplanted = 0.5")
    assert cli("train --recipe r.toml --distance 3 --p 0.005 --minutes 0.01 --out full.safetensors").status == 0
    with (tmp_path / "full.curve.csv").open() as file:
        assert int(list(csv.DictReader(file))[-1]["mwpm_errors"]) > 0
    pruning = cli("prune full.safetensors --recipe r.toml --drop-layers 2 --shots 500 --out pruned.safetensors")
    assert all(f"table {number})" in pruning.out for number in (2, 3, 5)) and pruning.out.count("dropped") == 2
    sweep = cli(
        "quantize pruned.safetensors --recipe r.toml --weights Q3.6 --sweep-widths --shots 500 --out q.safetensors"
    )
    assert all(text in sweep.out for text in ("weights alone", "features alone", "biases alone", "together", "the cap"))
    header = Checkpoint.load(tmp_path / "q.safetensors").header
    assert [step["command"] for step in header.lineage] == ["train", "prune", "fine-tune", "quantize"]
    assert (len(header.config["convs"]), header.config["convs"][-1], header.extra["quantization"]["weights"]) == (
        2,
        8,
        "Q3.6",
    )


def test_prune_narrows_every_layer_to_the_given_widths(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "r.toml").write_text(TINY)
    command = "prune --recipe r.toml --shots 500 --out narrow.safetensors"
    shipped = find("checkpoint", "gnn-pruned-d3")
    assert cli(f"{command} --widths 16,24,8", shipped).status == 0
    header = Checkpoint.load(tmp_path / "narrow.safetensors").header
    assert header.config["convs"] == header.lineage[-1]["widths"] == [16, 24, 8]
    for flags, cause in [
        ("16,24", "one width for each"),
        ("16,24,129", "its present one"),
        ("16,0,8", "from 1"),
        ("16,x,8", "'x' is not a valid integer"),
        ("16,24,8 --drop 1", "leave out --drop"),
    ]:
        refused = cli(f"{command} --widths {flags}", shipped)
        assert refused.status != 0 and cause in refused.err


def test_a_recordings_held_out_part_is_never_drawn():
    shots = qecbench.Shots(np.arange(100, dtype=np.uint8)[:, None], np.zeros((100, 1), np.uint8))
    source = ExampleSource(qecbench.Workload("w", dem_text="error(0.1) D7 L0", recorded=shots), Recipe(), None, None)
    assert set(source.draw(5000, 0.5, np.random.default_rng(0)).detections[:, 0]) == set(range(80))
    assert source.validation.detections[:, 0].tolist() == list(range(80, 100))


def test_the_curriculum_raises_the_noise():
    source = ExampleSource(workload(distances=3), Recipe(curriculum=0.5, noise=[4.0], validation_shots=1), None, None)
    events = [
        np.bitwise_count(source.draw(20_000, at, np.random.default_rng(0)).detections).sum() for at in (0, 0.5, 1)
    ]
    assert events[1] == events[2] == pytest.approx(4 * events[0], rel=0.1)


def test_the_buffer_replaces_its_oldest_part():
    buffer = ReplayBuffer.empty(8, num_detectors=24, num_targets=1)
    for level in range(4):
        buffer.add(Examples(np.zeros((3, 3), np.uint8), np.zeros((3, 1)), np.full(3, level)))
    assert sorted(buffer.arrays["levels"]) == [1, 1, 2, 2, 2, 3, 3, 3]


@pytest.mark.slow
def test_gnn_matching_learns_the_recorded_experiment(cli, third_party_data, tmp_path):
    folder, out = third_party_data / "recorded-d3", tmp_path / "m.safetensors"
    (tmp_path / "r.toml").write_text("extends = 'gnn-matching'\nsteps = 200\nvalidations = 1\nema = 0.9")
    outcome = cli("train --recipe", tmp_path / "r.toml", "--experiment", folder, "--out", out)
    assert "--skip-shots 40000" in outcome.err
    rows = qecbench.run(["mwpm", f"gnn-matching:checkpoint={out}"], experiment=folder, skip_shots=40_000, timing=False)
    assert rows[1].shots == 10_000 and rows[1].vs_high < 1


@pytest.mark.parametrize(
    "text", ["stps = 1", "batch = 'big'", "noise = []", "planted = 0.5", "ema = 2", "extends = 'r.toml'"]
)
def test_bad_recipes(text, tmp_path):
    (tmp_path / "r.toml").write_text(text)
    with pytest.raises(qecbench.InputError):
        Recipe.load(tmp_path / "r.toml")


def test_every_shipped_recipe_loads():
    recipes = [Recipe.load(path) for path in listing("recipe").values()]
    assert len(recipes) > 15 and all(recipe.steps or recipe.minutes for recipe in recipes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda content: content[:-100], "truncated"),
        (lambda content: content[:100], "truncated"),
        (lambda content: content.replace(b'format_version\\": 1', b'format_version\\": 9'), "format 9"),
    ],
)
def test_bad_checkpoints(change, message, tmp_path):
    (tmp_path / "c").write_bytes(change(find("checkpoint", "gnn-matching-d3").read_bytes()))
    with pytest.raises(qecbench.InputError, match=message):
        Checkpoint.load(tmp_path / "c")


def test_other_weights_at_the_same_path_never_merge(tmp_path):
    for source in ("gnn-d3", "gnn-pruned-d3"):
        shutil.copy(find("checkpoint", source), tmp_path / "c.safetensors")
        qecbench.run(f"gnn:checkpoint={tmp_path / 'c.safetensors'}", distances=3, shots=100, timing=False, out=tmp_path)
    assert [row.shots for row in qecbench.report(tmp_path)] == [100, 100]


@pytest.mark.parametrize("name", ["gnn", "gnn-quantized", "gnn-matching"])
def test_checkpoints_of_format_1_give_the_answers_they_gave(name, root):
    fixtures = root / "tests" / "fixtures"
    problem = workload(code="repetition", distances=3, rounds=1, p=0.05).problem
    decoder = qecbench.create_decoder(f"{name}:checkpoint={fixtures / f'{name}-v1.safetensors'}", problem)
    predictions = decoder.decode(np.arange(16, dtype=np.uint8)[:, None])
    flips = np.where(predictions.observables[:, 0], predictions.confidence, 1 - predictions.confidence)
    assert flips == pytest.approx(np.loadtxt(fixtures / f"{name}-v1.txt"), abs=1e-5)
