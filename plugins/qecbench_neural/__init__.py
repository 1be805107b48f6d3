"""What the neural decoders share: one trainer, one checkpoint format, and the `train` command."""

import click

import qecbench
from qecbench_neural.commands import train


@qecbench.hookimpl
def qecbench_commands() -> list[click.Command]:
    return [train]
