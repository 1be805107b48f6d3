"""The files that a core loads with `$readmemh` and `$readmemb`. A simulator reads a missing one as zeros."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from qecbench_fpga.simulation.project import VERILOG, strings_in


def memory_files(sources: Sequence[Path], parameters: Iterable[object] = ()) -> dict[str, Path]:
    """By the name that the simulator will ask for.

    A name may be a parameter or a macro, so every string counts that names a file beside a source or in the working
    folder. So does every source that is not Verilog, for names that the core puts together.
    """
    texts = [source.read_text(errors="replace") for source in sources if source.suffix in VERILOG and source.is_file()]
    if not any("$readmem" in text for text in texts):
        return {}
    found = {source.name: source for source in sources if source.suffix not in VERILOG}
    names = [name for text in (*texts, *map(str, parameters)) for name in strings_in(text)]
    for name in names:
        for folder in (*dict.fromkeys(source.parent for source in sources), Path.cwd()):
            if len(name) < 256 and (folder / name).is_file():
                found.setdefault(name, folder / name)
    return found


def working_folder(root: Path, files: dict[str, Path]) -> Path:
    """A folder under `root` from which each name leads to its file, even a name that starts with `..`."""
    folder = root.joinpath(*["run"] * max((Path(name).parts.count("..") for name in files), default=0))
    folder.mkdir(parents=True, exist_ok=True)
    for name, file in files.items():
        if not Path(name).is_absolute():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(file.read_bytes())
    return folder


def complaint(log: str) -> str | None:
    """What the simulator said about a memory file that it could not load."""
    found = re.search(r"%(?:Warning|Error)[^:]*: (.*\$readmem.*(?:not found|syntax error|beyond bounds).*)", log)
    return found[1] if found else None
