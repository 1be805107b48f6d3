"""`qecbench report`, and the flags that `plot` shares with it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from qecbench import quantities
from qecbench.cli.options import format_option, stacked
from qecbench.errors import InputError

ANALYSES = ("pairs", "lambda", "threshold", "exponent", "footprint", "calibration", "post-selection", "real-time")

row_filters = stacked(
    click.option("--distances", "--distance", "distances", multiple=True, metavar="D,...", help="Only these."),
    click.option("--p", multiple=True, metavar="P,...", help="Only these physical error rates."),
    click.option("--seed", metavar="N", help="Only the shots of this seed."),
)
reading_options = stacked(
    click.argument("places", nargs=-1, required=True, metavar="DIR|CSV...", type=click.Path(path_type=Path)),
    click.option("--decoders", multiple=True, metavar="NAME,...", help="Only these, as typed or by name alone."),
    row_filters,
    click.option("--code", metavar="NAME", help="The code of rows from sinter's CSV, to draw them with its others."),
    click.option("--baseline", metavar="NAME", help="The decoder that ratios refer to.  [default: the run's]"),
    click.option("--target", default="1e-12", metavar="RATE", show_default=True, help="Per round, for the footprint."),
    click.option("--deadline-us", default="1", metavar="T", show_default=True, help="For one shot's answer."),
    click.option("--round-us", default="1", metavar="T", show_default=True, help="The time that one round takes."),
)


@click.command()
@reading_options
@click.option("--analysis", multiple=True, metavar="NAME,...", help=f"all, or any of: {', '.join(ANALYSES)}.")
@click.option("--runs", "show_runs", is_flag=True, help="Print each run's command, settings, libraries and processor.")
@format_option
@click.pass_context
def report(ctx: click.Context, analysis: tuple[str, ...], show_runs: bool, form: str | None, **flags: Any) -> None:
    """Print the rows of output folders and sinter's CSV files, merged; or with --analysis, fits made from them."""
    from qecbench.api.analyze import read_results
    from qecbench.reports.layout import output_width
    from qecbench.reports.sections import format_sections
    from qecbench.reports.tables import format_rows
    from qecbench.store.encoding import to_json

    names = quantities.words(analysis, "analysis")
    if names and form == "sinter":
        raise InputError("sinter's format holds only counts. Leave out --analysis.")
    results, runs = read_results(**flags)
    if show_runs:
        click.echo(to_json(runs, indent=2))
    elif names:
        click.echo(format_sections(results.sections(names), form or "table", output_width()))
    else:
        click.echo(format_rows(results.rows, form or "table", width=output_width()))
    ctx.exit(int(any(row.status == "failed" for row in results.rows)))
