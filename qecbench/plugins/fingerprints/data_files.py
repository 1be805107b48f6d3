"""The data files that a plugin's own code opens, such as weights at a fixed path. An audit hook sees them."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Collection
from pathlib import Path
from types import FrameType
from typing import Any

from qecbench.plugins.fingerprints.imports import is_installed, is_shipped

_NOT_DATA = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/")

_readers: dict[str, set[str]] = {}  # for each file that was read, the source files whose code read it
_written: set[str] = set()


@functools.cache
def watch() -> None:
    """Starts to note what is opened. A hook cannot be removed, so only workers call this."""
    sys.addaudithook(_audit)


def read_by(sources: Collection[str]) -> list[Path]:
    """The files that code in these source files has read, less those that this process wrote, such as logs."""
    paths = (Path(path) for path, readers in _readers.items() if path not in _written and readers & set(sources))
    return sorted(path for path in paths if path.is_file())


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or isinstance(arguments[0], int):
        return
    path = os.path.abspath(os.fsdecode(arguments[0]))  # noqa: PTH100, since resolving would follow links
    if arguments[2] & (os.O_WRONLY | os.O_RDWR):
        _written.add(path)
    elif not (path.startswith(_NOT_DATA) or "__pycache__" in path or is_installed(path)) and (reader := _reader()):
        _readers.setdefault(path, set()).add(reader)


def _reader() -> str | None:
    """The file of the innermost code on the stack that is not a library's. None if a library acts for itself."""
    frame: FrameType | None = sys._getframe(2)
    while frame is not None:
        filename, package = frame.f_code.co_filename, str(frame.f_globals.get("__name__")).partition(".")[0]
        if is_shipped(package) or package == "numba" or filename.startswith("<frozen importlib"):
            return None
        if not is_installed(filename) and not filename.startswith("<frozen"):
            return filename
        frame = frame.f_back
    return None
