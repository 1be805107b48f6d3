"""What a decoder is told about a workload."""

from __future__ import annotations

import dataclasses
import functools
import re

import numpy as np
import stim

from qecbench.errors import Unsupported
from qecbench.workloads.bicycles import bicycle_named
from qecbench.workloads.css import CssCode
from qecbench.workloads.faults import Faults
from qecbench.workloads.timeline import Timeline, circuit_timeline, model_timeline, usual_spacetime


@dataclasses.dataclass(frozen=True, eq=False)
class Problem:
    """A decoding problem. It never holds the true observables or the seed.

    Attributes:
        dem: The detector error model, decomposed into graphlike parts where Stim can do that.
        circuit: The noisy circuit, or None when the user gave only an error model.
        workload: The workload's name. It and the labels below are None where they are unknown.
        heralds: The detectors that only announce an erasure or another heralded error.
        source: The flags that name the workload's file, for commands in messages.
        schedule: Where `circuit` is withheld, the circuit without its noise, which still shows the order of time.
    """

    dem: stim.DetectorErrorModel
    circuit: stim.Circuit | None = None
    workload: str | None = None
    code: str | None = None
    noise: str | None = None
    basis: str | None = None
    distance: int | None = None
    rounds: int | None = None
    p: float | None = None
    heralds: tuple[int, ...] = ()
    source: str | None = None
    schedule: stim.Circuit | None = None

    @functools.cached_property
    def num_detectors(self) -> int:
        return self.dem.num_detectors

    @functools.cached_property
    def num_observables(self) -> int:
        return self.dem.num_observables

    @functools.cached_property
    def coordinates(self) -> dict[int, list[float]]:
        """Each detector's coordinates. The lists may be empty, or differ in length."""
        return self.dem.get_detector_coordinates()

    @functools.cached_property
    def positions(self) -> np.ndarray:
        """Detectors × the first three coordinates, unchecked. Two coordinates are (x, 0, t); missing ones are 0."""
        table = usual_spacetime(self.coordinates)
        table.flags.writeable = False
        return table

    @functools.cached_property
    def spacetime(self) -> np.ndarray:
        """Detectors × (x, y, t): `positions`, with time moved to the last column, or filled in if none holds it."""
        timeline, table = self.timeline, self.positions.copy()
        if timeline.note or timeline.doubt:
            axis = 3 if timeline.axis is None else timeline.axis
            spatial = ([*given[:axis], *given[axis + 1 :]] for given in self.coordinates.values())
            table[:, :2], table[:, 2] = [(*given, 0, 0)[:2] for given in spatial], timeline.round_of
        table.flags.writeable = False
        return table

    @functools.cached_property
    def faults(self) -> Faults:
        """The error model as arrays, hyperedges whole."""
        return Faults.from_dem(self.dem)

    @functools.cached_property
    def timeline(self) -> Timeline:
        """The rounds, checked against the circuit, or else against the error model."""
        circuit = self.schedule if self.circuit is None else self.circuit
        if circuit is not None and circuit.num_detectors == self.num_detectors:
            return circuit_timeline(circuit, self.coordinates)
        return model_timeline(self.faults, self.coordinates, self.rounds)

    @property
    def detector_rounds(self) -> list[np.ndarray]:
        """Each round's detectors, in order of time. If that order is not known, all are in one round."""
        return self.timeline.rounds

    def time_was_moved(self) -> bool:
        """Whether anything has asked for the rounds, and got others than the usual coordinate gives."""
        if "timeline" not in vars(self):
            return False
        return bool(self.timeline.note or (self.timeline.doubt and np.ptp(self.positions[:, 2])))

    def notes_on_time(self) -> list[str]:
        """For a row: how the rounds were found, if they were moved."""
        return [self.timeline.note] if self.time_was_moved() and self.timeline.note else []

    def workload_flags(self) -> str:
        """Those that name it, for a command in a message."""
        if self.noise is None or self.source is not None:
            return self.source or f"{'--dem' if self.circuit is None else '--circuit'} FILE"
        flags = f"--code {self.code} --noise {self.noise} --basis {self.basis}"
        flags += f" --distance {self.distance} --rounds {self.rounds} --p {self.p or 0.001}"
        return re.sub(r"--code surface |--noise circuit |--basis z ", "", flags)

    def require_rounds(self) -> None:
        """Raises `Unsupported` if the order of time is not known."""
        if self.timeline.doubt:
            raise Unsupported(self.timeline.doubt)

    def with_model(self, dem: stim.DetectorErrorModel) -> Problem:
        """The same detectors with another error model. The noisy circuit, which would contradict it, is withheld."""
        schedule = self.schedule if self.circuit is None else self.circuit.without_noise()
        return dataclasses.replace(self, dem=dem, circuit=None, schedule=schedule)

    @functools.cached_property
    def css_code(self) -> CssCode | None:
        """The data qubits and checks of a generated bivariate bicycle code. None for other workloads."""
        return bicycle_named(self.code or "")

    def split_rounds(self, detections: np.ndarray) -> list[np.ndarray]:
        """Bit-packed shots as the bit-packed rounds that a `Stream` takes."""
        events = self.unpack(detections)
        return [pack(events[:, detectors]) for detectors in self.detector_rounds]

    def unpack(self, detections: np.ndarray) -> np.ndarray:
        """Bit-packed shots as uint8 zeros and ones, shots × detectors."""
        return np.unpackbits(detections, axis=1, count=self.num_detectors, bitorder="little")


def pack(bits: np.ndarray) -> np.ndarray:
    """Zeros and ones, one row per shot, in the bit-packed layout: uint8, little bit order."""
    return np.packbits(np.asarray(bits, dtype=np.bool_), axis=1, bitorder="little")


def packed_size(bits: int) -> int:
    """The bytes of a row of so many bits."""
    return (bits + 7) // 8


def mask_of(indices: tuple[int, ...], size: int) -> np.ndarray | None:
    """One bit-packed row with these bits set. None if there are none."""
    return pack(np.isin(np.arange(size), indices)[None]) if indices else None
