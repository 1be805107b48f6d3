"""From one file of C or C++ to a shared library in the cache."""

from __future__ import annotations

import hashlib
import os
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

from qecbench.cache import cache_folder
from qecbench.errors import DecoderError, InputError

_C = ("CC", "cc", "CFLAGS")
_CPP = ("CXX", "c++", "CXXFLAGS")
_LANGUAGES = {".c": _C, ".cc": _CPP, ".cpp": _CPP, ".cxx": _CPP}
_SHOWN_LINES = 12


class BuildError(DecoderError):
    pass


def include_folder() -> Path:
    """The folder that holds `qecbench.h`, for a compiler's `-I`."""
    return Path(__file__).with_name("include")


def built_library(source: Path) -> Path:
    """It is built again when the source, anything that it includes, the flags or the compiler change."""
    if source.suffix not in _LANGUAGES:
        raise InputError(
            f"{source.name} is not C or C++ ({', '.join(_LANGUAGES)}). Build it yourself, and give library=FILE."
        )
    variable, usual, flags_variable = _LANGUAGES[source.suffix]
    compiler = _words(variable) or [usual]
    if shutil.which(compiler[0]) is None:
        raise BuildError(f"there is no compiler named {compiler[0]}. Install one, or name it in {variable}")
    flags, libraries = ["-O3", "-fPIC", *_words(flags_variable)], [*_words("LDFLAGS"), "-lm"]
    # By a relative name, so that the library is the same wherever the source lies.
    command = [*compiler, *flags, f"-I{include_folder()}", f"./{source.name}"]
    expanded, version = _run([*command, "-E", "-P", "-dD"], source), _run([*compiler, "--version"], source)
    key = hashlib.sha256(repr((expanded, version, flags, libraries)).encode()).hexdigest()[:24]
    library = cache_folder() / "native" / f"{key}.so"
    if not library.exists():
        library.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=library.parent) as folder:
            _run([*command, "-shared", "-o", f"{folder}/decoder.so", *libraries], source)
            Path(folder, "decoder.so").replace(library)
    return library


def _words(variable: str) -> list[str]:
    return shlex.split(os.environ.get(variable, ""))


def _run(command: list[str], source: Path) -> bytes:
    done = subprocess.run(command, cwd=source.parent, capture_output=True, check=False)
    if done.returncode:
        lines = done.stderr.decode(errors="replace").splitlines()
        first = next((number for number, line in enumerate(lines) if "error" in line), 0)
        raise BuildError("\n".join([f"{source.name} does not compile:", *lines[first : first + _SHOWN_LINES]]))
    return done.stdout
