"""The flags of `qecbench fpga verify`, `replay`, `synth`, `place` and `export`."""

from __future__ import annotations

import contextlib
import json
import shlex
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
_FILE, _FOLDER = click.Path(path_type=Path, dir_okay=False), click.Path(path_type=Path, file_okay=False)
_HARD_SHOTS = 200
_LOG = click.option("--log", type=_FILE, help="Keep the tools' log here.")


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except SimulationError as error:
            raise click.ClickException("\n".join([str(error), *getattr(error, "__notes__", [])])) from None


@click.group(cls=_Group)
def fpga() -> None:
    """Verify, replay, synthesize, place and export RTL cores.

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


def _spec(decoder: str, flags: dict[str, Any]) -> str:
    """With the flags of the default core as its options."""
    if decoder == default_core.DECODER:
        return default_core.spec(flags)
    source = click.get_current_context().get_parameter_source
    for name in flags.keys() & default_core.NAMES:
        if source(name) != click.core.ParameterSource.DEFAULT:
            flag = f"--{name.replace('_', '-')}"
            raise qecbench.InputError(
                f"{flag} goes with plain fpga. Write the options of {decoder} as NAME:OPTION=VALUE."
            )
    return decoder


@contextlib.contextmanager
def _built(spec: str, workload: qecbench.Workload, flags: dict[str, Any]) -> Iterator[RtlDecoder]:
    spec = _spec(spec, flags)
    with contextlib.redirect_stdout(sys.stderr):
        decoder = qecbench.create_decoder(spec, workload.problem, plugins=flags["plugins"])
    with contextlib.closing(decoder):
        if not isinstance(decoder, RtlDecoder):
            raise qecbench.InputError(f"{spec} is not an RTL decoder. Name one such as fpga-matching, or your own.")
        yield decoder


def _reference(
    spec: str, workload: qecbench.Workload, flags: dict[str, Any]
) -> contextlib.AbstractContextManager[qecbench.Decoder | None]:
    reference = qecbench.create_reference(spec, workload.problem, plugins=flags["plugins"])
    return contextlib.nullcontext() if reference is None else contextlib.closing(reference)


@contextlib.contextmanager
def _subject(spec: str, workload: qecbench.Workload, flags: dict[str, Any]) -> Iterator[Subject]:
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
@click.option(
    "--hard", type=qecbench.COUNT, help="Also compare this many hard shots.  [default: --syndromes, up to 200]"
)
@click.option("--seed", type=qecbench.COUNT, default=0, show_default=True)
@click.option("--out", type=_FOLDER, default="out", show_default=True, help="For the shots that go wrong.")
@click.option("--waveform", type=_FILE, help="Dump the smallest shot that goes wrong, or else a large one, as VCD.")
def verify(
    decoder: str,
    syndromes: int,
    failures: int,
    hard: int | None,
    seed: int,
    out: Path,
    waveform: Path | None,
    **flags: Any,
) -> None:
    """Compare a core with its reference, save the shots on which it differs or hangs, and print its cycles."""
    from qecbench_fpga.debugging import replay, verification

    workload, spec = _workload(flags), _spec(decoder, flags)
    replay.require_writable(waveform)
    with _built(decoder, workload, flags) as core, _reference(spec, workload, flags) as reference:
        if reference is None:
            raise qecbench.InputError(f"{core.name} has no reference. Set that attribute to the name of its model.")
        click.echo(core.design.warnings(), err=True, nl=False)
        amounts = verification.Amounts(syndromes, min(syndromes, _HARD_SHOTS) if hard is None else hard, failures)
        wrong = verification.compare(workload, core, reference, amounts, seed)
        if waveform is not None:
            shot = wrong[:1] if len(wrong) else verification.large_shot(workload, seed)
            replay.replay(core, reference, workload.problem, shot, waveform)
    if len(wrong):
        saved = shlex.quote(str(verification.save(wrong, out, core.name)))
        plugins = "".join(f" --plugin {shlex.quote(str(plugin))}" for plugin in flags["plugins"])
        raise click.ClickException(
            f"the core went wrong on {len(wrong):,} shot{'s' * (len(wrong) > 1)}. To see how, run:\n"
            f"{core.replay_command} {shlex.quote(spec)}{plugins} {workload.problem.workload_flags()} "
            f"--dets {saved} --waveform shots.vcd"
        )


@fpga.command()
@_DECODER
@qecbench.workload_options
@default_core.image_options
@click.option("--events", metavar="D,...", help="One shot, by its detectors, in place of --dets. Or none.")
@click.option("--waveform", type=_FILE, help="Dump the shots, as VCD.")
def replay(decoder: str, events: str | None, waveform: Path | None, **flags: Any) -> None:
    """Run the shots of --dets on a core, and show its answers, its reference's, and what it prints."""
    from qecbench_fpga.debugging import replay

    recording = {name: flags[name] for name in ("dets", "dets_format")}
    workload = _workload(flags | dict.fromkeys(["dets", "dets_format", "obs", "obs_format"]))
    shots = replay.read_shots(workload.problem, events, **recording)
    replay.require_writable(waveform)
    with _built(decoder, workload, flags) as core, _reference(_spec(decoder, flags), workload, flags) as reference:
        click.echo(core.design.warnings(), err=True, nl=False)
        if not replay.replay(core, reference, workload.problem, shots, waveform):
            raise click.ClickException("the core went wrong.")


@fpga.command()
@_DECODER
@qecbench.workload_options
@default_core.image_options
@click.option("--out", type=_FOLDER, required=True, help="The folder to write.")
@click.option(
    "--part",
    "--device",
    default="xcu280-fsvh2892-2L-e",
    show_default=True,
    help=f"{', '.join(DEVICES)}, or a part as Vivado names it.",
)
def export(decoder: str, out: Path, part: str, **flags: Any) -> None:
    """Write a core's RTL and tables, with a project for an ECP5 or an untested Vivado script. The default is fpga."""
    from qecbench_fpga.export.project import require_part, write_project

    require_part(part)
    workload = _workload(flags)
    with _subject(decoder, workload, flags) as subject:
        paths = write_project(subject, workload.problem.num_observables, part, out)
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
        with _subject(decoder, _workload(flags), flags) as subject:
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
    with _built(decoder, workload, flags) as built:
        core, hardware = built.simulated_core, built.row_hardware()
    device = hardware.device if hardware.device and hardware.clock_source == "placed" else device
    if log is not None:
        log.write_text("")
    placed = placement.place(core, workload.problem.num_observables, device, minutes, log)
    click.echo(json.dumps(placed.as_dict(), indent=2) if form == "json" else summaries.describe_placement(core, placed))
