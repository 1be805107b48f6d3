"""A simulation of any core that keeps the port contract of docs/rtl-plugins.md."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from qecbench_fpga.simulation.arrival import Arrival
from qecbench_fpga.simulation.core import Core
from qecbench_fpga.simulation.ports import port_notes
from qecbench_fpga.simulation.process import Process
from qecbench_fpga.simulation.records import Answers, Layout
from qecbench_fpga.simulation.toolchain import ShotError, SimulationError

_RESET_CYCLES = 4
_HANDSHAKE = ("out_ready_i", "out_valid_o", "in_last_i", "in_ready_o", "in_valid_i")  # from the lowest bit
_LINES_QUOTED = 3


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


@dataclasses.dataclass(frozen=True)
class Stress:
    """What a real system may do to a core. It must change no answer, and it leaves the cycles without meaning.

    Attributes:
        idle: The share of cycles that bring no beat, and rubbish on the other inputs.
        backpressure: The share of cycles without `out_ready_i`. Each shot is then offered right after the one before.
        reset_after: If above 0, each batch is first played for so many cycles, and the core is reset.
        reset_cycles: How long that reset is held.
        reconfigure: Whether the configuration is written again after it.
    """

    idle: float = 0.0
    backpressure: float = 0.0
    reset_after: int = 0
    reset_cycles: int = _RESET_CYCLES
    reconfigure: bool = False


class Simulator:
    """After a fault, the next shot starts a new simulation, which is configured as the first was.

    Attributes:
        notes: On ports whose width is unusual, and does no harm.
        printed: The lines that the core printed during the latest `run`.
    """

    def __init__(
        self,
        core: Core,
        arrival: Arrival,
        observables: int,
        words: Sequence[tuple[int, int]] = (),
        *,
        watchdog: int = 1_000_000,
    ) -> None:
        self.arrival, self.notes, self.printed = arrival, list[str](), list[str]()
        self._core, self._words, self._watchdog = core, words, watchdog
        self._layout = Layout(core.round_bits, max(core.in_user_bits, 1), observables)
        self._stress = Stress()
        self._process: Process | None = None
        self._waveform: Path | None = None
        self._running()

    def _running(self) -> Process:
        if self._process is None:
            observables = self._layout.observables
            design = self._core.in_bench(self.arrival.detectors, observables, trace=self._waveform is not None)
            self._process = process = Process(design, self._waveform)
            try:
                process.reset(_RESET_CYCLES)
                widths = self._configure(process)["widths"]
                self.notes = port_notes(self._core, widths, self.arrival.detectors, observables, self._words)
            except BaseException:
                self.close()
                raise
        return self._process

    def _configure(self, process: Process) -> dict[str, int]:
        return process.play(self._layout.of_words(self._words), self._inputs(Stress(), paced=False))

    def _inputs(self, stress: Stress, *, paced: bool, stop: int = 0) -> dict[str, int]:
        chances = {"idle": int(256 * stress.idle), "stall": int(256 * stress.backpressure)}
        return {"watchdog": self._watchdog, "paced": paced, "stop": stop, **chances}

    def configure(self, words: Sequence[tuple[int, int]]) -> None:
        """Writes further (address, data) pairs to the configuration port."""
        self._running().play(self._layout.of_words(words), self._inputs(Stress(), paced=False))
        self._words = [*self._words, *words]

    def close(self) -> None:
        if self._process is not None:
            self._process.close()
            self._process = None

    @contextlib.contextmanager
    def under(self, stress: Stress) -> Iterator[None]:
        self._stress = stress
        try:
            yield
        finally:
            self._stress = Stress()

    @contextlib.contextmanager
    def traced(self, waveform: Path) -> Iterator[None]:
        """A new simulation, whose signals go to a VCD file."""
        self.close()
        self._waveform = waveform
        try:
            yield
        finally:
            self.close()
            self._waveform = None

    def run(self, detections: np.ndarray, users: Sequence[int] | None = None) -> Outputs:
        """`users[s]` holds `in_user_i` for each of shot s's beats, the first beat lowest."""
        paced = self.arrival.is_paced and self._stress == Stress()
        answers = at_once = self._decode(detections, users, paced=paced)
        if paced and self._waveform is None:  # a reaction time hides the work that was done between the rounds
            printed, at_once = self.printed, self._decode(detections, users, paced=False)
            self.printed = printed
        return Outputs(*answers, self.arrival.beat_counts(detections) + at_once.cycles)

    def _decode(self, detections: np.ndarray, users: Sequence[int] | None, *, paced: bool) -> Answers:
        process, stress = self._running(), self._stress
        records = self._layout.of_beats(self.arrival.beats(detections, paced=paced), users)
        try:
            if stress.reset_after:
                process.play(records, self._inputs(stress, paced=paced, stop=stress.reset_after))
                process.reset(stress.reset_cycles)
                if stress.reconfigure:
                    self._configure(process)
            outputs = process.play(records, self._inputs(stress, paced=paced))
        except SimulationError as error:
            failure = self._failure(process, detections, str(error))
            failure.__notes__ = getattr(error, "__notes__", [])
            raise failure from None
        self.printed = process.printed
        if outputs["fault"]:
            raise self._failure(process, detections, self._fault(outputs))
        return self._layout.answers(process.answers())

    def _fault(self, outputs: dict[str, int]) -> str:
        causes = {
            1: f"gave no answer within {self._watchdog:,} cycles",
            2: "raised out_valid_o before the last beat",
            3: "changed its answer, or lowered out_valid_o, before the answer was taken",
        }
        levels = [f"{port}={outputs['handshake'] >> bit & 1}" for bit, port in enumerate(_HANDSHAKE)]
        return f"the core {causes[outputs['fault']]} (beats taken: {outputs['beats']}; {' '.join(levels[::-1])})"

    def _failure(self, process: Process, detections: np.ndarray, cause: str) -> ShotError:
        shot, self.printed = min(len(process.answers()), len(detections) - 1), process.printed
        self.close()
        if self.printed:
            cause += f". It last printed: {' | '.join(line[:160] for line in self.printed[-_LINES_QUOTED:])}"
        return ShotError(cause, detections, shot)
