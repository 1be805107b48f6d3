"""One running simulator, with the bench of qecbench_bench.sv."""

from __future__ import annotations

import re
import socket
import subprocess
import tempfile
import weakref
from collections.abc import Mapping
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TextIO

from qecbench_fpga.simulation import memories
from qecbench_fpga.simulation.toolchain import SimulationError
from qecbench_fpga.simulation.verilator import Design, require_passed

_OF_COCOTB = re.compile(r"\s*[-.\d]+ns (INFO|WARNING|ERROR)|\s{20}|Aborting|- :0: Verilog \$finish")


class Process:
    """`close()` ends it.

    Attributes:
        printed: The lines that the core printed during the latest request.
    """

    def __init__(self, design: Design, waveform: Path | None) -> None:
        folder = tempfile.TemporaryDirectory(prefix="qecbench-simulation-")
        self._folder, self.printed = Path(folder.name), list[str]()
        ours, theirs = socket.socketpair()
        with ours, theirs:
            self._process = design.start(
                "qecbench_fpga.simulation.driver",
                self._folder,
                {"QECBENCH_CHANNEL": str(theirs.fileno())},
                pass_fds=[theirs.fileno()],
                waveform=waveform,
            )
            self._channel = Connection(ours.detach())
        self._log = (self._folder / "log").open(errors="replace")
        self.close = weakref.finalize(self, _stop, self._channel, self._process, self._log, folder)

    def reset(self, cycles: int) -> None:
        self._exchange(cycles)

    def play(self, records: bytes, inputs: Mapping[str, int]) -> dict[str, int]:
        """The bench's outputs. Inputs and outputs are named without their endings."""
        (self._folder / "requests").write_bytes(records)
        (self._folder / "answers").write_text("")
        return self._exchange(dict(inputs))

    def answers(self) -> list[str]:
        """A line for each shot of the latest file that was answered, even if the simulation then failed."""
        return (self._folder / "answers").read_text().splitlines()

    def _exchange(self, request: object) -> dict[str, int]:
        try:
            self._channel.send(request)
            outputs: dict[str, int] = self._channel.recv()
        except (EOFError, OSError):
            self._process.wait()
            self._read_log()
            require_passed(self._folder)
            raise SimulationError("the simulation ended early") from None
        self._read_log()
        return outputs

    def _read_log(self) -> None:
        text = self._log.read()
        self.printed = [line for line in text.splitlines() if line.strip() and not _OF_COCOTB.match(line)]
        if cause := memories.complaint(text):
            raise SimulationError(f"a memory file was not loaded: {cause}. Put it beside the sources, or among them")


def _stop(
    channel: Connection, process: subprocess.Popen[bytes], log: TextIO, folder: tempfile.TemporaryDirectory[str]
) -> None:
    log.close()
    channel.close()
    try:
        process.wait(10)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
    folder.cleanup()
