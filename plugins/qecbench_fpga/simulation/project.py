"""The files of an RTL project, as they lie: what its sources include, and what its flags name."""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import qecbench

VERILOG = (".sv", ".v", ".svh", ".vh")

_COMMENT_OR_STRING = re.compile(r'//[^\n]*|/\*.*?\*/|"((?:[^"\\\n]|\\.)*)"', re.DOTALL)
_INCLUDE = re.compile(r'`include\s*"([^"\n]*)"')
_FOLDER_FLAGS = ("-I", "+incdir+")
_LONGEST_NAME = 255


def strings_in(text: str) -> list[str]:
    return [found for found in _COMMENT_OR_STRING.findall(text) if found]


def files_read(
    sources: Sequence[Path], folders: Sequence[Path], macros: Iterable[str], flags: Sequence[str]
) -> list[Path]:
    """The name of an included file may come from a macro, so every string counts that names a Verilog file."""
    for source in sources:
        if not source.is_file():
            raise qecbench.InputError(f"the RTL source {source} does not exist. Check the path.")
    for folder in folders:
        if not folder.is_dir():
            raise qecbench.InputError(f"the include folder {folder} does not exist. Check the path.")
    named = list(_named_by(flags, Path.cwd()))
    folders = [*folders, *filter(Path.is_dir, named)]
    files = [*sources, *filter(Path.is_file, named)]
    files += [file for folder in filter(Path.is_dir, named) for file in sorted(folder.glob("*.*v*")) if file.is_file()]
    files += _found(strings_in(" ".join(macros)), folders)
    seen: dict[Path, Path] = {}
    for file in files:  # it grows as included files are found
        if file.resolve() not in seen:
            seen[file.resolve()], text = file, file.read_text(errors="replace")
            names = [name for name in strings_in(text) if name.endswith(VERILOG)] + _INCLUDE.findall(text)
            files += _found(names, [file.parent, *folders])
    return list(seen.values())


def _found(names: list[str], folders: Sequence[Path]) -> list[Path]:
    paths = (folder / name for name in names if len(name) <= _LONGEST_NAME for folder in folders)
    return [Path(os.path.normpath(path)) for path in paths if path.is_file()]


def _split(flag: str, folder: Path) -> tuple[str, Path | None]:
    """What comes before a path, and the path, if there is such a file or folder."""
    prefix = next((prefix for prefix in _FOLDER_FLAGS if flag.startswith(prefix)), "")
    path = folder / flag.removeprefix(prefix)
    return (prefix, path) if len(flag) <= _LONGEST_NAME and flag != prefix and path.exists() else (flag, None)


def _named_by(flags: Sequence[str], folder: Path) -> Iterator[Path]:
    for before, flag in zip(["", *flags], flags, strict=False):
        if path := _split(flag, folder)[1]:
            yield path
            if before in ("-f", "-F") and path.is_file():
                yield from _named_by(path.read_text(errors="replace").split(), path.parent)


def absolute(flags: Sequence[str]) -> list[str]:
    """Verilator runs in a folder of its own."""
    return [f"{prefix}{path or ''}" for prefix, path in (_split(flag, Path.cwd()) for flag in flags)]


def mirror(files: Sequence[Path], folders: Sequence[Path], target: Path) -> dict[Path, Path]:
    """Copies the files, and makes the folders, so that they lie to each other as they do now.

    Returns the new place of each, relative to `target`.
    """
    plain = {path: Path(os.path.normpath(path.absolute())) for path in (*files, *folders)}
    root = os.path.commonpath([*(plain[file].parent for file in files), *(plain[folder] for folder in folders)])
    places = {path: own.relative_to(root) for path, own in plain.items()}
    for folder in (*(places[folder] for folder in folders), *(places[file].parent for file in files)):
        (target / folder).mkdir(parents=True, exist_ok=True)
    for file in files:
        shutil.copyfile(file, target / places[file])
    return places
