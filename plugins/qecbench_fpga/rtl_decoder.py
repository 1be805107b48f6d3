"""The base class that puts an RTL core on the leaderboard."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

import qecbench
from qecbench_fpga.debugging.checks import handshake_checks
from qecbench_fpga.debugging.cycles import cycles_by_events
from qecbench_fpga.implementation.devices import RESOURCE_NAMES, DeviceName
from qecbench_fpga.memory_images import Memory
from qecbench_fpga.simulation.arrival import Arrival, Pace
from qecbench_fpga.simulation.core import Core
from qecbench_fpga.simulation.simulator import Outputs, Simulator
from qecbench_fpga.simulation.vhdl import in_verilog

_MOST_ROUND_CYCLES = 10**6


class RtlDecoder(qecbench.Decoder):
    """Set `name`, `sources` and `top`. The core must keep a port contract of docs/rtl-plugins.md.

    Every subclass takes some options besides its own. `device` places and routes the core, and uses that clock.
    `reported_ns` gives a clock from a vendor's tools, which `part`, `luts`, `flip_flops`, `dsps` and `brams` may join.
    `round_ns` sends the events round by round, so that the cycles are the reaction time. The final readout of the
    data then comes `readout_ns` after the last round: by default, with it.

    Attributes:
        sources: Verilog or VHDL files in compilation order.
        top: The top module.
        parameters: Overrides of its parameters.
        include_dirs: Folders in which included files are looked for, besides those of the sources.
        defines: Macros, with their text.
        verilator_flags: Further arguments for Verilator. Synthesis does not see them.
        round_bits: For dense ports, the width of `in_syndrome_i`. 0 for a core that takes a list of events.
        watchdog: The row fails if the core keeps a beat or an answer waiting for more cycles than this.
    """

    sources: Sequence[str | Path]
    top: str
    parameters: Mapping[str, int] = {}
    include_dirs: Sequence[str | Path] = ()
    defines: Mapping[str, str | int] = {}
    verilator_flags: Sequence[str] = ()
    round_bits = 0
    watchdog = 100_000
    replay_command = "qecbench fpga replay"
    setup_allowance = 5400.0  # the first use compiles, and may place and route

    shared_options: ClassVar = {
        **{"device": DeviceName | None, "round_ns": float | None, "readout_ns": float | None},
        **{"reported_ns": float | None, "part": str | None, **dict.fromkeys(RESOURCE_NAMES, int | None)},
    }

    _shared_values: Mapping[str, Any] = {}

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.__init__ = _taking_shared_options(cls.__init__)  # type: ignore[method-assign]

    def __init__(self, problem: qecbench.Problem, *, clock_ns: float = 4.8) -> None:
        if clock_ns <= 0:
            raise qecbench.InputError(f"clock_ns must be above 0, not {clock_ns:g}.")
        device, round_ns, readout_ns = (self._shared_values.get(name) for name in ("device", "round_ns", "readout_ns"))
        reported = _reported(self._shared_values)
        if round_ns is not None and round_ns <= 0:
            raise qecbench.InputError(f"round_ns must be above 0, not {round_ns:g}.")
        if readout_ns is not None and round_ns is None:
            raise qecbench.InputError("readout_ns counts from the last round, so it needs round_ns too.")
        if round_ns is not None:
            problem.require_rounds()
            readout_ns = (readout_ns or 0.0) if problem.timeline.has_readout else None
        words = self.configuration(problem)
        self.simulated_core = core = in_verilog(self.core(bool(words)))
        arrival = self._arrival(problem, Pace())
        self.design = core.in_bench(problem.num_detectors, problem.num_observables)
        # A core that cannot be simulated fails now, and not after its placement.
        self.simulator = Simulator(core, arrival, problem.num_observables, words, watchdog=self.watchdog)
        self.clock_ns = self._shared_values.get("reported_ns") or clock_ns
        self._hardware = qecbench.Hardware(
            round_ns=round_ns, readout_ns=readout_ns, cycles_source="simulated", **reported
        )
        if device is not None:
            from qecbench_fpga.implementation.placement import place

            placement = place(core, problem.num_observables, device)
            self.clock_ns = placement.clock_ns
            placed: dict[str, Any] = {"clock_source": "placed", "device": device, **placement.area}
            self._hardware = dataclasses.replace(self._hardware, **placed)
        if round_ns is not None:
            readout_cycles = _cycles("readout_ns", readout_ns or 0.0, self.clock_ns, least=0)
            pace = Pace(_cycles("round_ns", round_ns, self.clock_ns, least=1), readout_cycles)
            self.simulator.arrival = self._arrival(problem, pace)

        loaded = {name: path.read_bytes() for name, path in self.design.memory_files().items()}
        places = None if arrival.places is None else arrival.places.tolist()
        contents = self.design.logic_digest(), words, loaded, places, self.clock_ns, dataclasses.astuple(self._hardware)
        self._digest = hashlib.sha256(repr(contents).encode()).hexdigest()[:16]

    def _arrival(self, problem: qecbench.Problem, pace: Pace) -> Arrival:
        if round_bits := self.simulated_core.round_bits:
            return Arrival.as_rounds(problem, pace, round_bits, self.syndrome_bits(problem))
        return Arrival.as_events(problem, pace)

    def configuration(self, problem: qecbench.Problem) -> list[tuple[int, int]]:
        """(address, data) words for the optional configuration port, written once before the first shot."""
        return []

    def core(self, has_cfg: bool) -> Core:
        """Override this to declare the other optional ports."""
        return Core(
            [Path(source) for source in self.sources],
            self.top,
            self.parameters,
            has_cfg,
            round_bits=self.round_bits,
            include_dirs=[Path(folder) for folder in self.include_dirs],
            defines=self.defines,
            verilator_flags=self.verilator_flags,
        )

    def syndrome_bits(self, problem: qecbench.Problem) -> np.ndarray:
        """For dense ports: each detector's bit of `in_syndrome_i`, or -1 to leave it out.

        By default, the detectors of each round fill the bits from 0, in ascending order.
        """
        bits = np.zeros(problem.num_detectors, dtype=np.int64)
        for detectors in problem.detector_rounds:
            bits[detectors] = np.arange(len(detectors))
        return bits

    def memories(self) -> list[Memory]:
        """The contents of its tables, for `fpga export` to write beside the configuration."""
        return []

    def decode(self, detections: np.ndarray) -> qecbench.Predictions:
        outputs = self.simulator.run(detections)
        return qecbench.Predictions(outputs.observables, **self.timing_fields(outputs))

    def timing_fields(self, outputs: Outputs) -> dict[str, Any]:
        """The cycles and the clock, as keywords of `qecbench.Predictions`, for a `decode` of your own."""
        return {"cycles": outputs.cycles, "work_cycles": outputs.work_cycles, "clock_ns": self.clock_ns}

    def describe_cycles(self, seed: int) -> str:
        """For `fpga verify`: how its cycles grow with the number of events."""
        return cycles_by_events(self, self.simulator.arrival.detectors, seed)

    def further_checks(self, detections: np.ndarray) -> dict[str, Callable[[], object]]:
        return handshake_checks(self, self.simulator, detections)

    def row_notes(self) -> list[str]:
        return list(self.simulator.notes)

    def row_hardware(self) -> qecbench.Hardware:
        return self._hardware

    def fingerprint(self) -> str:
        return self._digest

    def close(self) -> None:
        self.simulator.close()


def _reported(options: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of `qecbench.Hardware` that the user gives."""
    given = {name: options[name] for name in ("part", *RESOURCE_NAMES) if options.get(name) is not None}
    if options.get("reported_ns") is None:
        if given:
            raise qecbench.InputError(f"{next(iter(given))} goes with a reported clock. Give reported_ns too.")
        return {}
    if options.get("device"):
        raise qecbench.InputError("with device, the clock is the routed one. With reported_ns, name the part as part.")
    if not 0 < options["reported_ns"] < math.inf or any(given.get(name, 0) < 0 for name in RESOURCE_NAMES):
        raise qecbench.InputError("reported_ns must be above 0, and an area cannot be negative.")
    return {"clock_source": "reported", "device": given.pop("part", None), **given}


def _cycles(option: str, ns: float, clock_ns: float, *, least: int) -> int:
    """Rounded down, so that the core never has more time than it would."""
    cycles = round(ns / clock_ns, 6)
    if not least <= cycles < _MOST_ROUND_CYCLES + 1:
        raise qecbench.InputError(
            f"{option} must be from {least} to {_MOST_ROUND_CYCLES:,} cycles of the {clock_ns:g} ns clock, not {ns:g}."
        )
    return int(cycles)


def _taking_shared_options(init: Callable[..., None]) -> Callable[..., None]:
    """A subclass's `__init__` need not name the shared options. One that it does name is its own affair."""
    shared = RtlDecoder.shared_options.keys() - inspect.signature(init).parameters.keys()

    @functools.wraps(init)
    def wrapper(self: RtlDecoder, *arguments: Any, **options: Any) -> None:
        given = {name: options.pop(name) for name in shared & options.keys()}
        if given.get("device") and "clock_ns" in options:
            raise qecbench.InputError("with device, the clock is the routed one. Leave out clock_ns.")
        if given.get("reported_ns") and "clock_ns" in options:
            raise qecbench.InputError("with reported_ns, that is the clock. Leave out clock_ns.")
        self._shared_values = {**self._shared_values, **given}
        init(self, *arguments, **options)

    return wrapper
