"""VHDL sources, which GHDL turns into Verilog."""

from __future__ import annotations

import dataclasses
import hashlib
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

import qecbench
from qecbench_fpga.simulation.core import Core
from qecbench_fpga.simulation.toolchain import SimulationError

_SUFFIXES = (".vhd", ".vhdl")
_ENTITY = re.compile(r"^\s*entity\s+(\w+)\s+is\b", re.IGNORECASE | re.MULTILINE)


def in_verilog(core: Core) -> Core:
    """The top may be an entity, whose generics are then the parameters. Or Verilog may use entities as they are."""
    vhdl = [Path(source).absolute() for source in core.sources if Path(source).suffix.lower() in _SUFFIXES]
    if not vhdl:
        return core
    core.design().files()  # all of them exist
    if shutil.which("ghdl") is None:
        raise qecbench.Unsupported(f"{vhdl[0].name} is VHDL, which needs GHDL. Install it, as with: apt install ghdl")
    others = [Path(source) for source in core.sources if Path(source).absolute() not in vhdl]
    entities = {name.lower() for source in vhdl for name in _ENTITY.findall(source.read_text(errors="replace"))}
    if (top := core.top.lower()) in entities:
        return dataclasses.replace(
            core, sources=[*others, _translated(vhdl, top, core.parameters)], top=top, parameters={}
        )
    words = {word for source in others for word in re.findall(r"\w+", source.read_text(errors="replace"))}
    return dataclasses.replace(
        core, sources=[*(_translated(vhdl, name, {}) for name in sorted(entities & words)), *others]
    )


def _translated(sources: list[Path], entity: str, generics: Mapping[str, int]) -> Path:
    """It is kept in the cache under its content, so that later builds find it unchanged."""
    command = ["ghdl", "--synth", "--std=08", "-fsynopsys", "--out=verilog"]
    command += [*(f"-g{name}={value}" for name, value in generics.items()), *map(str, sources), "-e", entity]
    with tempfile.TemporaryDirectory(prefix="qecbench-ghdl-") as folder:
        done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
    if done.returncode:
        failure = SimulationError(
            f"GHDL could not translate {entity}: {(done.stderr.splitlines() or ['no message'])[0]}"
        )
        failure.add_note(done.stderr[-3000:])
        raise failure
    text = re.sub(rf"(?i)\bmodule {entity}\b", f"module {entity}", done.stdout)
    path = qecbench.cache_folder() / "vhdl" / hashlib.sha256(text.encode()).hexdigest()[:24] / f"{entity}.v"
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}")
    partial.write_text(text)
    return partial.replace(path)
