"""`--estimator importance`: weighted shots, the same for every decoder. `shots/weighted.py` has the method."""

from __future__ import annotations

import dataclasses
from typing import Any

import msgspec
import numpy as np

from qecbench.decoders.answers import Answers
from qecbench.estimators import methods
from qecbench.estimators.bench import Bench, Task, answers_without_discards
from qecbench.estimators.budget import Budget
from qecbench.estimators.counting import count_chunk
from qecbench.estimators.estimator import Estimator, Rate, Settings, no_faults_reason, refuse, with_screens
from qecbench.estimators.evidence import Evidence, sampled_rate
from qecbench.estimators.ledgers import ChunkLedger
from qecbench.estimators.peers import Peer
from qecbench.estimators.pilot import Pace, Pilot
from qecbench.shots.chunks import Chunk
from qecbench.shots.samplers import choose_sampler
from qecbench.shots.thinning import ORDINARY_SHARE, Thinning
from qecbench.store.header import Result, StoredRow
from qecbench.store.tally import Sample, Tally, Weighing
from qecbench.workloads.decomposition import undecomposed_share
from qecbench.workloads.workload import Shots, Workload

_MOST_UNDECOMPOSED = 0.01  # a few rare hyperedges are drawn as single faults


class Importance(Estimator):
    """A pilot decides whether a row is thinned. One that is stays so when it is resumed."""

    name = methods.IMPORTANCE
    shares_time = compares_quotients = True
    ledger: ChunkLedger

    def __init__(self, settings: Settings, workload: Workload, stored: StoredRow, peer: Peer) -> None:
        super().__init__(settings, workload, stored, peer)
        self.evidence.weighted.detectors = workload.problem.num_detectors
        self.ledger = ChunkLedger(self.budget, workload, stored.tallies.values(), self.evidence, peer)
        weighings = [tally.weighing for tally in self.evidence.tallies if tally.weighing]
        thinning = weighings[-1].thinning if weighings else None
        self._pace = Pace(thinning) if thinning or workload.recorded is not None else None
        self._piloting = False

    @classmethod
    def stored_name(cls, settings: Settings) -> str:
        return with_screens(cls.name, settings)

    @classmethod
    def sampler_for(cls, settings: Settings, workload: Workload) -> str:
        if workload.weights is not None:
            return choose_sampler(workload)
        refuse(cls.name, workload, no_weights_reason(settings, workload))
        return choose_sampler(workload, "sparse" if settings.sampler == "auto" else settings.sampler)

    @classmethod
    def budget_for(cls, settings: Settings, workload: Workload) -> Budget:
        """A file's weights add up to the rate only over all of its shots, so only a limit cuts it short."""
        if workload.weights is not None and settings.budget is None:
            return Budget(shots=len(workload.weights))
        return super().budget_for(settings, workload)

    @property
    def has_task(self) -> bool:
        return self.wants_more and not self._piloting

    def next_task(self) -> Task[Any]:
        if self._pace is None:
            self._piloting = True
            seconds = self.peer.box.own_seconds if self.is_time_boxed else self.budget.seconds
            return Pilot(seconds, self.budget.shots)
        chunks = [self.ledger.chunk(index) for index in self.ledger.hand_out()]
        recorded, weights = self.workload.recorded, self.workload.weights
        if recorded is None or weights is None:
            return WeighChunks(chunks, self._pace, takes_discards=self.chooses)
        own = slice(chunks[0].start, chunks[-1].start + chunks[-1].size)
        return WeighRecorded(chunks, recorded[own], weights[own] * len(weights), float(weights.max() * len(weights)))

    def take_in(self, outcome: Pace | list[Tally]) -> list[Result]:
        if not isinstance(outcome, Pace):
            return super().take_in(outcome)
        self._pace, self._piloting = outcome, False
        return []

    @classmethod
    def rate(cls, evidence: Evidence) -> Rate:
        return importance_rate(evidence, evidence.drawn)


def no_weights_reason(settings: Settings, workload: Workload) -> str | None:
    """Why weighted shots cannot be drawn for this workload, if that is so."""
    if reason := no_faults_reason(settings, workload):
        return reason
    is_graphlike = undecomposed_share(workload.true_problem.dem) <= _MOST_UNDECOMPOSED
    return None if is_graphlike else "its error model is not graphlike"


def importance_rate(evidence: Evidence, counts: Sample) -> Rate:
    if evidence.discards and evidence.discards == evidence.direct.shots:
        return Rate(methods.IMPORTANCE, reason="every ordinary shot was discarded", counts=counts)
    rate, sums, note = evidence.estimate().rate, evidence.weighted, methods.IMPORTANCE_ASSUMES
    if (ordinary := evidence.sample).shots:
        bound = sampled_rate(ordinary, 0.95).high
        note += f"; its {ordinary.shots:,} ordinary shots alone bound its rate by {bound:.1e}"
    if sums.answered < sums.drawn:
        note += f"; thinned to {sums.answered:,} shots"
    return Rate(methods.IMPORTANCE, rate.value, rate, counts=counts, notes=[note])


@dataclasses.dataclass(frozen=True)
class WeighChunks(Task[list[Tally]]):
    """With `takes_discards`, a decoder may discard shots. Their share is then measured on the ordinary ones."""

    chunks: list[Chunk]
    pace: Pace
    takes_discards: bool = False

    def run(self, bench: Bench) -> list[Tally]:
        self.pace.prepare(bench)
        return [bench.measured(self._count, bench, chunk) for chunk in self.chunks]

    def _count(self, bench: Bench, chunk: Chunk) -> Tally:
        whole, thinning = bench.weighted.sample(chunk.size, bench.stream("weighting", chunk.index)), self.pace.thinning
        shots, uniform = whole[: chunk.taken], bench.stream("thinning", chunk.index).random(chunk.taken)
        rows, weights, share = np.arange(chunk.taken), shots.weights, ORDINARY_SHARE
        if thinning is not None:
            rows, chances = thinning.choose(shots, uniform, bench.quick_margins, bench.sharp_margins)
            weights, share = weights[rows] / chances, thinning.ordinary_share
        detections = shots.shots.detections[rows]
        answers = (
            bench.own.answer(detections) if self.takes_discards else answers_without_discards(bench.own, detections)
        )
        ordinary = uniform[rows] < share * shots.weights[rows]
        tally = _tally(chunk, whole.shots, _Answered(rows, answers, weights, ordinary), 1 / share, thinning)
        assert tally.weighing is not None
        chainless = float(weights[tally.failed()[rows] & (shots.chained[rows] < 0.5)].max(initial=0))
        pilot_seconds = 0.0 if chunk.index else self.pace.seconds
        weighing = msgspec.structs.replace(tally.weighing, chainless=chainless, pilot_seconds=pilot_seconds)
        return msgspec.structs.replace(tally, weighing=weighing)


@dataclasses.dataclass(frozen=True, eq=False)
class WeighRecorded(Task[list[Tally]]):
    """`weights` are those of `recorded`, on the scale where an ordinary shot has 1. None in the file is over `most`."""

    chunks: list[Chunk]
    recorded: Shots
    weights: np.ndarray
    most: float

    def run(self, bench: Bench) -> list[Tally]:
        return [bench.measured(self._count, bench, chunk) for chunk in self.chunks]

    def _count(self, bench: Bench, chunk: Chunk) -> Tally:
        start, rows = chunk.start - self.chunks[0].start, np.arange(chunk.taken)
        shots, weights = self.recorded[start : start + chunk.size], self.weights[start + rows]
        answers = answers_without_discards(bench.own, shots.detections[rows], chunk.start + rows)
        ordinary = bench.stream("thinning", chunk.index).random(chunk.taken) * self.most < weights
        return _tally(chunk, shots, _Answered(rows, answers, weights, ordinary), self.most, None)


@dataclasses.dataclass(frozen=True, eq=False)
class _Answered:
    """Some `rows` of a chunk. Those that are `ordinary` were picked in proportion to their weights."""

    rows: np.ndarray
    answers: Answers
    weights: np.ndarray
    ordinary: np.ndarray


def _tally(chunk: Chunk, shots: Shots, answered: _Answered, most: float, thinning: Thinning | None) -> Tally:
    """Flags, cycles and confidence are counted on the ordinary shots alone."""
    answers, truth = answered.answers, shots.observables[answered.rows]
    failed = (answers.observables != truth).any(axis=1) & (True if answers.discard is None else ~answers.discard)
    wrong = np.zeros(chunk.taken, dtype=bool)
    wrong[answered.rows] = failed
    fair = count_chunk(chunk.index, truth[answered.ordinary], answers[answered.ordinary])
    return msgspec.structs.replace(
        fair.with_failures(wrong, shots.observables),
        own_sample=Sample(fair.shots, fair.errors),
        cycles_max=0 if answers.cycles is None else int(answers.cycles.max()),
        weighing=Weighing.of(answered.rows, answered.weights, failed, most, thinning),
    )
