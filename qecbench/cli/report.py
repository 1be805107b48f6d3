"""`qecbench report`, and the flags that `plot` shares with it."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qecbench import quantities
from qecbench.cli.options import format_option, stacked
from qecbench.errors import InputError, unknown_name
from qecbench.plugins.spec import split_name, split_specs

if TYPE_CHECKING:
    from qecbench.reports.analysis import Analysis
    from qecbench.reports.row import Row
    from qecbench.store.run_details import RunDetails

Words = tuple[str, ...]

ANALYSES = ("pairs", "lambda", "threshold", "exponent", "footprint", "calibration", "post-selection", "real-time")

reading_options = stacked(
    click.argument("places", nargs=-1, required=True, metavar="DIR|CSV...", type=click.Path(path_type=Path)),
    click.option("--decoders", multiple=True, metavar="NAME,...", help="Only these, as typed or by name alone."),
    click.option("--distances", "--distance", "distances", multiple=True, metavar="D,...", help="Only these."),
    click.option("--p", multiple=True, metavar="P,...", help="Only these physical error rates."),
    click.option("--code", metavar="NAME", help="The code of rows from sinter's CSV, to draw them with its others."),
    click.option("--baseline", metavar="NAME", help="The decoder that ratios refer to.  [default: the run's]"),
    click.option("--target", default="1e-12", metavar="RATE", show_default=True, help="Per round, for the footprint."),
    click.option("--deadline-us", default="1", metavar="T", show_default=True, help="For one shot's answer."),
    click.option("--round-us", default="1", metavar="T", show_default=True, help="The time that one round takes."),
)


def read(
    places: tuple[Path, ...],
    baseline: str | None,
    code: str | None,
    decoders: Words,
    distances: Words,
    p: Words,
    **settings: str,
) -> tuple[Analysis, list[RunDetails]]:
    from qecbench.api.report import read_rows
    from qecbench.reports.analysis import Analysis

    numbers = {
        name: quantities.real_number(text, name.replace("_", "-"), positive=True) for name, text in settings.items()
    }
    stored_rows, rows, runs = read_rows(places, baseline)
    rows = [dataclasses.replace(row, code=code) if code and row.sampler == "sinter" else row for row in rows]
    kept = _kept(rows, decoders, distances, p)
    return Analysis([stored_rows[i] for i in kept], [rows[i] for i in kept], **numbers), runs


def _kept(rows: list[Row], decoders: Words, distances: Words, p: Words) -> list[int]:
    """The rows that the filters leave. A value that matches no row is a mistake, and not an empty table."""
    labels = {row.decoder for row in rows}
    wanted: dict[str, list[Any]] = {
        "decoder": [],
        "distance": [quantities.whole_number(word, "a distance") for word in quantities.words(distances, "distances")],
        "p": [quantities.real_number(word, "p") for word in quantities.words(p, "p")],
    }
    for text in (spec for item in decoders for spec in split_specs(item)):
        matches = [text] if text in labels else [label for label in labels if split_name(label)[0] == text]
        wanted["decoder"] += matches or [text]
    for field, values in wanted.items():
        present = {row[field] for row in rows} - {None}
        if missing := [value for value in values if value not in present]:
            listed = ", ".join(map(str, sorted(present))) or "none"
            raise InputError(f"no stored row has the {field} {missing[0]}.\nThe store has: {listed}.")
    return [i for i, row in enumerate(rows) if all(row[field] in values for field, values in wanted.items() if values)]


@click.command()
@reading_options
@click.option("--analysis", multiple=True, metavar="NAME,...", help=f"all, or any of: {', '.join(ANALYSES)}.")
@click.option("--runs", "show_runs", is_flag=True, help="Print each run's command, settings, libraries and processor.")
@format_option
@click.pass_context
def report(ctx: click.Context, analysis: tuple[str, ...], show_runs: bool, form: str | None, **flags: Any) -> None:
    """Print the rows of output folders and sinter's CSV files, merged; or with --analysis, fits made from them."""
    from qecbench.reports.analysis import format_sections
    from qecbench.reports.layout import output_width
    from qecbench.reports.tables import format_rows
    from qecbench.store.encoding import to_json

    names = quantities.words(analysis, "analysis")
    for name in names:
        if name not in ("all", *ANALYSES):
            raise unknown_name("analysis", name, ("all", *ANALYSES))
    if names and form == "sinter":
        raise InputError("sinter's format holds only counts. Leave out --analysis.")
    results, runs = read(**flags)
    if show_runs:
        click.echo(to_json(runs, indent=2))
    elif names:
        click.echo(format_sections(results.sections(() if "all" in names else names), form or "table", output_width()))
    else:
        click.echo(format_rows(results.rows, form or "table", width=output_width()))
    ctx.exit(int(any(row.status == "failed" for row in results.rows)))
