"""`qecbench train`, and the flags that other commands which train share with it."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import qecbench

FILE = click.Path(path_type=Path, dir_okay=False)


def training_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds `--out`, the workload's flags, and the arguments of `qecbench_neural.job.Job`."""
    for option in (
        qecbench.workload_options,
        click.option("--threads", type=click.IntRange(min=1), default=1, show_default=True, help="CPU threads."),
        click.option("--device", default="cpu", show_default=True, help="Any torch device."),
        click.option("--seed", type=qecbench.COUNT, help="Overrides the recipe's."),
        click.option(
            "--teacher", metavar="FILE", help="A checkpoint to distil from, or 'none'. Overrides the recipe's."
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
@click.option("--from", "start", type=FILE, help="Start from this checkpoint, grown to the recipe's shape.")
@training_options
def train(decoder: str | None, start: Path | None, **flags: Any) -> None:
    """Train a neural decoder on one workload.

    DECODER, such as gnn-matching or gnn-pruned, picks its default recipe.
    """
    from qecbench_neural.job import Job

    if decoder is None and flags["recipe"] is None:
        raise qecbench.InputError("say what to train: a decoder, as in 'qecbench train gnn-matching', or --recipe.")
    Job.from_flags(flags, default_recipe=decoder or "").train_from(start)
