"""The GNN decoders, and the commands that prune, quantize and import their weights."""

import click

import qecbench
from qecbench_gnn.commands import import_weights, prune, quantize
from qecbench_gnn.decoders import GruGnn
from qecbench_gnn.graphconv.decoders import Gnn, PrunedGnn, QuantizedGnn
from qecbench_gnn.matching.decoder import MatchingGnn
from qecbench_gnn.matching.screen import NetworkScreen


@qecbench.hookimpl
def qecbench_decoders() -> list[type[qecbench.Decoder]]:
    return [Gnn, PrunedGnn, QuantizedGnn, MatchingGnn, GruGnn]


@qecbench.hookimpl
def qecbench_screens() -> list[type[qecbench.Screen]]:
    return [NetworkScreen]


@qecbench.hookimpl
def qecbench_commands() -> list[click.Command]:
    return [prune, quantize, import_weights]
