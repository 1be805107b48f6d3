"""Resources of a core on UltraScale+, from Yosys. Nothing is placed, routed or timed."""

from __future__ import annotations

import collections
import contextlib
import functools
import hashlib
import json
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qecbench_fpga.implementation.tools import YOSYS, first_error, stage_sources
from qecbench_fpga.simulation.core import Core
from qecbench_fpga.simulation.toolchain import SimulationError

_SYNTHESIS = "synth_xilinx -family xcup -noiopad -noclkbuf -nosrl"
_NO_MEMORY = "it may be out of memory. It can use only 4 GiB: try --by-module, or a smaller core"
_LOGIC = "t:LUT* t:INV t:CARRY* t:MUXF* t:DSP*"
# Distributed RAM is made of LUTs (Xilinx UG574).
_LUTS_IN = {"RAM32M": 4, "RAM64M": 4, "RAM32M16": 8, "RAM64M8": 8, "RAM32X16DR8": 8, "RAM64X8SW": 8}
_LUTS_IN |= {"RAM32X1S": 1, "RAM64X1S": 1, "RAM128X1S": 2, "RAM256X1S": 4, "RAM512X1S": 8}
_LUTS_IN |= {"RAM32X1D": 2, "RAM64X1D": 2, "RAM128X1D": 4, "RAM256X1D": 8}


class _Session:
    """Runs of Yosys that share a folder and a log."""

    def __init__(self, core: Core, root: Path, log: Path | None) -> None:
        self.folder, read = stage_sources(core, root)
        overrides = " ".join(f"-G {key}={value}" for key, value in core.parameters.items())
        self.read, self.text, self._log = f"{read} --top {core.top} {overrides}", "", log

    def run(self, *passes: str) -> None:
        (self.folder / "run.ys").write_text("\n".join(passes))
        passed, output = YOSYS.run(["-q", "-l", "log", "run.ys"], self.folder)
        self.text += (self.folder / "log").read_text(errors="replace") if (self.folder / "log").exists() else ""
        if self._log is not None:
            self._log.write_text(self.text)
        if not passed:
            failure = SimulationError(f"Yosys could not synthesize the core: {first_error(output) or _NO_MEMORY}")
            failure.add_note(output[-1500:])
            raise failure

    def cells_after(self, *passes: str) -> collections.Counter[str]:
        """The count of each type of cell, in all instances of all modules."""
        self.run(*passes, "tee -q -o cells.json stat -json")
        cells: dict[str, int] = json.loads((self.folder / "cells.json").read_text())["design"]["num_cells_by_type"]
        return collections.Counter(cells)


@contextlib.contextmanager
def _session(core: Core, log: Path | None) -> Iterator[_Session]:
    if log is not None:
        log.write_text("")
    with tempfile.TemporaryDirectory(prefix="qecbench-synthesis-") as root:
        yield _Session(core, Path(root), log)


def _count(cells: dict[str, int], pattern: str) -> int:
    return sum(count for name, count in cells.items() if re.fullmatch(pattern, name))


def _resources(cells: dict[str, int]) -> dict[str, float]:
    return {
        "LUTs": _count(cells, r"LUT\d|INV") + sum(luts * cells[name] for name, luts in _LUTS_IN.items()),
        "flip-flops": _count(cells, r"FD[RSCP]E"),
        "DSPs": _count(cells, r"DSP48E2"),
        "BRAMs": cells["RAMB36E2"] + cells["RAMB18E2"] / 2,
        "latches": _count(cells, r"LD[CP]E|\$.*latch.*"),
    }


def elaborate(core: Core, log: Path | None = None) -> dict[str, float]:
    with _session(core, log) as yosys:
        cells = yosys.cells_after(yosys.read, "proc", "opt_expr -fine", "opt_clean", "memory_collect")
    return {
        "multipliers": _count(cells, r"\$mul"),
        "memories": _count(cells, r"\$mem.*"),
        "latches": _count(cells, r".*latch.*"),
    }


def synthesize(core: Core, log: Path | None = None) -> dict[str, float]:
    with _session(core, log) as yosys:
        cells = yosys.cells_after(
            yosys.read, f"{_SYNTHESIS} -flatten -top {core.top}", f"ltp {_LOGIC} %u %u %u %u w:* %u"
        )
    depth = re.search(r"Longest topological path in \S+ \(length=(\d+)\)", yosys.text)
    assert depth is not None
    return _resources(cells) | {"logic depth (cells)": int(depth[1])}


def synthesize_by_module(core: Core, log: Path | None = None) -> dict[str, float]:
    """One run of Yosys for each distinct module, counted for each instance. Nothing is simplified across ports."""
    with _session(core, log) as yosys:
        yosys.run(f"{yosys.read} --keep-hierarchy", "proc", "opt_clean -purge", "memory_collect", "write_json all.json")
        modules = _without_twins(json.loads((yosys.folder / "all.json").read_text())["modules"])

        @functools.cache
        def cells_in(name: str) -> collections.Counter[str]:
            children = [cell["type"] for cell in modules[name]["cells"].values() if cell["type"] in modules]
            boxes = {child: {"attributes": {"blackbox": "1"}, "ports": modules[child]["ports"]} for child in children}
            (yosys.folder / "alone.json").write_text(json.dumps({"modules": {"alone": modules[name], **boxes}}))
            own = yosys.cells_after("read_json alone.json", f"{_SYNTHESIS} -top alone")
            return sum(map(cells_in, children), own)

        return _resources(cells_in(core.top))


def _without_twins(modules: dict[str, Any]) -> dict[str, Any]:
    """The front end gives every instance a module of its own. Those with equal netlists become one."""
    first_with: dict[bytes, str] = {}

    @functools.cache
    def kept_for(name: str) -> str:
        if name not in modules:
            return name
        for cell in modules[name]["cells"].values():
            cell["type"] = kept_for(cell["type"])
        return first_with.setdefault(_digest(modules[name]), name)

    return {name: module for name, module in modules.items() if kept_for(name) == name}


def _digest(module: dict[str, Any]) -> bytes:
    """Yosys lists $mux$1000 before $mux$999, and numbers the wires as it goes. This undoes both."""
    wires: dict[int, int] = {}

    def renumbered(bits: list[int | str]) -> list[int | str]:
        return [bit if isinstance(bit, str) else wires.setdefault(bit, len(wires)) for bit in bits]

    netlist: list[Any] = [[name, port["direction"], renumbered(port["bits"])] for name, port in module["ports"].items()]
    for name in sorted(module["cells"], key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)):
        cell = module["cells"][name]
        connections = {port: renumbered(bits) for port, bits in cell["connections"].items()}
        netlist.append([cell["type"], cell["parameters"], connections, cell["attributes"].get("ram_style")])
    return hashlib.sha256(json.dumps(netlist).encode()).digest()
