"""The hooks that a plugin may implement."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    import click

    from qecbench.decoders.api import Decoder
    from qecbench.decoders.screen import Screen
    from qecbench.workloads.generated import Code
    from qecbench.workloads.noises import Noise

hookspec = pluggy.HookspecMarker("qecbench")
hookimpl = pluggy.HookimplMarker("qecbench")


@hookspec
def qecbench_decoders() -> list[type[Decoder]]:  # type: ignore[empty-body]
    """Decoder classes, for `--decoders`."""


@hookspec
def qecbench_codes() -> list[Code]:  # type: ignore[empty-body]
    """Families of generated workloads, for `--code`."""


@hookspec
def qecbench_noises() -> list[Noise]:  # type: ignore[empty-body]
    """Noise models, for `--noise` with any code or noiseless circuit."""


@hookspec
def qecbench_screens() -> list[type[Screen]]:  # type: ignore[empty-body]
    """Screen classes, for the estimators. The latest plugin's that takes a problem is used."""


@hookspec
def qecbench_commands() -> list[click.Command]:  # type: ignore[empty-body]
    """Subcommands of `qecbench`."""
