"""`qecbench compare`."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING

import click

from qecbench.errors import InputError

if TYPE_CHECKING:
    from qecbench.store.header import StoredRow


def _latest(place: Path) -> dict[tuple[str, str, str], StoredRow]:
    """By workload, decoder as typed and estimator. Fingerprints may differ: that is what is being compared."""
    from qecbench.store.merge import read_stores

    latest: dict[tuple[str, str, str], StoredRow] = {}
    for stored in read_stores([place])[0]:
        key = stored.header.workload_key, stored.header.decoder, stored.header.estimator
        if key not in latest or latest[key].header.updated < stored.header.updated:
            latest[key] = stored
    return latest


@click.command()
@click.argument("old", type=click.Path(path_type=Path))
@click.argument("new", type=click.Path(path_type=Path))
@click.option(
    "--time-tolerance",
    type=click.FloatRange(min=0),
    default=0.3,
    show_default=True,
    help="How much slower software may be before it counts: times drift between runs.",
)
@click.option("--format", "form", type=click.Choice(["table", "markdown", "csv", "json"]), default="table")
@click.pass_context
def compare(ctx: click.Context, old: Path, new: Path, time_tolerance: float, form: str) -> None:
    """Compare two output folders. Exit with status 1 on a significant regression in error rate, time or cycles."""
    from qecbench.reports.cells import workload_title
    from qecbench.reports.regressions import changes
    from qecbench.reports.rows import make_rows
    from qecbench.reports.sections import Section, format_sections

    before, after = _latest(old), _latest(new)
    for key in before.keys() - after.keys():  # any estimator will do, if the same one was not used
        if others := [stored for other, stored in after.items() if other[:2] == key[:2]]:
            after[key] = max(others, key=lambda stored: stored.header.updated)
    shared = [key for key in before if key in after]
    if not shared:
        raise InputError(f"{old} and {new} share no row. Run the same decoders on the same workloads in both.")
    lines = []
    for key, stored in before.items():
        place = {"workload": workload_title(make_rows([stored])[0]), "decoder": stored.header.decoder}
        if key in after:
            found = changes(stored, after[key], pairs=len(shared), time_tolerance=time_tolerance)
            lines += [place | dataclasses.asdict(change) for change in found]
        else:
            lines.append(place | {"verdict": "not in the new results"})
    worse = sum(line["verdict"] == "worse" for line in lines)
    click.echo(format_sections([Section("changes", f"Regressions: {worse}", lines)], form))
    ctx.exit(int(worse > 0))
