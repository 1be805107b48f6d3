"""The flags of `qecbench fpga verify`, `synth`, `place` and `export`."""

from __future__ import annotations

import contextlib
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

import qecbench
from qecbench_fpga.gnn_core import flags as default_core
from qecbench_fpga.implementation.devices import DEVICES
from qecbench_fpga.rtl_decoder import RtlDecoder
from qecbench_fpga.simulation.toolchain import SimulationError
from qecbench_fpga.subject import BuiltCore, Subject

_DECODER = click.argument("decoder", default=default_core.DECODER)
_LOG = click.option("--log", type=click.Path(path_type=Path, dir_okay=False), help="Keep the tools' log here.")


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except SimulationError as error:
            raise click.ClickException("\n".join([str(error), *getattr(error, "__notes__", [])])) from None


@click.group(cls=_Group)
def fpga() -> None:
    """Verify, synthesize, place and export RTL cores.

    DECODER is written as for `run`, with its options. The workload is d=7 unless you name one.
    """


def _workload(flags: dict[str, Any]) -> qecbench.Workload:
    flags = {name: value for name, value in flags.items() if name not in default_core.NAMES}
    if not any(flags[name] for name in ("distances", "circuit", "dem", "experiment")):
        flags["distances"] = 7
    workloads = qecbench.select_workloads(**flags)
    if len(workloads) != 1:
        raise qecbench.InputError("this takes one workload. Give one --distance, --circuit or --dem.")
    return workloads[0]


@contextlib.contextmanager
def _built(spec: str, workload: qecbench.Workload, flags: dict[str, Any]) -> Iterator[RtlDecoder]:
    source = click.get_current_context().get_parameter_source
    for name in flags.keys() & default_core.NAMES:
        if source(name) != click.core.ParameterSource.DEFAULT:
            flag = f"--{name.replace('_', '-')}"
            raise qecbench.InputError(f"{flag} goes with plain fpga. Write the options of {spec} as NAME:OPTION=VALUE.")
    with contextlib.redirect_stdout(sys.stderr):
        decoder = qecbench.create_decoder(spec, workload.problem, plugins=flags["plugins"])
    with contextlib.closing(decoder):
        if not isinstance(decoder, RtlDecoder):
            raise qecbench.InputError(f"{spec} is not an RTL decoder. Name one such as fpga-matching, or your own.")
        yield decoder


@contextlib.contextmanager
def _subject(spec: str, flags: dict[str, Any]) -> Iterator[Subject]:
    workload = _workload(flags)
    if spec == default_core.DECODER:
        yield default_core.FlaggedCore(workload, flags)
    else:
        with _built(spec, workload, flags) as decoder:
            yield BuiltCore(decoder, workload)


@fpga.command()
@_DECODER
@qecbench.workload_options
@default_core.image_options
@click.option(
    "--syndromes", type=qecbench.COUNT, default=500, show_default=True, help="Distinct sampled ones to compare."
)
@click.option(
    "--failures", type=qecbench.COUNT, default=0, help="Also compare this many that the reference gets wrong."
)
@click.option("--seed", type=qecbench.COUNT, default=0, show_default=True)
@click.option("--waveform", type=click.Path(path_type=Path, dir_okay=False), help="Dump one large shot, as VCD.")
def verify(decoder: str, syndromes: int, failures: int, seed: int, waveform: Path | None, **flags: Any) -> None:
    """Compare fpga (the default) or fpga-matching with its integer reference, and print its cycles."""
    if waveform is not None:
        waveform.touch()  # a path that cannot be written fails now, and not in silence later
    with _subject(decoder, flags) as subject:
        subject.verify(syndromes=syndromes, failures=failures, seed=seed, waveform=waveform)


@fpga.command()
@_DECODER
@qecbench.workload_options
@default_core.image_options
@click.option("--out", type=click.Path(path_type=Path, file_okay=False), required=True, help="The folder to write.")
def export(decoder: str, out: Path, **flags: Any) -> None:
    """Write a core's RTL, memory images, constraints and an untested Vivado script. The default is fpga."""
    from qecbench_fpga.export import write_project

    with _subject(decoder, flags) as subject:
        paths = write_project(subject.core, subject.configuration(), subject.memories(), subject.clock_ns, out)
    click.echo("\n".join(map(str, paths)))


@fpga.command()
@_DECODER
@qecbench.workload_options
@default_core.size_options
@click.option("--elaborate-only", is_flag=True, help="Only count multipliers, memories and latches. It is far quicker.")
@click.option("--by-module/--flat", default=None, help="Count each module once.  [default: above 1,024 multipliers]")
@_LOG
def synth(decoder: str, elaborate_only: bool, by_module: bool | None, log: Path | None, **flags: Any) -> None:
    """Synthesize a core for UltraScale+ with Yosys, and print its resources. The default is fpga, sized by flags."""
    from qecbench_fpga.implementation import summaries, yosys

    if decoder == default_core.DECODER and not any(flags[name] for name in flags.keys() - default_core.NAMES):
        core = default_core.core_of_size(flags)
    else:
        with _subject(decoder, flags) as subject:
            core = subject.core
    by_module = core.parameters.get("Multipliers", 0) > 1024 if by_module is None else by_module
    count = yosys.elaborate if elaborate_only else yosys.synthesize_by_module if by_module else yosys.synthesize
    counts = count(core, log)
    click.echo(summaries.describe_counts(core, counts, by_module and not elaborate_only))
    if counts["latches"]:
        raise click.ClickException("Yosys inferred a latch.")


@fpga.command()
@click.argument("decoder")
@qecbench.workload_options
@click.option("--device", type=click.Choice(list(DEVICES)), default="ecp5-85f", show_default=True)
@click.option("--minutes", type=click.FloatRange(0, min_open=True), default=60, show_default=True, help="Time limit.")
@click.option("--format", "form", type=click.Choice(["table", "json"]), default="table", show_default=True)
@_LOG
def place(decoder: str, device: str, minutes: float, form: str, log: Path | None, **flags: Any) -> None:
    """Synthesize, place and route any RTL decoder, and print its clock, area and critical path. It is cached."""
    from qecbench_fpga.implementation import placement, summaries

    workload = _workload(flags)
    if log is not None:
        log.write_text("")
    with _built(decoder, workload, flags) as built:
        core, device = built.simulated_core, built.row_hardware().device or device
    placed = placement.place(core, workload.problem.num_observables, device, minutes, log)
    click.echo(json.dumps(placed.as_dict(), indent=2) if form == "json" else summaries.describe_placement(core, placed))
