"""`qecbench decoders` and `qecbench check`."""

from __future__ import annotations

import inspect
import json
import textwrap
from typing import Any

import click

from qecbench.cli.options import ListCommand, plugin_option, workload_options
from qecbench.plugins.loading import stdout_to_stderr
from qecbench.plugins.options import option_parameters
from qecbench.plugins.registry import Registry
from qecbench.reports.layout import output_width


@click.command(cls=ListCommand)
@plugin_option
@click.option("--format", "form", type=click.Choice(["table", "json"]), default="table", show_default=True)
def decoders(plugins: tuple[str, ...], form: str) -> None:
    """List the installed decoders, with their options and shipped checkpoints."""
    registry, listed = Registry.load(plugins), []
    for name, decoder in sorted(registry.decoders.items()):
        options = {
            key: "..." if p.default is p.empty else str(p.default) for key, p in option_parameters(decoder).items()
        }
        try:
            with stdout_to_stderr():
                details = decoder.details()
        except Exception as error:
            details = [f"cannot give its details: {error}"]
        summary = inspect.cleandoc(decoder.__doc__ or "").partition("\n")[0]
        listed.append({"name": name, "summary": summary, "options": options, "details": details})
        if form == "table":
            lines = [
                summary,
                *([f"options: {' '.join(f'{k}={v}' for k, v in options.items())}"] if options else []),
                *details,
            ]
            indent = " " * (max(map(len, registry.decoders)) + 2)
            wrapped = (
                textwrap.fill(line, output_width(), initial_indent=indent, subsequent_indent=indent + "  ")
                for line in lines
            )
            click.echo(name + "\n".join(line or indent for line in wrapped)[len(name) :])
    if form == "json":
        click.echo(json.dumps(listed, indent=2))
    for plugin, trace in registry.broken.items():
        click.echo(f"warning: the plugin {plugin} failed to load:\n{trace}", err=True)


@click.command()
@click.argument("name")
@workload_options
@click.option("--timeout", type=click.FloatRange(0, min_open=True), default=120, show_default=True, metavar="S")
@click.pass_context
def check(ctx: click.Context, name: str, timeout: float, plugins: tuple[str, ...], **flags: Any) -> None:
    """Run the contract suite on a decoder: on small standard workloads, or on the one that you name."""
    import qecbench

    workloads = qecbench.select_workloads(plugins=plugins, **flags) if any(flags.values()) else None
    findings = qecbench.check(name, workloads=workloads, plugins=plugins, timeout=timeout)
    previous = None
    for finding in findings:
        click.echo(f"{finding.status:8}{finding.workload}{': ' * bool(finding.workload)}{finding.check}")
        if finding.reason:
            reason = "for the same reason" if finding.reason == previous else finding.reason.rstrip()
            click.echo(textwrap.indent(reason, " " * 10))
        previous = finding.reason
    counts = {status: sum(finding.status == status for finding in findings) for status in ("ok", "skipped", "failed")}
    click.echo(", ".join(f"{count} {status}" for status, count in counts.items()))
    ctx.exit(int(counts["failed"] > 0))
