"""Flags that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import click

from qecbench import quantities

Command = TypeVar("Command", bound=Callable[..., Any])


class _Count(click.ParamType):
    name = "N"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        return quantities.whole_number(value, param.opts[0] if param else "a count", least=0)


COUNT = _Count()
"""A click type for whole numbers that takes 1e6 and 1_000_000."""


class ListCommand(click.Command):
    """Lets a repeatable flag take several values in a row, as in `--circuit a.stim b.stim`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        repeatable = {flag for p in self.params if isinstance(p, click.Option) and p.multiple for flag in p.opts}
        expanded: list[str] = []
        flag = None
        for arg in args:
            if arg.startswith("--") or arg == "-h":
                flag = arg.partition("=")[0] if arg.partition("=")[0] in repeatable else None
            elif flag and expanded[-1] != flag:
                expanded.append(flag)
            expanded.append(arg)
        return super().parse_args(ctx, expanded)


def stacked(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _list(*names: str, metavar: str, help: str) -> Callable[[Command], Command]:
    return click.option(*names, multiple=True, metavar=metavar, help=help)


plugin_option = _list("--plugin", "plugins", metavar="FILE.py", help="Load a plugin file.")
format_option = click.option(
    "--format",
    "form",
    type=click.Choice(["table", "markdown", "latex", "csv", "json", "sinter"]),
    help="[default: table]",
)

_workload_options = stacked(
    _list("--code", metavar="NAME", help="surface, repetition, color, bb72, bb144 (gross), bb288.  [default: surface]"),
    _list("--distances", "--distance", "distances", metavar="D,...", help="[default: 3,5,7]"),
    _list("--p", metavar="P,...", help="Physical error rates.  [default: 0.001]"),
    _list("--rounds", metavar="N,...", help="[default: the distance]"),
    _list("--basis", metavar="z|x|xz", help="xz, for both observables, needs code-capacity noise.  [default: z]"),
    _list(
        "--noise",
        metavar="NAME[:OPTION=VALUE]",
        help="circuit, phenomenological or code-capacity; or, also for a noiseless --circuit, uniform, si1000 or "
        "biased:eta=10.  [default: circuit]",
    ),
    _list("--checks", metavar="HX HZ", help="Your own CSS code: Matrix Market, alist, npz or CSV files."),
    _list("--circuit", metavar="FILE...", help="Your own Stim circuits."),
    _list("--dem", metavar="FILE...", help="Your own detector error models."),
    _list("--experiment", metavar="DIR...", help="Recorded experiments, laid out as Google's releases are."),
    click.option("--dets", metavar="FILE", help="Recorded detection events. Without --obs, observables are appended."),
    click.option("--obs", metavar="FILE", help="Recorded observable flips."),
    click.option("--measurements", metavar="FILE", help="Recorded raw measurements."),
    click.option("--sweep", metavar="FILE", help="The sweep bits of the measurements."),
    *(
        click.option(f"--{name}-format", metavar="FORMAT", help=f"Stim format of --{name}.  [default: its extension]")
        for name in ("dets", "obs", "measurements", "sweep")
    ),
    click.option("--skip-shots", type=COUNT, help="Leave out the first recorded shots, such as those trained on."),
    _list("--postselect", metavar="flagged|all|LIST", help="Discard a shot if one of these detectors fires."),
    _list("--postselect-observables", metavar="LIST", help="Discard a shot if one of these is predicted wrongly."),
    _list("--heralds", metavar="LIST", help="The detectors of an error model that announce an erasure."),
    click.option("--prior", metavar="FILE.dem", help="Tell decoders this error model in place of the true one."),
    click.option("--allow-gauge-detectors", is_flag=True, default=None, help="Take detectors that are random."),
    plugin_option,
)


def workload_options(command: Command) -> Command:
    """Adds the workload flags to a Click command. Pass what they give to `qecbench.select_workloads`."""
    return _workload_options(command)
