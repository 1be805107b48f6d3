"""The shared libraries that this process has mapped, other than those of installed packages and of the system."""

from __future__ import annotations

import ctypes
import functools
import os
import sys
import tempfile
from collections.abc import Collection
from pathlib import Path

from qecbench.plugins.fingerprints.imports import is_installed
from qecbench.plugins.fingerprints.sources import file_hash

BUILT_HERE = "a library built at run time"

_SYSTEM = ("/lib/", "/lib64/", "/usr/lib/", "/usr/lib64/", "/usr/bin/", "/System/", "/nix/store/", "/opt/homebrew/")
_SHARED_PREFIXES = ("/", "/usr", "/usr/local")  # where users also install libraries of their own


def own_libraries(sources: Collection[Path]) -> dict[str, str]:
    """Hashes by file name. An installed library counts too if it lies beside one of a decoder's source files."""
    folders = {source.parent for source in sources if source.parent.name not in ("site-packages", "dist-packages")}
    found: dict[str, list[str]] = {}
    for path in _mapped() - {source.resolve() for source in sources}:
        if path.is_file() and (any(map(path.is_relative_to, folders)) if is_installed(path) else not _is_given(path)):
            found.setdefault(BUILT_HERE if _is_scratch(path) else path.name, []).append(_hash_when_mapped(path))
    return {name: "".join(sorted(hashes)) for name, hashes in sorted(found.items())}


def _is_given(path: Path) -> bool:
    """Whether it belongs to the system or to Python's environment."""
    prefixes = (Path(prefix).resolve() for prefix in (sys.prefix, sys.base_prefix) if prefix not in _SHARED_PREFIXES)
    is_python = path.name.startswith("libpython") or path == Path(sys.executable).resolve()
    return is_python or str(path).startswith(_SYSTEM) or any(map(path.is_relative_to, prefixes))


def _is_scratch(path: Path) -> bool:
    """A worker has a temporary folder of its own, in which names are made up afresh."""
    scratch = Path(tempfile.gettempdir()).resolve()
    return scratch.name.startswith("qecbench-") and path.is_relative_to(scratch)


# A process keeps the code that it first mapped, whatever happens to the file.
_hash_when_mapped = functools.cache(file_hash)


def _mapped() -> set[Path]:
    if sys.platform == "darwin":
        loader = ctypes.CDLL(None)
        loader._dyld_get_image_name.restype = ctypes.c_char_p
        names = (loader._dyld_get_image_name(image) for image in range(loader._dyld_image_count()))
        return {Path(os.fsdecode(name)).resolve() for name in names if name}
    fields = (line.split(maxsplit=5) for line in Path("/proc/self/maps").read_bytes().splitlines())
    return {Path(os.fsdecode(line[5])) for line in fields if len(line) == 6 and b"x" in line[1] and line[5][:1] == b"/"}
