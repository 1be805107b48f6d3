"""`qecbench plot`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from qecbench.cli.report import reading_options


@click.command()
@reading_options
@click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help="[default: plots, in the first DIR]")
def plot(out: Path | None, **flags: Any) -> None:
    """Draw every plot that the rows allow, as PNG and SVG, and write one self-contained HTML report."""
    from qecbench.api.analyze import read_results
    from qecbench.reports.html import write_report
    from qecbench.reports.plots import figures

    results, runs = read_results(**flags)
    first = flags["places"][0]
    folder = out or (first.parent if first.is_file() else first) / "plots"
    folder.mkdir(parents=True, exist_ok=True)
    pictures = []
    for name, figure in figures(results):
        for path in (folder / f"{name}.png", folder / f"{name}.svg"):
            figure.savefig(path, dpi=130, metadata={"Date": None} if path.suffix == ".svg" else None)
            click.echo(path)
        pictures.append(folder / f"{name}.svg")
    write_report(results, runs, pictures, folder / "report.html")
    click.echo(folder / "report.html")
