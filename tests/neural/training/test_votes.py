import numpy as np
import pytest
import torch

import qecbench
from made_up import workload
from qecbench_neural.models.cascade import CascadeModel
from qecbench_neural.network import from_checkpoint
from qecbench_neural.training.data import ExampleSource
from qecbench_neural.training.recipe import Recipe
from qecbench_neural.weights.catalogue import listing
from qecbench_neural.weights.checkpoint import Checkpoint

SMALL = {"width": 8, "bottleneck": 1, "depth": 1}


@pytest.mark.parametrize(
    "flags",
    [
        {"code": "bb72", "noise": "code-capacity", "p": 0.05},
        {"code": "bb72", "rounds": 2, "p": 0.004},
        {"code": "bb72", "rounds": 2, "p": 0.004, "basis": "x"},
        {"code": "bb144", "noise": "phenomenological", "rounds": 2, "p": 0.02},
    ],
)
def test_the_vote_gives_the_observables_from_the_operators_parities_though_two_are_misread(flags):
    chosen, rng = workload(**flags), np.random.default_rng(0)
    network = CascadeModel.create(chosen.problem, **SMALL, locates=True, votes=True)
    recipe = Recipe(network="cascade", locating=1.0, validation_shots=0)
    examples = ExampleSource(chosen, recipe, network, None).draw(50, 1.0, rng)
    observables, places = examples.targets[:, :12], examples.targets[:, 12:]
    errors = places.reshape(50, network.facts["rounds"], -1).sum(axis=1)
    parities = errors @ network.vote.operators.numpy().T % 2
    assert parities.shape[1] > 36 and observables.sum() > 50
    misread = rng.permuted(np.tile(np.arange(parities.shape[1]) < 2, (50, 1)), axis=1)
    logits = torch.tensor(np.where(parities != misread, 1.0, -1.0), dtype=torch.float32)
    voted = network.vote(logits, torch.tensor(chosen.problem.unpack(examples.detections), dtype=torch.float32))
    assert ((voted > 0).numpy() == observables).all()


def test_the_shipped_network_makes_far_fewer_errors_by_its_vote():
    chosen = workload(code="bb72", p=0.005)
    shots, shipped = (
        qecbench.sample(chosen, 200),
        from_checkpoint(Checkpoint.load(listing("checkpoint")["cascade-bb72-circuit"])),
    )
    errors = []
    for network in (shipped, shipped.reshaped(votes=False)):
        network.eval().bind(chosen.problem)
        errors.append((qecbench.pack(network.log_odds(shots.detections) > 0) != shots.observables).any(axis=1).sum())
    with_vote, without = errors
    assert with_vote < 0.6 * without


@pytest.mark.parametrize("flags", [{"distances": 3}, {"code": "bb72", "noise": "code-capacity", "basis": "xz"}])
def test_a_workload_without_translates_cannot_vote(flags):
    with pytest.raises(qecbench.InputError, match="Set votes = false"):
        CascadeModel.create(workload(**flags).problem, **SMALL, votes=True)
