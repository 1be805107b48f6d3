"""The `qecbench` program: finds the command, and turns errors into exit statuses."""

from __future__ import annotations

import functools
import os
import signal
import sys

import click

import qecbench
from qecbench.cli import catalogue, compare, estimate_dem, failures, plot, report, run, shots
from qecbench.errors import InputError, Unsupported
from qecbench.plugins.registry import Registry


class _Commands(click.Group):
    """The harness's commands, then those of plugins."""

    @functools.cached_property
    def _from_plugins(self) -> dict[str, click.Command]:
        return Registry.load().commands

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list({**self.commands, **self._from_plugins})

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return self.commands.get(cmd_name) or self._from_plugins.get(cmd_name)


@click.group(
    cls=_Commands,
    commands=[
        run.run,
        report.report,
        plot.plot,
        compare.compare,
        failures.failures,
        shots.shots,
        estimate_dem.estimate_dem,
        catalogue.decoders,
        catalogue.check,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(qecbench.__version__)
def cli() -> None:
    """Benchmark quantum error correction decoders on the same shots."""


def main(args: list[str] | None = None) -> int:
    """Returns 0, or 1 when a row or check failed, or 2 for bad input, or 130 when interrupted."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return cli.main(args, prog_name="qecbench", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.ClickException as error:
        click.echo(f"error: {error.format_message()}", err=True)
        return error.exit_code
    except (InputError, Unsupported) as error:
        click.echo(f"error: {error}", err=True)
    except click.Abort:
        click.echo("interrupted. What was saved is kept: the same command resumes.", err=True)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        click.echo(f"error: {error.filename or 'the system reports'}: {error.strerror or error}.", err=True)
    return 2
