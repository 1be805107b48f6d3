"""A design that Verilator builds for cocotb, cached by content, and how to start it."""

from __future__ import annotations

import dataclasses
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

import qecbench
from qecbench_fpga.simulation import memories, project
from qecbench_fpga.simulation.toolchain import SimulationError, build_simulator, find_compiler, tools_digest

# A string or a tool's directive, which stays; or else a comment. In a file with macros even line ends matter.
_COMMENT = re.compile(
    rb'("(?:\\.|[^"\\])*"|/[/*]\s*(?:verilator|synthesis|synopsys|pragma)\b)|//[^\n]*|/\*.*?\*/', re.DOTALL
)


def rtl_folder() -> Path:
    """Inside the package in a wheel, and at the top of a checkout."""
    packaged = Path(__file__).parents[1] / "rtl"
    return packaged if packaged.is_dir() else Path(__file__).parents[3] / "rtl"


@dataclasses.dataclass(frozen=True)
class Design:
    """Sources in compilation order. Only the top module's signals named `*_i` and `*_o` are visible to cocotb."""

    sources: Sequence[Path]
    top: str
    parameters: Mapping[str, int] = dataclasses.field(default_factory=dict)
    defines: Mapping[str, str] = dataclasses.field(default_factory=dict)
    trace: bool = False
    include_dirs: Sequence[Path] = ()
    flags: Sequence[str] = ()

    def digest(self) -> str:
        return self._digest(lambda text: text)

    def logic_digest(self) -> str:
        """It leaves out blank space, and the comments that no tool reads."""
        return self._digest(lambda text: b" ".join(_COMMENT.sub(lambda found: found[1] or b" ", text).split()))

    def _digest(self, counted: Callable[[bytes], bytes]) -> str:
        settings = (self.top, sorted(self.parameters.items()), sorted(self.defines.items()), self.trace)
        digest = hashlib.sha256(repr(settings).encode() + " ".join(self.flags).encode())
        for source in self.files():
            text = source.read_bytes()
            is_plain_verilog = source.suffix in project.VERILOG and b"`define" not in text
            digest.update(source.name.encode() + (counted(text) if is_plain_verilog else text))
        return digest.hexdigest()[:24]

    def folders(self) -> list[Path]:
        """In which included files are looked for, after the folder of the file that includes them."""
        return list(dict.fromkeys([*self.include_dirs, *(source.parent for source in self.sources)]))

    def compiled(self) -> list[Path]:
        return [source for source in self.sources if source.suffix in (".sv", ".v")]

    def files(self) -> list[Path]:
        """The sources, the files that its flags name, and all that those include."""
        return project.files_read(self.sources, self.folders(), self.defines.values(), self.flags)

    def memory_files(self) -> dict[str, Path]:
        return memories.memory_files(self.files(), [*self.parameters.values(), *self.defines.values()])

    def warnings(self) -> str:
        """What Verilator said of it, when it was built."""
        return _warnings_file(self.build()).read_text()

    def build(self) -> Path:
        """The simulator's executable. The first caller builds it; others wait."""
        import filelock

        name = f"{self.top}-{self.digest()}-{tools_digest()}"
        executable = qecbench.cache_folder() / name
        executable.parent.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(f"{executable}.lock"):
            if not (executable.exists() and _warnings_file(executable).exists()):
                with tempfile.TemporaryDirectory(prefix="qecbench-build-") as folder:
                    built, warnings = self._compile(Path(folder))
                    shutil.copy(built, f"{executable}.partial")
                _warnings_file(executable).write_text(warnings)
                if count := warnings.count("%Warning"):
                    print(f"Verilator's warnings, {count} in all, are in {_warnings_file(executable)}", file=sys.stderr)
                Path(f"{executable}.partial").replace(executable)
        return executable

    def _compile(self, folder: Path) -> tuple[Path, str]:
        find_compiler()
        core = self.defines.get("QECBENCH_CORE", self.top).split()[0]
        print(f"Building the simulator for {core}, once.", file=sys.stderr)
        arguments = [f"-G{name}={value}" for name, value in self.parameters.items()]
        arguments += [f"-D{name}={value}" for name, value in self.defines.items()]
        arguments += [*(f"-I{each}" for each in self.folders()), *project.absolute(self.flags)]
        return build_simulator(folder, self.top, [*arguments, *map(str, self.compiled())], trace=self.trace)

    def start(
        self,
        test_module: str,
        folder: Path,
        environment: Mapping[str, str],
        *,
        pass_fds: Sequence[int] = (),
        waveform: Path | None = None,
    ) -> subprocess.Popen[bytes]:
        """Runs a module of cocotb tests in `folder`. Follow it with `require_passed(folder)`."""
        import cocotb_tools.config
        import find_libpython

        executable, libpython = self.build(), find_libpython.find_libpython()
        if libpython is None:
            raise qecbench.Unsupported("cocotb needs Python's shared library, libpython, and it was not found")
        search_path = "DYLD_LIBRARY_PATH" if sys.platform == "darwin" else "LD_LIBRARY_PATH"
        libraries = filter(None, [str(cocotb_tools.config.libs_dir), os.environ.get(search_path)])
        settings = {
            "GPI_USERS": f"{libpython};{cocotb_tools.config.pygpi_entry_point()}",
            "PYGPI_PYTHON_BIN": sys.executable,
            "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
            search_path: os.pathsep.join(libraries),
            "COCOTB_TOPLEVEL": self.top,
            "COCOTB_TEST_MODULES": test_module,
            "COCOTB_RESULTS_FILE": str(folder / "results.xml"),
            "COCOTB_TRUST_INERTIAL_WRITES": "1",
            "COCOTB_REWRITE_ASSERTION_FILES": "",
            "TOPLEVEL_LANG": "verilog",
        }
        tracing = ["--trace", "--trace-file", str(waveform.absolute())] if waveform else []
        with (folder / "log").open("wb") as log:
            return subprocess.Popen(
                [executable, *tracing, f"+qecbench_folder={folder}"],
                cwd=memories.working_folder(folder, self.memory_files()),
                env={**os.environ, **settings, **environment},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                pass_fds=pass_fds,
            )


def _warnings_file(executable: Path) -> Path:
    return executable.with_name(f"{executable.name}.warnings")


def require_passed(folder: Path) -> None:
    """A failed cocotb test can exit with status 0, so this reads its results file."""
    results = folder / "results.xml"
    cases = list(ElementTree.parse(results).iter("testcase")) if results.is_file() else []
    if not cases or any(case.find(tag) is not None for case in cases for tag in ("failure", "error")):
        log = (folder / "log").read_text(errors="replace")
        named = re.search(r"Assertion failed in (\S+?):? ", log)
        failure = SimulationError(
            f"the assertion {named[1]} failed" if named else "the simulation failed, or ended early"
        )
        failure.add_note(log[-3000:])
        raise failure
