"""How a shot reaches a core: as a list of events or as one vector for each round, and at once or round by round."""

from __future__ import annotations

import dataclasses

import numpy as np

import qecbench
from qecbench_fpga.simulation.records import Beats, Kind

_IS_AN_EVENT = 1 << 16  # above the detector, in a beat of a list of events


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
    """Where each detector goes, and when.

    Attributes:
        due: The cycle from which each detector, or with dense ports each round, is there. None if all are at once.
        places: For dense ports, each detector's bit among those of all the rounds, or -1 if it is not sent.
        round_bits: For dense ports, the bits of a beat.
        rounds: For dense ports, the beats of a shot.
    """

    detectors: int
    due: np.ndarray | None = None
    places: np.ndarray | None = None
    round_bits: int = 0
    rounds: int = 0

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
        return cls(problem.num_detectors, _due(problem, pace)[problem.timeline.round_of])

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
        due = _due(problem, pace) if pace.round_cycles else None
        return cls(problem.num_detectors, due, places, round_bits, len(problem.detector_rounds))

    @property
    def is_paced(self) -> bool:
        return self.due is not None

    def beat_counts(self, detections: np.ndarray) -> np.ndarray:
        """How many each shot takes, if it is there at once."""
        if self.round_bits:
            return np.full(len(detections), self.rounds)
        counts: np.ndarray = np.maximum(np.bitwise_count(detections).sum(axis=1, dtype=np.int64), 1)
        return counts

    def beats(self, detections: np.ndarray, *, paced: bool) -> Beats:
        events = np.unpackbits(detections, axis=1, count=self.detectors, bitorder="little")
        due = self.due if paced and self.due is not None else np.zeros(self.rounds or self.detectors, dtype=np.int64)
        return _listed(events, due) if self.places is None else self._dense(events, self.places, due)

    def _dense(self, events: np.ndarray, places: np.ndarray, due: np.ndarray) -> Beats:
        bits, sent = np.zeros((len(events), self.rounds * self.round_bits), dtype=bool), places >= 0
        bits[:, places[sent]] = events[:, sent]
        shots, rounds = np.divmod(np.arange(len(events) * self.rounds), self.rounds)
        kinds = np.where(rounds == self.rounds - 1, Kind.LAST, Kind.PLAIN)
        return Beats(shots, kinds, due[rounds], int(due[-1]), qecbench.pack(bits.reshape(-1, self.round_bits)))


def _due(problem: qecbench.Problem, pace: Pace) -> np.ndarray:
    """For each round, in cycles after the first."""
    problem.require_rounds()
    due = np.arange(len(problem.detector_rounds)) * pace.round_cycles
    if problem.timeline.has_readout:
        due[-1] = due[-2] + pace.readout_cycles
    return due


def _listed(events: np.ndarray, due: np.ndarray) -> Beats:
    """No beat can be known to be the last before the last round has ended. So an empty one may have to end a shot."""
    last_due = int(due.max(initial=0))
    needs_an_end = ~events[:, due == last_due].any(axis=1)
    shots, columns = np.nonzero(np.column_stack([events, needs_an_end]))
    is_event, is_last = columns < len(due), np.diff(shots, append=len(events)) > 0
    kinds = np.where(is_last, Kind.LAST, np.where(np.roll(is_event, -1), Kind.PLAIN, Kind.LAST_IF_LATE))
    data = np.where(is_event, _IS_AN_EVENT | columns, 0).astype("<u4")
    return Beats(shots, kinds, np.append(due, last_due)[columns], last_due, data.view(np.uint8).reshape(-1, 4))
