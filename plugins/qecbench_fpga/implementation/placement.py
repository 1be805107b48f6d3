"""Synthesis, placement and routing of any core for an ECP5, cached by content."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import math
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import filelock

import qecbench
from qecbench_fpga.implementation import shell
from qecbench_fpga.implementation.devices import DEVICES, RESOURCE_NAMES
from qecbench_fpga.implementation.tools import NEXTPNR, YOSYS, first_error, stage_sources
from qecbench_fpga.simulation.core import Core
from qecbench_fpga.simulation.toolchain import SimulationError

MINUTES = 60.0
_PROGRESS_SECONDS = 30

# The multipliers are counted early, since a core with far too many would take the rest of the time limit.
_SYNTHESIS = """\
{read} shell.sv --top {top}
synth_ecp5 -top {top} -run :map_ram
tee -q -o cells.json stat -json
select -assert-max {dsps} t:MULT18X18D
synth_ecp5 -top {top} -run map_ram: -json core.json
tee -q -o cells.json stat -json
"""
# The target is above what any core reaches, so that the slowest paths always get the most care.
_ROUTING = "--speed 8 --package CABGA381 --lpf-allow-unconstrained --freq 200 --timing-allow-fail --seed 1"
_PACKED_AS = {"luts": "TRELLIS_COMB", "flip_flops": "TRELLIS_FF", "dsps": "MULT18X18D", "brams": "DP16KD"}
_LUTS_IN = {"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6}


@dataclasses.dataclass(frozen=True)
class Placement:
    """A routed core. The area includes its shell.

    Attributes:
        area: By the names of the row's fields.
        critical_path: The slowest path's cells, each with the nanoseconds at which it is reached.
        routing_ns: The part of that path that is spent on wires.
    """

    clock_ns: float
    device: str
    area: dict[str, int]
    critical_path: list[tuple[float, str]]
    routing_ns: float

    def as_dict(self) -> dict[str, Any]:
        fields = {"clock_ns": self.clock_ns, "clock_source": "placed", "device": self.device, **self.area}
        return fields | {"critical_path": self.critical_path, "routing_ns": self.routing_ns}


def place(core: Core, observables: int, device: str, minutes: float = MINUTES, log: Path | None = None) -> Placement:
    """Raises `Unsupported` if the core does not fit, or is not routed in time. The first caller works; others wait."""
    text = shell.shell_text(core, observables)
    design = core.design()
    loaded = {name: path.read_bytes() for name, path in design.memory_files().items()}
    contents = design.digest(), loaded, text, device, YOSYS.version(), NEXTPNR.version(), _SYNTHESIS, _ROUTING
    name = f"{core.top}-{hashlib.sha256(repr(contents).encode()).hexdigest()[:24]}"
    cached = qecbench.cache_folder() / "placements" / f"{name}.json"
    cached.parent.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(f"{cached}.lock"):
        if not _is_whole(cached):
            with tempfile.TemporaryDirectory(prefix="qecbench-placement-") as root:
                run = _Run(core, device, Path(root), minutes)
                try:
                    placement = run.place(text)
                finally:
                    run.keep_log(cached.with_suffix(".log"))
                    if log is not None:
                        run.keep_log(log)
            cached.with_suffix(".partial").write_text(json.dumps(dataclasses.asdict(placement)))
            cached.with_suffix(".partial").replace(cached)
        elif log is not None:
            shutil.copy(cached.with_suffix(".log"), log)
    return Placement(**json.loads(cached.read_text()))


def _is_whole(cached: Path) -> bool:
    try:
        json.loads(cached.read_text())
    except (OSError, ValueError):
        return False
    return True


class _Run:
    def __init__(self, core: Core, device: str, root: Path, minutes: float) -> None:
        self._top, self._device, self._minutes = core.top, device, minutes
        self._folder, self._read = stage_sources(core, root)
        self._started = self._reported = time.monotonic()
        self._stage, self._needs = "", dict[str, int]()

    def place(self, shell_text: str) -> Placement:
        try:
            self._synthesize(shell_text)
            self._route()
        except TimeoutError:
            raise self._refusal(
                f"was still {self._stage} after {self._minutes:g} minutes. qecbench fpga place --minutes allows more"
            ) from None
        return _read_report(json.loads((self._folder / "report.json").read_text()), self._device)

    def keep_log(self, path: Path) -> None:
        path.write_text(self._log("yosys.log") + self._log("nextpnr.log"))

    def _synthesize(self, shell_text: str) -> None:
        (self._folder / "shell.sv").write_text(shell_text)
        script = _SYNTHESIS.format(read=self._read, top=shell.TOP, dsps=DEVICES[self._device].resources["dsps"])
        (self._folder / "run.ys").write_text(script)
        self._report("being synthesized")
        passed, output = YOSYS.run(["-q", "-l", "yosys.log", "run.ys"], self._folder, self._deadline, self._watch)
        if (counts := self._folder / "cells.json").exists():
            cells = json.loads(counts.read_text())["design"]["num_cells_by_type"]
            self._needs = {name: cells.get(cell, 0) for name, cell in _PACKED_AS.items()}
            self._needs["luts"] = sum(luts * cells.get(cell, 0) for cell, luts in _LUTS_IN.items())
            self._needs = self._needs if passed else {"dsps": self._needs["dsps"]}
        self._require_fit()
        if not passed:
            failure = SimulationError(f"Yosys could not synthesize the core: {_first_error(output)}")
            failure.add_note(output[-1500:])
            raise failure

    def _route(self) -> None:
        self._report("being placed")
        arguments = [DEVICES[self._device].flag, *_ROUTING.split(), "--json", "core.json", "--report", "report.json"]
        passed, output = NEXTPNR.run([*arguments, "-q", "-l", "nextpnr.log"], self._folder, self._deadline, self._watch)
        if not passed:
            for name, cell in _PACKED_AS.items():
                if packed := re.search(rf"{cell}:\s*(\d+)/", self._log("nextpnr.log")):
                    self._needs[name] = int(packed[1])
            self._require_fit()
            raise self._refusal(f"could not be placed and routed ({_first_error(output)})")

    @property
    def _deadline(self) -> float:
        return self._started + 60 * self._minutes

    def _require_fit(self) -> None:
        if any(count > DEVICES[self._device].resources[name] for name, count in self._needs.items()):
            raise self._refusal("does not fit")

    def _refusal(self, what: str) -> qecbench.Unsupported:
        has = DEVICES[self._device].resources
        needs = ", ".join(f"{count:,} of {has[name]:,} {RESOURCE_NAMES[name]}" for name, count in self._needs.items())
        sizes = f". It needs {needs}" if needs else ""
        return qecbench.Unsupported(f"there is no clock: on the {self._device}, {self._top} {what}{sizes}")

    def _log(self, name: str) -> str:
        return (self._folder / name).read_text(errors="replace") if (self._folder / name).exists() else ""

    def _watch(self) -> None:
        if time.monotonic() > self._reported + _PROGRESS_SECONDS:
            left = re.findall(r"^Info: +\d+ \|.*\|.*\| *(\d+)\|", self._log("nextpnr.log"), re.MULTILINE)
            self._report(f"being routed, with {int(left[-1]):,} arcs left," if left else self._stage)

    def _report(self, stage: str) -> None:
        self._stage, self._reported = stage, time.monotonic()
        elapsed = round(self._reported - self._started)
        line = f"{elapsed // 60}:{elapsed % 60:02}  {self._top} is {stage} for the {self._device}"
        print(line, file=sys.stderr, flush=True)


def _first_error(output: str) -> str:
    return first_error(output) or "it may be out of memory"


def _read_report(report: dict[str, Any], device: str) -> Placement:
    if len(report["fmax"]) != 1:
        raise qecbench.Unsupported(
            f"there is no clock: the core must have one, and nextpnr found {len(report['fmax'])}"
        )
    (timing,) = report["fmax"].values()
    steps = next(path["path"] for path in report["critical_paths"] if "<async>" not in (path["from"], path["to"]))
    reached, cells = 0.0, []
    for step in steps:
        reached += step["delay"]
        if step["type"] in ("clk-to-q", "logic", "setup"):
            cells.append((round(reached, 2), step["to"]["cell"].removeprefix("u_core.")))
    return Placement(
        clock_ns=math.ceil(1e5 / timing["achieved"]) / 100,
        device=device,
        area={name: report["utilization"][cell]["used"] for name, cell in _PACKED_AS.items()},
        critical_path=cells,
        routing_ns=round(sum(step["delay"] for step in steps if step["type"] == "routing"), 2),
    )
