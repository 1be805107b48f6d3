import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import qecbench
from made_up import shots_with, workload
from qecbench_fpga.debugging.syndromes import shots_of_size
from qecbench_gnn.graphconv import pruning
from qecbench_gnn.graphconv.formats import Fixed, Formats
from qecbench_gnn.graphconv.graphs import list_edges
from qecbench_gnn.graphconv.quantization import rescaled
from qecbench_neural.geometry import positions
from random_networks import folded, lange_layers, random_integers, random_network

SMALL = {"convs": (20, 40, 33), "dense": (50, 9)}


@pytest.fixture(scope="module")
def problem():
    return workload(distances=3, rounds=6).problem


@pytest.fixture(scope="module")
def detections():
    return shots_of_size(48, [*range(49), *[3, 6] * 40], np.random.default_rng(0))


@pytest.mark.parametrize("graph", ["dem", "geometric"])
def test_the_fast_paths_equal_torch_geometric(problem, detections, graph):
    network = random_network(problem, graph=graph, **SMALL)
    expected = network.plain_logits(detections)[:, 0].numpy()
    assert expected[1:].std() > 0.05
    assert folded(network).logits(detections) == pytest.approx(expected, rel=1e-3, abs=1e-4)
    assert network.log_odds(detections)[:, 0] == pytest.approx(expected, rel=1e-3, abs=1e-4)


def test_the_geometric_graph_joins_nearest_neighbours(problem):
    network, events = random_network(problem, graph="geometric", neighbours=3, **SMALL), np.arange(0, 48, 3)
    squared = ((positions(problem)[events, None] - positions(problem)[events]) ** 2).sum(axis=2)
    nearest = {(i, int(j)) for i in range(16) for j in np.argsort(squared[i], kind="stable")[1:4]}
    ends = list_edges(np.array([0, 16]), events, network.base_edges.numpy(), 3)
    assert set(map(tuple, ends.T.tolist())) == nearest | {(j, i) for i, j in nearest}
    assert network.base_edges[events[ends[0]], events[ends[1]]].numpy() == pytest.approx(1 / squared[*ends])


def integer_logit(network, events, saturated):
    """docs/fpga.md's arithmetic, in Python's unbounded integers."""
    formats, tensors, events = network.formats, network.tensors, events[: network.max_nodes]
    shift, highest = formats.weights.fraction, formats.features.highest

    def narrow(totals):
        rounded = (totals + 2**shift // 2) // 2**shift
        saturated.update(np.sign(rounded[abs(rounded) > highest + 1]).tolist())
        return np.clip(rounded, -highest - 1, highest)

    if not len(events):
        return -highest - 1
    edges = tensors["edges"][np.ix_(events, events)].astype(object)
    x = narrow(tensors["own"][events].astype(object) * 2**shift + edges @ tensors["sent"][events].astype(object))
    for index, (weights, biases) in enumerate(network.layers, 1):
        x = np.maximum(x, 0)
        if index < len(network.config["convs"]):
            x = np.hstack([x, narrow(edges @ x)])
        elif index == len(network.config["convs"]):
            x = narrow(x.sum(axis=0) * int(formats.weights.encode(1 / 8)))
        x = narrow(x @ weights.astype(object) + biases.astype(object) * 2**formats.bias_shift)
    return x[0]


@pytest.mark.parametrize("gain", [1, 30])
@pytest.mark.parametrize("formats", [Formats(), Formats(Fixed(3, 4), Fixed(4, 2), Fixed(2, 6))])
def test_the_integer_network_follows_its_stated_arithmetic(problem, detections, formats, gain):
    network, saturated = random_integers(problem, formats=formats, gain=gain, **SMALL), set()
    chosen = detections[[0, 1, 2, 5, 12, 30, 31, 48]]
    expected = [integer_logit(network, np.flatnonzero(row), saturated) for row in problem.unpack(chosen)]
    assert network.logits(chosen).tolist() == expected
    assert gain == 1 or saturated == {-1, 1}


@given(st.floats(-20, 20))
def test_encoding_rounds_to_nearest_and_saturates(value):
    assert abs(Fixed(4, 10).encode(value) / 1024 - np.clip(value, -8, 8 - 2**-10)) <= 2**-11 + 1e-12
    assert Fixed(4, 1).encode([0.25, -0.25, -0.75]).tolist() == [1, 0, -1]


def test_growing_and_rescaling_keep_the_function(problem, detections):
    network = random_network(problem, **SMALL)
    expected = network.log_odds(detections[1:])
    assert network.reshaped(convs=[20, 64, 40, 70, 33]).log_odds(detections[1:]) == pytest.approx(
        expected, rel=1e-3, abs=1e-4
    )
    assert rescaled(network, Formats(), detections).log_odds(detections[1:]) == pytest.approx(
        expected, rel=1e-3, abs=1e-4
    )


@pytest.mark.parametrize("rank", ["sparsity", "contribution"])
def test_pruning_drops_what_is_idle(problem, detections, rank):
    network = random_network(problem, **SMALL).reshaped(convs=[20, 40, 66, 90, 66]).requires_grad_(False)
    for layer in (2, 3, 4):
        network.convs[layer].lin_rel.bias[33:] = -1e6  # the added features never fire
    outputs = pruning.activations(network, detections)
    measured = pruning.measure_sparsity(network, outputs)
    assert measured[3].sparsity >= 57 / 90 and measured[3].avoidable == round(measured[3].sparsity * 2 * 66 * 90)
    assert pruning.layers_to_drop(measured, 2) == [3, 4]
    pruned = pruning.prune(network, outputs, [3, 4], 0.5, rank)
    assert pruned.config["convs"] == [20, 40, 33]
    expected = network.log_odds(detections)
    assert np.abs(pruned.log_odds(detections) - expected).max() < 0.02 * np.abs(expected[1:]).max()


def test_narrowing_undoes_widening(problem, detections):
    small = random_network(problem, **SMALL)
    wide = small.reshaped(convs=[width + 9 for width in SMALL["convs"]])
    narrowed = pruning.narrow(wide, pruning.activations(wide, detections), SMALL["convs"])
    assert narrowed.config["convs"] == list(SMALL["convs"])
    expected = small.log_odds(detections)
    assert np.abs(narrowed.log_odds(detections) - expected).max() < 0.02 * np.abs(expected[1:]).max()


def test_lange_checkpoints_are_imported_without_unpickling(cli, tmp_path):
    layers = lange_layers()
    torch.save({"model": layers.state_dict(), "history": [np.float64(0.5)]}, tmp_path / "theirs.pt")
    out = tmp_path / "ours.safetensors"
    assert cli("import-weights --from lange --distance 3", tmp_path / "theirs.pt", "--out", out).status == 0

    # Events at (x, y, t) = (2, 2, 0) and (4, 2, 2), which that project's differencing repeats a round later.
    problem = workload(distances=3).problem
    events = [d for d, place in problem.coordinates.items() if place in ([2, 2, 0], [4, 2, 2])]
    x = torch.tensor([[0.0, 1, 1, 1, 0], [0, 1, 1, 1, 1], [1, 0, 1, 2, 2], [1, 0, 1, 2, 3]])
    ends = (1 - torch.eye(4)).nonzero().T
    weights = (x[ends[0], 2:] - x[ends[1], 2:]).abs().amax(dim=1) ** -2
    for name, layer in layers.items():
        x = layer(x, ends, weights).relu() if "graph" in name else layer(x.relu().mean(dim=0, keepdim=True))
    for engine in ("fused", "torch"):
        decoder = qecbench.create_decoder(f"gnn:checkpoint={out}:engine={engine}", problem)
        assert decoder.chosen.logits(shots_with(24, events))[0] == pytest.approx(x.item(), abs=1e-6)

    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    torch.save({"model": Trap()}, tmp_path / "trap.pt")
    assert cli("import-weights --from lange --distance 3", tmp_path / "trap.pt", "--out", out).status == 2
    assert not (tmp_path / "sprung").exists()
