"""`qecbench train`, with the flags that other commands which train share, and `qecbench roofline`."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import qecbench

FILE = click.Path(path_type=Path, dir_okay=False)


def training_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds `--out`, the workload's flags, and the arguments of `qecbench_neural.training.job.Job`."""
    for option in (
        qecbench.workload_options,
        click.option("--threads", type=click.IntRange(min=1), default=1, show_default=True, help="CPU threads."),
        click.option("--device", default="cpu", show_default=True, help="Any torch device."),
        click.option("--seed", type=qecbench.COUNT, help="Overrides the recipe's."),
        click.option(
            "--teacher", metavar="FILE", help="A checkpoint, 'decoder NAME' or 'none'. Overrides the recipe's."
        ),
        click.option("--pause-after", type=float, metavar="MINUTES", help="Stop early; the same command resumes."),
        click.option("--minutes", type=float, help="Fit the whole schedule to this much time."),
        click.option("--steps", type=qecbench.COUNT, help="Fit the whole schedule to this many steps."),
        click.option("--recipe", metavar="NAME|FILE", help="A shipped recipe's name, or a TOML file."),
        click.option("--out", type=FILE, required=True, help="The checkpoint to write."),
    ):
        command = option(command)
    return command


@click.command()
@click.argument("decoder", required=False)
@click.option("--from", "start", type=FILE, help="Start from this file or shipped checkpoint, grown to fit.")
@training_options
def train(decoder: str | None, start: Path | None, **flags: Any) -> None:
    """Train a neural decoder on one workload.

    DECODER, such as gnn-matching or gnn-pruned, picks its default recipe.
    """
    from qecbench_neural.training.job import Job, default_recipe

    if decoder is None and flags["recipe"] is None:
        raise qecbench.InputError("say what to train: a decoder, as in 'qecbench train gnn-matching', or --recipe.")
    Job.from_flags(flags, default_recipe=default_recipe(decoder or "", start)).train_from(start)


@click.command()
@click.option("--width", type=qecbench.COUNT, default=64, show_default=True, help="Channels of the residual stream.")
@click.option("--depth", type=qecbench.COUNT, default=0, help="Blocks. [default: the distance]")
@click.option("--depthwise", is_flag=True, help="Convolve each channel alone.")
@click.option(
    "--tera-macs",
    type=click.FloatRange(0, 1e9, min_open=True),
    default=133.0,
    show_default=True,
    help="The device's peak multiply-accumulates a second, in 1e12. The default is the paper's, for a Versal AI Core.",
)
@qecbench.workload_options
def roofline(width: int, depth: int, depthwise: bool, tera_macs: float, **flags: Any) -> None:
    """Count cascade's multiplications, and estimate its latency on a fully used device."""
    import tabulate

    from qecbench_neural.models.cascade import CascadeModel
    from qecbench_neural.models.cascade_inference import multiplications

    lines = []
    for workload in qecbench.select_workloads(**flags):
        network = CascadeModel.create(workload.problem, width=width, depth=depth, depthwise=depthwise)
        counts = multiplications(network)
        total = sum(counts.values())
        a_round = total / network.facts["rounds"]
        cells = [f"{count:,.0f}" for count in (*counts.values(), total, a_round)]
        lines.append([workload.name, workload.distance, *cells, f"{a_round / tera_macs / 1e6:.3g}"])
    headers = ["workload", "d", "blocks", "scatter", "head", "per shot", "per round", "µs per round (estimate)"]
    click.echo(tabulate.tabulate(lines, headers, disable_numparse=True, stralign="right"))
    click.echo(f"\nMultiplications are counted. The latency is an estimate: all of {tera_macs:g}e12 a second in use.")
