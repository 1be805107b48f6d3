"""A running simulation of any core that keeps the port contract of docs/rtl-plugins.md."""

from __future__ import annotations

import dataclasses
import itertools
import socket
import subprocess
import tempfile
import weakref
from collections.abc import Sequence
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TextIO

import numpy as np

import qecbench
from qecbench_fpga.simulation import memories
from qecbench_fpga.simulation.arrival import Arrival
from qecbench_fpga.simulation.toolchain import SimulationError
from qecbench_fpga.simulation.verilator import Design, require_passed


@dataclasses.dataclass(frozen=True)
class Outputs:
    """What the core gave, one row per shot. `stage_cycles` has a column for each value of `stage_o`.

    `work_cycles` run from the first beat to the answer, with the whole shot there at once.
    """

    observables: np.ndarray
    user: list[int]
    cycles: np.ndarray
    stage_cycles: np.ndarray
    work_cycles: np.ndarray


class Simulator:
    def __init__(
        self, design: Design, arrival: Arrival, *, watchdog: int = 1_000_000, waveform: Path | None = None
    ) -> None:
        self._width, self._watchdog = qecbench.packed_size(design.parameters["Observables"]), watchdog
        self._folder = tempfile.TemporaryDirectory(prefix="qecbench-simulation-")
        ours, theirs = socket.socketpair()
        with ours, theirs:
            settings = {"QECBENCH_CHANNEL": str(theirs.fileno()), "QECBENCH_WATCHDOG": str(watchdog)}
            process = design.start(
                "qecbench_fpga.simulation.driver",
                Path(self._folder.name),
                settings,
                pass_fds=[theirs.fileno()],
                waveform=waveform,
            )
            self._channel = Connection(ours.detach())
        self._process, self._log = process, Path(self._folder.name, "log").open(errors="replace")  # noqa: SIM115
        self.close = weakref.finalize(self, _stop, self._channel, process, self._log, self._folder)
        self.arrival = arrival
        self._arrange(arrival.round_cycles)

    def _arrange(self, round_cycles: int) -> None:
        arrival = self.arrival
        ends = sum(1 << end for end in arrival.round_ends)
        last_start = arrival.round_ends[-2] + 1 if len(arrival.round_ends) > 1 else 0
        self._exchange("arrange", [arrival.length, ends, round_cycles, last_start, arrival.last_cycles])

    def configure(self, words: Sequence[tuple[int, int]]) -> None:
        """Writes (address, data) pairs to the configuration port."""
        self._exchange("configure", [(int(address), int(data)) for address, data in words])

    def run(self, detections: np.ndarray, users: Sequence[int] | None = None) -> Outputs:
        """`users[s]` holds `in_user_i` for each of shot s's first 32 beats, the first beat lowest."""
        shots = [int.from_bytes(row.tobytes(), "little") for row in self.arrival.laid_out(detections)]
        items = list(itertools.zip_longest(shots, users or ()))
        answers = at_once = self._decode(items)
        if self.arrival.round_cycles:  # a reaction time hides the work that was done between the rounds
            self._arrange(0)
            at_once = self._decode(items)
            self._arrange(self.arrival.round_cycles)

        def column(index: int, size: int, dtype: str) -> np.ndarray:
            packed = b"".join(answer[index].to_bytes(size, "little") for answer in answers)
            return np.frombuffer(packed, dtype).reshape(len(answers), size // np.dtype(dtype).itemsize)

        cycles, stages = column(3, 8, "<i8")[:, 0], column(4, 64, "<u4")
        work = self.arrival.beats(detections) + np.array([answer[3] for answer in at_once], dtype=np.int64)
        return Outputs(column(1, self._width, "u1"), [answer[2] for answer in answers], cycles, stages, work)

    def _decode(self, items: list[Any]) -> list[list[int]]:
        answers = self._exchange("decode", items)
        if answers and answers[-1][0]:
            causes = {
                1: f"gave no answer within {self._watchdog:,} cycles",
                2: "raised out_valid_o before the last beat",
            }
            raise SimulationError(f"the core {causes[answers[-1][0]]}")
        return answers

    def _exchange(self, kind: str, items: list[Any]) -> list[list[int]]:
        try:
            self._channel.send((kind, items))
            answers = self._channel.recv()
            self._require_memories()
            return answers
        except (EOFError, OSError):
            self._process.wait()
        self._require_memories()
        require_passed(Path(self._folder.name))
        raise SimulationError("the simulation ended early")

    def _require_memories(self) -> None:
        if cause := memories.complaint(self._log.read()):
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
