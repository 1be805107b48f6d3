"""`beam-matching`."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING

import numpy as np

import qecbench
from qecbench_fpga.beam_matching.sizes import Sizes

if TYPE_CHECKING:
    from qecbench_fpga.beam_matching.answers import State
    from qecbench_fpga.beam_matching.kernel import Progress
    from qecbench_matching.edges import Edges

FLAGS = ("over_beam", "over_witnesses")


class BeamMatching(qecbench.Decoder):
    """Correlated matching in small integers, round by round, with no training. It is fpga-matching's reference."""

    name = "beam-matching"
    version = "2"
    deterministic = True
    setup_allowance = 120.0  # Numba compiles on first use

    def __init__(
        self,
        problem: qecbench.Problem,
        *,
        beam: int | None = None,
        window: int | None = None,
        companions: int = Sizes.companions,
        ends: int = Sizes.ends,
    ) -> None:
        from qecbench_fpga.beam_matching import answers, kernel
        from qecbench_fpga.beam_matching.beam import build_beam
        from qecbench_fpga.beam_matching.folding import tables_by_phase
        from qecbench_matching.edges import Edges

        self.problem, sizes = problem, Sizes.chosen(beam, window, companions, ends)
        if problem.timeline.doubt and not _needs_no_rounds(Edges.of(problem), sizes):
            problem.require_rounds()
        self.cycle, self.tables = tables_by_phase(problem, sizes)
        stride = max((tables.stride for tables in self.tables), default=0)
        self.sizes = Sizes.chosen(beam, window, companions, ends, nodes_in_a_round=stride)
        self.beam = build_beam(self.sizes.beam, self.sizes.window)
        rounds = problem.detector_rounds
        in_time, starts = np.concatenate(rounds), np.cumsum([0, *map(len, rounds)])
        self._rounds = kernel.Rounds(np.argsort(in_time), in_time, starts, self.cycle.phases(len(rounds)))
        self._native = qecbench.NativePath(answers.answer, self._state(), qecbench.packed_size(problem.num_detectors))

    def _state(self) -> State:
        from qecbench_fpga.beam_matching.answers import State
        from qecbench_matching.lists import compiled_list

        observables = compiled_list(list(zip(self.tables, self.start(1), strict=True)))
        return State(observables, self.beam, self._rounds)

    def decode(self, detections: np.ndarray) -> qecbench.Predictions:
        observables, *flags = self._native(detections)
        return qecbench.Predictions(observables, flags=dict(zip(FLAGS, flags, strict=True)))

    def native(self) -> qecbench.NativePath:
        return self._native

    def native_stream(self) -> qecbench.NativePath:
        from qecbench_fpga.beam_matching import answers, kernel

        detectors = self.problem.num_detectors
        state = answers.StreamState(
            self._state(),
            row=np.zeros(qecbench.packed_size(detectors), dtype=np.uint8),
            events=np.empty(detectors, dtype=np.int64),
            work=kernel.room_for_work(self.tables[0], self.beam),
            next_round=np.zeros(1, dtype=np.int64),
        )
        return qecbench.NativePath(answers.answer_round, state)

    def stream(self, shots: int) -> qecbench.Stream:
        return _Stream(self, shots)

    def row_notes(self) -> list[str]:
        return ["it treats heralds as ordinary detectors"] if self.problem.heralds else []

    def start(self, shots: int) -> list[Progress]:
        from qecbench_fpga.beam_matching import kernel

        return [kernel.start(shots, tables, self.beam) for tables in self.tables]

    def advance(
        self, detections: np.ndarray, rounds: tuple[int, int], states: list[Progress], *, finish: bool
    ) -> qecbench.Predictions:
        """Each observable is decoded by itself."""
        from qecbench_fpga.beam_matching import kernel

        results = np.zeros((len(detections), len(self.tables), 1 + len(FLAGS)), dtype=bool)
        for index, (tables, state) in enumerate(zip(self.tables, states, strict=True)):
            arguments = self._rounds, rounds, tables, self.beam, state, finish
            results[:, index] = kernel.advance(np.ascontiguousarray(detections), *arguments)
        flags = {name: np.any(results[:, :, column], axis=1) for column, name in enumerate(FLAGS, start=1)}
        return qecbench.Predictions(qecbench.pack(results[:, :, 0]), flags=flags)


def _needs_no_rounds(edges: Edges, sizes: Sizes) -> bool:
    """Whether all events fit in the window at once, or there is no witness and edges join nearby numbers."""
    inner = edges.ends[edges.ends[:, 1] < edges.num_detectors]
    in_order = np.diff(inner).max(initial=0) <= sizes.window
    return edges.num_detectors <= sizes.window + 1 or bool(in_order and not edges.shared.nnz)


class _Stream(qecbench.Stream):
    def __init__(self, decoder: BeamMatching, shots: int) -> None:
        self._decoder, self._states, self._rounds = decoder, decoder.start(shots), 0
        self._events = np.zeros((shots, decoder.problem.num_detectors), dtype=bool)

    def push(self, detections: np.ndarray) -> None:
        detectors = self._decoder.problem.detector_rounds[self._rounds]
        self._events[:, detectors] = np.unpackbits(detections, axis=1, count=len(detectors), bitorder="little")
        self._decoder.advance(qecbench.pack(self._events), (self._rounds, self._rounds + 1), self._states, finish=False)
        self._rounds += 1

    def predict(self) -> qecbench.Predictions:
        copies = copy.deepcopy(self._states)
        return self._decoder.advance(qecbench.pack(self._events), (self._rounds, self._rounds), copies, finish=True)
