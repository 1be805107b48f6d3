"""The folder that `fpga export` writes."""

from __future__ import annotations

import re
import shutil
from pathlib import Path

import qecbench
from qecbench_fpga.export import ecp5, vivado
from qecbench_fpga.implementation.devices import DEVICES
from qecbench_fpga.implementation.tools import copy_sources
from qecbench_fpga.subject import Subject

_README = """\
{top}, for one workload. Its ports are those of qecbench's docs/rtl-plugins.md.

rtl/               its sources, which sources.f lists
configuration.hex  address and data (32 and 64 bits) a line, to be written to the cfg port in order after power-up
memories/          the same content by memory and row, in the format of $readmemh
"""


def require_part(part: str) -> None:
    if part not in DEVICES and not re.fullmatch(r"x[A-Za-z0-9_-]+", part):
        raise qecbench.InputError(f"--part takes {', '.join(DEVICES)}, or a part as Vivado names it. It got {part!r}.")


def write_project(subject: Subject, observables: int, part: str, folder: Path) -> list[Path]:
    core, design = subject.core, subject.core.design()
    (folder / "memories").mkdir(parents=True, exist_ok=True)
    sources = copy_sources(design, folder, "rtl")
    configuration = "".join(f"{address:08x}{data:016x}\n" for address, data in subject.configuration())
    if part in DEVICES:
        texts = ecp5.files(core, observables, configuration, subject.clock_ns, part)
    else:
        texts = vivado.files(design, sources, subject.clock_ns, part)
    texts["README.txt"] = _README.format(top=core.top) + texts["README.txt"]
    texts |= {"sources.f": sources.command_file(), "configuration.hex": configuration}
    for memory in subject.memories():
        rows = (f"@{address:x} {row:0{-(-memory.bits // 4)}x}\n" for address, row in memory.rows.items())
        texts[f"memories/{memory.name}.hex"] = "".join(rows)
    if (folder / ecp5.PINS).exists():  # the user has filled it in
        texts.pop(ecp5.PINS, None)
    for name, text in texts.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    loaded = {name: file for name, file in design.memory_files().items() if not re.match(r"/|.*\.\./", name)}
    for name, file in loaded.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, folder / name)
    return [folder / name for name in (*map(str, sources.files), *loaded, *texts)]
