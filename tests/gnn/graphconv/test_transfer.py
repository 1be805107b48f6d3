import numpy as np
import pytest
import torch

import qecbench
from made_up import workload
from qecbench_neural.network import from_checkpoint
from qecbench_neural.weights.catalogue import listing
from qecbench_neural.weights.checkpoint import Checkpoint


def shipped(name):
    return from_checkpoint(Checkpoint.load(listing("checkpoint")[name])).eval()


@pytest.mark.parametrize(
    "target", [{"basis": "x"}, {"basis": "z", "rounds": 4}], ids=["the other basis", "another round"]
)
def test_a_moved_network_decodes_about_as_well_as_matching_before_any_training(target):
    chosen = workload(distances=3, p=0.003, **target)
    shots = qecbench.sample(chosen, 10_000)
    moved = shipped("gnn-pruned-d3").moved_to(chosen.problem).eval()
    ours = np.sum((moved.log_odds(shots.detections) > 0) != shots.observables)
    matching = np.sum(
        qecbench.create_decoder("mwpm", chosen.problem).decode(shots.detections).observables != shots.observables
    )
    assert ours < 1.5 * matching


def test_each_edge_keeps_its_gain_in_the_other_basis_and_back():
    start = shipped("gnn-pruned-d3")
    there = start.moved_to(workload(distances=3, basis="x").problem)
    assert there.edge_gains.count_nonzero() > len(there.edge_gains) / 2
    back = there.moved_to(workload(distances=3).problem)
    kept = back.edge_gains != 0
    assert kept.float().mean() > 0.5 and torch.equal(back.edge_gains[kept], start.edge_gains[kept])
