"""`qecbench run`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from qecbench.cli.options import ListCommand, format_option, workload_options


@click.command(cls=ListCommand)
@click.option(
    "--decoders",
    multiple=True,
    metavar="NAME[:OPTION=VALUE]...",
    help="OPTION=A|B is a sweep.  [default: mwpm,gnn,gnn-pruned,gnn-quantized,fpga]",
)
@workload_options
@click.option("--weights", metavar="FILE", help="One weight for each recorded shot, as 'qecbench shots' writes.")
@click.option("--shots", metavar="N", help="Shots per row. With no budget flag, rows aim at ±10% in a shared time.")
@click.option("--max-errors", metavar="N", help="Stop a row after this many errors.")
@click.option("--max-seconds", metavar="S", help="Stop a row after this much of the workers' time.")
@click.option("--precision", metavar="R", help="Stop a row once its 95% interval is within a factor 1 + R.")
@click.option("--ratio-precision", metavar="R", help="Stop a workload once its ratios are within a factor 1 + R.")
@click.option("--seed", metavar="N", help="[default: 0]")
@click.option("--workers", metavar="N", help="Worker processes.  [default: the cores]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@click.option("--timeout", metavar="S", help="Fail a row whose decoder takes this long over one call.  [default: 600]")
@click.option("--max-memory", metavar="GiB", help="Fail a row whose worker needs more.  [default: its share of 80%]")
@click.option("--sampler", metavar="auto|sparse|stim", help="[default: auto]")
@click.option(
    "--estimator",
    metavar="NAME",
    help="auto, monte-carlo, importance, screened or rare-event.  "
    "[default: auto with a precision or no budget, else monte-carlo]",
)
@click.option("--repeats", metavar="N", help="Independent rare-event estimates.  [default: 20]")
@click.option("--particles", metavar="N", help="Fault sets in each rare-event estimate.  [default: 1000]")
@click.option("--baseline", metavar="NAME", help="The decoder that ratios refer to.  [default: the first]")
@click.option("--timing/--no-timing", default=None, help="Whether to run the timing pass.  [default: timing]")
@click.option("--tune", is_flag=True, default=None, help="Measure only the best of each sweep, chosen on other shots.")
@click.option("--train", metavar="MINUTES", help="Train and cache the weights that each workload lacks, in this time.")
@click.option("--config", metavar="FILE.toml", help="A study file with any of these settings. Flags override it.")
@click.option("--out", metavar="DIR", help="Keep the store and leaderboards here. Running again resumes.")
@format_option
@click.pass_context
def run(ctx: click.Context, config: str | None, **flags: Any) -> None:
    """Run decoders on the same shots, and print the table."""
    from qecbench.api.read_study import Study, StudyRun
    from qecbench.api.run_study import run_each
    from qecbench.reports.layout import output_width
    from qecbench.reports.leaderboard import failure_log
    from qecbench.reports.tables import format_rows

    study = Study.read(Path(config)) if config else Study([StudyRun({})])
    form = flags.pop("form") or study.format
    format_rows([], form)  # a bad format is refused before the work, not after it
    given = {name: value for name, value in flags.items() if value not in (None, ())}
    rows = run_each(study.runs, given | {"progress": True})
    click.echo(failure_log(rows), err=True, nl=False)
    click.echo(format_rows(rows, form, width=output_width()))
    ctx.exit(int(any(row.status == "failed" for row in rows)))
