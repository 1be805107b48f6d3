"""The flags of `prune`, `quantize` and `import-weights`. The work is in `graphconv/jobs.py`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import qecbench
from qecbench_gnn.graphconv.shapes import MAX_NODES
from qecbench_neural.commands import FILE, training_options


def _widths(context: click.Context, option: click.Parameter, text: str | None) -> list[int] | None:
    integer: click.ParamType = click.INT  # INT's own annotation leaves out the text that it parses
    return None if text is None else [integer.convert(width, option, context) for width in text.split(",")]


@click.command()
@click.argument("checkpoint", type=FILE)
@click.option("--drop-layers", type=qecbench.COUNT, default=4, show_default=True, help="GraphConv layers to drop.")
@click.option(
    "--drop", multiple=True, type=int, metavar="LAYER", help="Drop this layer, whatever its rank. Repeatable."
)
@click.option(
    "--drop-features",
    type=click.FloatRange(0, 1, max_open=True),
    default=0.5,
    show_default=True,
    help="The share to drop of the last remaining layer's features.",
)
@click.option(
    "--rank",
    type=click.Choice(["sparsity", "contribution"]),
    default="sparsity",
    show_default=True,
    help="Which features go: those most often zero, as in the paper, or those that add least to the head.",
)
@click.option(
    "--widths",
    metavar="N,N,...",
    callback=_widths,
    help="Drop no layer, and narrow each to this many features: those that add most to the next.",
)
@click.option("--shots", type=qecbench.COUNT, default=10_000, show_default=True, help="For measuring sparsity.")
@training_options
def prune(
    checkpoint: Path,
    drop_layers: int,
    drop: tuple[int, ...],
    drop_features: float,
    rank: str,
    shots: int,
    widths: list[int] | None = None,
    **flags: Any,
) -> None:
    """Drop a GNN's sparsest layers and features, and retrain what remains."""
    from qecbench_gnn.graphconv import jobs

    if widths is None:
        jobs.prune(checkpoint, flags, layers=drop or drop_layers, features=drop_features, rank=rank, shots=shots)
        return
    for name in ("drop_layers", "drop", "drop_features", "rank"):
        if click.get_current_context().get_parameter_source(name) is not click.core.ParameterSource.DEFAULT:
            raise qecbench.InputError(f"--widths sets the whole shape, so leave out --{name.replace('_', '-')}.")
    jobs.narrow(checkpoint, flags, widths=widths, shots=shots)


@click.command()
@click.argument("checkpoint", type=FILE)
@click.option("--weights", default="Q4.10", show_default=True, help="Integer and fraction bits.")
@click.option("--features", default="Q12.5", show_default=True)
@click.option("--biases", default="Q1.4", show_default=True)
@click.option("--max-nodes", type=qecbench.COUNT, default=MAX_NODES, show_default=True, help="The cap; 0 for none.")
@click.option("--rescale/--no-rescale", default=True, show_default=True, help="Scale features to suit the formats.")
@click.option("--sweep-widths", is_flag=True, help="Also try other widths: each kind alone, then all together.")
@click.option("--shots", type=qecbench.COUNT, default=200_000, show_default=True, help="For the printed tables.")
@training_options
def quantize(checkpoint: Path, max_nodes: int, rescale: bool, sweep_widths: bool, shots: int, **flags: Any) -> None:
    """Turn a GNN into integers. With --recipe, --steps or --minutes, fine-tune it with rounding in place first."""
    from qecbench_gnn.graphconv import jobs
    from qecbench_gnn.graphconv.formats import Formats

    formats = Formats.parse({name: flags.pop(name) for name in ("weights", "features", "biases")})
    jobs.quantize(checkpoint, flags, formats, max_nodes=max_nodes, rescale=rescale, sweep=sweep_widths, shots=shots)


@click.command()
@click.argument("file", type=FILE)
@click.option("--from", "source", type=click.Choice(["lange", "gnn-gru"]), required=True, help="Who made FILE.")
@click.option("--distance", type=int, required=True, help="Of the surface code that it was trained on.")
@click.option("--rounds", type=int, help="For lange. [default: the distance]")
@click.option("--basis", type=click.Choice(["z", "x"]), default="z", show_default=True, help="For lange.")
@click.option("--difference/--no-difference", default=True, help="For lange: XOR consecutive rounds again.")
@click.option("--window", type=click.IntRange(min=1), help="For gnn-gru: the rounds in a window, as it was trained.")
@click.option("--neighbours", type=click.IntRange(min=1), help="[default: 6 for lange, 20 for gnn-gru]")
@click.option("--out", type=FILE, required=True, help="The checkpoint to write.")
def import_weights(
    file: Path, source: str, difference: bool, window: int | None, neighbours: int | None, out: Path, **flags: Any
) -> None:
    """Convert another project's published weights into a checkpoint."""
    from qecbench_gnn.importers.gnn_gru import import_gru
    from qecbench_gnn.importers.lange import import_lange
    from qecbench_neural.network import Network

    if (window is None) != (source == "lange"):
        raise qecbench.InputError("--window is needed with --from gnn-gru, and only then. The file does not hold it.")
    if window and flags["basis"] != "z":
        raise qecbench.InputError("the gnn-gru weights are for the z basis. Leave out --basis.")
    if out.resolve() == file.resolve():
        raise qecbench.InputError("--out would overwrite the file that is read. Give it another name.")
    (workload,) = qecbench.select_workloads(distances=flags.pop("distance"), **flags)
    network: Network
    if window:
        network = import_gru(file, workload.problem, window=window, neighbours=neighbours or 20)
    else:
        network = import_lange(file, workload.problem, neighbours=neighbours or 6, difference=difference)
    step = {"command": "import-weights", "workload": workload.name, "recipe": {"name": source}, "file": file.name}
    network.to_checkpoint([step | {"shots": 0, "cpu_seconds": 0}]).save(out)
    click.echo(f"wrote {out}. Use it as {network.kind}:checkpoint={out}", err=True)
