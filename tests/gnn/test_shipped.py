import shlex

import pytest

import qecbench
from made_up import workload
from qecbench_neural.weights.catalogue import listing
from qecbench_neural.weights.checkpoint import Checkpoint, read_header

FAMILIES = ["gnn", "gnn-pruned", "gnn-quantized", "gnn-matching", "gnn-pruned-geometric"]
NAMES = ["gnn", "gnn-pruned", "gnn-quantized", "gnn-matching", "gnn-pruned:graph=geometric"]


def test_every_checkpoint_is_there_finished_and_traceable():
    everything = listing("checkpoint")
    paths = [everything[f"{family}-d{distance}"] for family in FAMILIES for distance in (3, 5, 7)]
    assert sum(path.stat().st_size for path in everything.values()) < 60e6
    for path in everything.values():
        header = read_header(path)
        assert header.shots_seen > 2e5 and all(step["recipe"] for step in header.lineage)
        assert all(step.get("finished", True) for step in header.lineage)
    shapes = {path.stem[:-3]: read_header(path).config.get("convs") for path in paths}
    assert shapes["gnn"] == [32, 128, 256, 512, 512, 256, 256]
    assert shapes["gnn-pruned"] == shapes["gnn-quantized"] == [32, 128, 128]


def errors_beside_mwpms(name, chosen, count):
    shots, decoders = (
        qecbench.sample(chosen, count),
        (qecbench.create_decoder(n, chosen.problem) for n in (name, "mwpm")),
    )
    return [(decoder.decode(shots.detections).observables != shots.observables).sum() for decoder in decoders]


# At d=7 it takes many shots to count enough errors, at a noise that the weights have seen.
SIZES = [(3, 0.005, 8000), (5, 0.005, 4000), pytest.param(7, 0.003, 30_000, marks=pytest.mark.slow)]


@pytest.mark.parametrize(("distance", "p", "count"), SIZES)
@pytest.mark.parametrize("name", ["gnn", "gnn-pruned", "gnn-quantized:max_nodes=0", "gnn-matching"])
def test_shipped_weights_decode_a_circuit_file_at_another_p(name, distance, p, count, tmp_path):
    (tmp_path / "c.stim").write_text(workload(distances=distance, p=p).circuit_text)
    ours, base = errors_beside_mwpms(name, workload(circuit=tmp_path / "c.stim"), count)
    assert ours < 1.05 * base


@pytest.mark.parametrize(("distance", "p", "count"), SIZES)
@pytest.mark.parametrize("name", ["gnn", "gnn-pruned", "gnn-quantized:max_nodes=0"])
def test_shipped_weights_decode_the_x_basis(name, distance, p, count):
    ours, base = errors_beside_mwpms(name, workload(distances=distance, p=p, basis="x"), count)
    assert ours < 1.05 * base


@pytest.mark.parametrize("name", ["gnn-pruned", "gnn-quantized"])
def test_the_narrow_network_is_chosen_by_name(name):
    chosen = workload(distances=3, p=0.005)
    config = qecbench.create_decoder(f"{name}:checkpoint=narrow", chosen.problem).network.config
    assert (config["convs"], config["dense"]) == ([32, 32], [32])
    ours, base = errors_beside_mwpms(f"{name}:checkpoint=narrow", chosen, 20_000)
    assert ours < 0.95 * base
    with pytest.raises(qecbench.Unsupported, match=r"workload. Run:\nqecbench train gnn-pruned-narrow "):
        qecbench.create_decoder(f"{name}:checkpoint=narrow", workload(distances=5).problem)


@pytest.mark.parametrize("name", ["gnn-pruned:graph=geometric", "gnn-quantized", "gnn-matching"])
def test_the_contract(name, assert_contract):
    assert_contract(name)


@pytest.mark.parametrize("name", NAMES)
def test_no_noise_predicts_no_flip(name):
    chosen = workload(distances=3, p=0)
    assert (
        not qecbench.create_decoder(name, chosen.problem)
        .decode(qecbench.sample(chosen, 5).detections)
        .observables.any()
    )


def test_weights_that_did_not_learn_the_canonical_form_refuse_the_other_boundary(tmp_path):
    text = (
        workload(distances=3).circuit_text.rpartition("OBSERVABLE_INCLUDE")[0]
        + "OBSERVABLE_INCLUDE(0) rec[-1] rec[-2] rec[-3]"
    )
    checkpoint, path = Checkpoint.load(listing("checkpoint")["gnn-pruned-d3"]), tmp_path / "own.safetensors"
    checkpoint.header.lineage[-1]["workload"] = "my.stim"
    checkpoint.save(path)
    with pytest.raises(qecbench.Unsupported, match="another boundary"):
        qecbench.create_decoder(f"gnn-pruned:checkpoint={path}", qecbench.Workload("w", text).problem)


@pytest.mark.slow
def test_a_skipped_row_gives_commands_that_fill_it(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = {"code": "repetition", "distances": 3, "rounds": 2, "p": 0.03, "shots": 20_000, "timing": False}
    (skipped,) = qecbench.run("gnn-quantized", **flags)
    assert skipped.status == "skipped"
    *_, train, quantize, advice = qecbench.format_rows([skipped]).splitlines()
    assert train.endswith(" &&") and advice.startswith("  and then use ")
    train, quantize = (" ".join(shlex.split(line.removesuffix("&&"))[1:]) for line in (train, quantize))
    decoder = advice.split()[-1]
    assert cli(train, "--steps 250").status == cli(quantize, "--shots 2000").status == 0
    assert qecbench.run(["mwpm", decoder], **flags)[1].vs_baseline < 1.2
