"""The flags by which `qecbench fpga` sizes its default core, which then needs no simulator to be exported."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import qecbench
from qecbench_fpga.gnn_core.decoder import GnnCore, load_image
from qecbench_fpga.memory_images import Memory
from qecbench_fpga.simulation.core import Core
from qecbench_fpga.subject import Subject

DECODER = GnnCore.name
NAMES = ("multipliers", "checkpoint", "max_nodes", "clock_ns", "detectors")


def image_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in (
        click.option("--max-nodes", type=int, help="For fpga.  [default: the checkpoint's]"),
        click.option(
            "--checkpoint", type=click.Path(), help="For fpga: a file, or narrow.  [default: the shipped one]"
        ),
        click.option("--multipliers", type=int, default=8192, show_default=True, help="For fpga."),
        click.option(
            "--clock-ns", type=click.FloatRange(0, min_open=True), default=4.8, show_default=True, help="For fpga."
        ),
    ):
        command = option(command)
    return command


def size_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in (
        click.option(
            "--detectors", type=click.IntRange(2, 2**16), default=512, show_default=True, help="For fpga's tables."
        ),
        click.option("--max-nodes", type=click.IntRange(2, 32), default=30, show_default=True, help="For fpga."),
        click.option("--multipliers", type=int, default=256, show_default=True, help="For fpga."),
    ):
        command = option(command)
    return command


def core_of_size(flags: dict[str, Any]) -> Core:
    """For no workload in particular."""
    from qecbench_fpga.gnn_core.image import sized_core

    return sized_core(flags["multipliers"], flags["max_nodes"], flags["detectors"])


def spec(flags: dict[str, Any]) -> str:
    """The decoder that the flags describe, as `run` would take it."""
    source = click.get_current_context().get_parameter_source
    given = [name for name in NAMES if name in flags and source(name) != click.core.ParameterSource.DEFAULT]
    return ":".join([DECODER, *(f"{name}={flags[name]}" for name in given)])


class FlaggedCore(Subject):
    def __init__(self, workload: qecbench.Workload, flags: dict[str, Any]) -> None:
        typed = flags.get("checkpoint")
        checkpoint = typed if typed in (None, "narrow") else Path(typed)
        image = load_image(workload.problem, flags["multipliers"], checkpoint, max_nodes=flags["max_nodes"])
        self._image = image
        self.core, self.clock_ns = image.core, flags.get("clock_ns", 0.0)

    def configuration(self) -> list[tuple[int, int]]:
        return self._image.configuration()

    def memories(self) -> list[Memory]:
        return self._image.memories()
