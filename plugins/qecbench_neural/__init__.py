"""What the neural decoders share: one trainer and one checkpoint format. And the decoders that are no GNN on events."""

import click

import qecbench
from qecbench_neural.batched_bp import BatchedBp
from qecbench_neural.commands import roofline, train
from qecbench_neural.decoders import Cascade, Mlp, NeuralBp, Rnn, TannerGnn


@qecbench.hookimpl
def qecbench_decoders() -> list[type[qecbench.Decoder]]:
    return [Cascade, Mlp, Rnn, TannerGnn, NeuralBp, BatchedBp]


@qecbench.hookimpl
def qecbench_commands() -> list[click.Command]:
    return [train, roofline]
