import numpy as np
import pytest
import torch

import qecbench
from made_up import workload
from qecbench_neural.models.cascade import CascadeModel
from qecbench_neural.training.data import ExampleSource
from qecbench_neural.training.recipe import Recipe
from qecbench_neural.training.trainer import Trainer

CAPACITY = {"code": "bb72", "noise": "code-capacity", "p": 0.02}
SMALL = {"width": 16, "bottleneck": 1, "depth": 1}
QUICK = {"network": "cascade", "validations": 0, "validation_shots": 0, "calibration_shots": 0}


def located(chosen, locates=True):
    torch.manual_seed(0)
    network = CascadeModel.create(chosen.problem, **SMALL, locates=locates)
    network.bind(chosen.problem)
    return network


@pytest.mark.parametrize("flags", [CAPACITY, {"code": "bb72", "rounds": 2, "p": 0.004, "basis": "x"}])
def test_the_places_of_a_shot_give_its_observables_and_its_final_syndrome(flags):
    chosen = workload(**flags)
    network = located(chosen)
    examples = ExampleSource(chosen, Recipe(locating=1.0, **QUICK), network, None).draw(
        200, 1.0, np.random.default_rng(0)
    )
    facts = network.facts
    errors = examples.targets[:, 12:].reshape(200, facts["rounds"], 72).sum(axis=1)
    assert errors.sum() > 100
    for observable, support in enumerate(facts["supports"]):
        assert (errors[:, support].sum(axis=1) % 2 == examples.targets[:, observable]).all()
    events, sites = chosen.problem.unpack(examples.detections), np.array(facts["cells"]) % facts["sites"]
    for site in np.flatnonzero(np.array(facts["kinds"]) == (chosen.basis == "z")):
        syndrome = events[:, sites == site].sum(axis=1) % 2
        assert (errors[:, facts["to_checks"][site]].sum(axis=1) % 2 == syndrome).all()


def test_training_learns_where_the_errors_are(tmp_path):
    chosen = workload(**CAPACITY)
    recipe = Recipe(locating=1.0, steps=120, batch=16, rate=0.02, **QUICK)
    network = located(chosen)
    Trainer(network, chosen, recipe, tmp_path / "w.safetensors").run()
    fresh = ExampleSource(chosen, recipe, network, None).draw(200, 1.0, np.random.default_rng(0))
    found = network.eval().forward_with_places(fresh.detections, fresh.levels)[:, 12:].detach().numpy() > 0
    assert (found != fresh.targets[:, 12:]).sum() < 0.3 * fresh.targets[:, 12:].sum()


@pytest.mark.parametrize(
    ("flags", "locates", "cause"),
    [
        (CAPACITY, False, "locates = true"),
        (CAPACITY | {"basis": "xz"}, True, "one basis of a bicycle code"),
        ({"distances": 3}, True, "one basis of a bicycle code"),
    ],
)
def test_what_cannot_be_located_is_refused(flags, locates, cause):
    chosen = workload(**flags)
    with pytest.raises(qecbench.InputError, match=cause):
        ExampleSource(chosen, Recipe(locating=1.0, **QUICK), located(chosen, locates), None)


def test_locating_needs_the_true_faults():
    for fields in ({"teacher": "decoder bposd"}, {"symmetry": True}):
        with pytest.raises(qecbench.InputError, match="true faults"):
            Recipe(locating=1.0, **fields)
    chosen = workload(**CAPACITY)
    recorded = qecbench.Workload("w", chosen.circuit_text, recorded=qecbench.sample(chosen, 10))
    with pytest.raises(qecbench.InputError, match="recording"):
        ExampleSource(recorded, Recipe(locating=1.0), located(chosen), None)


def test_a_trained_network_takes_up_counting_and_answers_by_the_parity_of_its_places(tmp_path):
    """Only the places are trained, so the head alone never predicts a flip."""
    chosen = workload(**CAPACITY)
    recipe = Recipe(locating=1.0, steps=120, batch=16, rate=0.02, **QUICK)
    network = located(chosen)
    network.head.requires_grad_(False)[2].bias.zero_()
    Trainer(network, chosen, recipe, tmp_path / "w.safetensors").run()
    counting, shots = network.reshaped(counts=True), qecbench.sample(chosen, 300)
    counting.bind(chosen.problem)
    before, after = (
        (qecbench.pack(each.eval().log_odds(shots.detections) > 0) != shots.observables).any(axis=1).sum()
        for each in (network, counting)
    )
    assert counting.config["counts"] and after < 0.5 * before
    with pytest.raises(qecbench.InputError, match="locates = true"):
        located(chosen, locates=False).reshaped(counts=True)
