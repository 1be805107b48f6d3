"""Untrained networks, for tests that compare two implementations of the same arithmetic."""

import contextlib
import dataclasses

import numpy as np
import torch

from qecbench_fpga.simulation.arrival import Arrival
from qecbench_fpga.simulation.simulator import Simulator
from qecbench_gnn.graphconv.folded import FoldedNetwork
from qecbench_gnn.graphconv.formats import Formats
from qecbench_gnn.graphconv.network import GraphConvNetwork


def random_network(problem, *, convs=(32, 128, 128), dense=(256, 128, 64), seed=0, **options):
    torch.manual_seed(seed)
    network = GraphConvNetwork.create(problem, convs=convs, dense=dense, **options).requires_grad_(False)
    for parameter in network.parameters():
        parameter.normal_(std=1.2 / parameter.shape[-1] ** 0.5 if parameter.ndim == 2 else 0.2)
    return network


def folded(network):
    return FoldedNetwork.from_checkpoint(network.to_checkpoint([]))


def lange_layers():
    """The layers of a LangeMoritz/GNN_decoder checkpoint, narrow and with random weights."""
    from torch_geometric.nn import GraphConv

    torch.manual_seed(0)
    layers = {f"graph{n}": GraphConv(5 if n == 1 else 24, 24) for n in range(1, 8)}
    return torch.nn.ModuleDict(layers | {f"lin{n}": torch.nn.Linear(24, 1 if n == 4 else 24) for n in range(1, 5)})


def random_integers(problem, *, formats=None, max_nodes=30, gain=1.0, **options):
    """A `gain` of 30 or so drives weights and features to both ends of their ranges."""
    network = folded(random_network(problem, **options))
    signs = np.random.default_rng(0).choice([-1, 1], network.tensors["edges"].shape)
    tensors = network.tensors | {"edges": network.tensors["edges"] * signs * signs.T}
    kinds = ("own", "sent", "edges", "weights", "biases")
    tensors = {name: t * gain if name.startswith(kinds) else t for name, t in tensors.items()}
    return dataclasses.replace(network, tensors=tensors).quantized(formats or Formats(), max_nodes)


def loaded(image):
    """A simulator of the GNN core with these tables, for a `with`."""
    arrival = Arrival(image.network.config["detectors"])
    return contextlib.closing(Simulator(image.core, arrival, 1, image.configuration(), watchdog=2_000_000))
