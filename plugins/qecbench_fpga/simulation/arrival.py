"""How a shot reaches a core: as a list of events or as one vector for each round, and at once or round by round."""

from __future__ import annotations

import dataclasses

import numpy as np

import qecbench


@dataclasses.dataclass(frozen=True)
class Pace:
    """When rounds arrive, in cycles.

    Attributes:
        round_cycles: From the end of one round to the end of the next; 0 if the shot is there at once.
        readout_cycles: From the end of the last round to the final readout of the data.
    """

    round_cycles: int = 0
    readout_cycles: int = 0


@dataclasses.dataclass(frozen=True, eq=False)
class Arrival:
    """The bench holds a shot as `length` bits.

    Attributes:
        round_ends: The last bit of each part that arrives by itself.
        round_cycles: From one part to the next; 0 if the shot is there at once.
        last_cycles: The same, before the last part.
        places: For dense ports, each detector's bit, or -1 if it is not sent. Otherwise bits are detectors.
        round_bits: For dense ports, the bits of a beat.
    """

    length: int
    round_ends: tuple[int, ...] = ()
    round_cycles: int = 0
    last_cycles: int = 0
    places: np.ndarray | None = None
    round_bits: int = 0

    @classmethod
    def as_events(cls, problem: qecbench.Problem, pace: Pace) -> Arrival:
        if not pace.round_cycles:
            return cls(problem.num_detectors)
        rounds = problem.detector_rounds
        if (np.diff(np.concatenate(rounds)) < 0).any():
            raise qecbench.Unsupported(
                "events are sent in ascending order, and this workload's detectors are not numbered round by round. "
                "Leave out round_ns"
            )
        ends = tuple(int(detectors[-1]) for detectors in rounds if len(detectors))
        return cls(problem.num_detectors, ends)._paced(problem, pace)

    @classmethod
    def as_rounds(cls, problem: qecbench.Problem, pace: Pace, round_bits: int, bits: np.ndarray) -> Arrival:
        """`bits` has each detector's place in its round's vector."""
        bits, places = np.asarray(bits), np.full(problem.num_detectors, -1)
        if bits.shape != places.shape or bits.dtype.kind not in "iu":
            raise qecbench.InputError(f"syndrome_bits must give one integer for each of the {len(places)} detectors.")
        if bits.max(initial=0) >= round_bits or any(problem.coordinates.values()):
            problem.require_rounds()  # with no coordinates, a core that is wide enough takes the shot as one round
        if bits.max(initial=0) >= round_bits:
            raise qecbench.Unsupported(f"in_syndrome_i has {round_bits} bits, and this workload needs {bits.max() + 1}")
        for index, detectors in enumerate(problem.detector_rounds):
            sent = detectors[bits[detectors] >= 0]
            if len(set(bits[sent])) < len(sent):
                raise qecbench.InputError(f"syndrome_bits gives two detectors of round {index} the same bit.")
            places[sent] = index * round_bits + bits[sent]
        length = len(problem.detector_rounds) * round_bits
        ends = tuple(range(round_bits - 1, length, round_bits))
        return cls(length, ends, places=places, round_bits=round_bits)._paced(problem, pace)

    def _paced(self, problem: qecbench.Problem, pace: Pace) -> Arrival:
        """A readout with no delay of its own is one part with the last round."""
        if not pace.round_cycles:
            return self
        problem.require_rounds()
        ends, last_cycles = self.round_ends, pace.round_cycles
        if problem.timeline.has_readout and pace.readout_cycles:
            last_cycles = pace.readout_cycles
        elif problem.timeline.has_readout:
            ends = (*ends[:-2], ends[-1])
        return dataclasses.replace(self, round_ends=ends, round_cycles=pace.round_cycles, last_cycles=last_cycles)

    def beats(self, detections: np.ndarray) -> np.ndarray:
        """How many each shot takes, if it is there at once."""
        if self.round_bits:
            return np.full(len(detections), self.length // self.round_bits)
        beats: np.ndarray = np.maximum(np.bitwise_count(detections).sum(axis=1, dtype=np.int64), 1)
        return beats

    def laid_out(self, detections: np.ndarray) -> np.ndarray:
        """Bit-packed shots, as the bench holds them."""
        if self.places is None:
            return detections
        events = np.unpackbits(detections, axis=1, count=len(self.places), bitorder="little")
        shots, sent = np.zeros((len(detections), self.length), dtype=bool), self.places >= 0
        shots[:, self.places[sent]] = events[:, sent]
        return qecbench.pack(shots)
