"""`qecbench shots`."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Any

import click

from qecbench.cli.options import ListCommand, workload_options

_FLAGS = {"circuit": "--circuit", "model": "--dem"} | {
    name: f"--{name}" for name in ("prior", "dets", "obs", "weights")
}


@click.command(cls=ListCommand)
@workload_options
@click.option("--count", metavar="N", required=True, help="The number of shots.")
@click.option("--estimator", metavar="NAME", help="With importance, weighted shots.  [default: ordinary ones]")
@click.option("--seed", metavar="N", help="[default: 0]")
@click.option("--out", metavar="DIR", required=True, help="The folder to write.")
def shots(**flags: Any) -> None:
    """Write a workload and its shots as files, for a decoder that runs elsewhere."""
    from qecbench.api.write_shots import write_shots

    files = write_shots(**{name: value for name, value in flags.items() if value not in (None, ())})
    click.echo(f"wrote {', '.join(path.name for path in files)} to {flags['out']}.")
    words = ["qecbench", "run", "--decoders", f"mwpm,predictions:file={Path(flags['out']) / 'predictions.b8'}"]
    click.echo(f"To score a file of predicted observables:\n{shlex.join(words + file_flags(files))}")


def file_flags(paths: list[Path]) -> list[str]:
    """The flags with which `run` reads a folder of shots."""
    files = {path.stem: path for path in paths}
    if "circuit" in files and "model" in files:
        del files["circuit"]  # decoders are told the model
    return [word for name, flag in _FLAGS.items() if name in files for word in (flag, str(files[name]))]
