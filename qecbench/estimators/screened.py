"""`--estimator screened`: of each chunk, the hard shots are decoded, and a random sample of all.

A screen gives each shot a margin, the log odds of its true observables. Each shot also has a random number, which is
the same for every decoder. Neither depends on the decoder, so the weighted count of its failures is unbiased.
"""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import msgspec
import numpy as np

from qecbench.decoders.screen import Screen
from qecbench.estimators import methods
from qecbench.estimators.bench import Bench, Task, answers_without_discards
from qecbench.estimators.counting import count_chunk
from qecbench.estimators.estimator import Estimator, Rate, Settings, direct_only_reason, refuse, with_screens
from qecbench.estimators.evidence import Evidence
from qecbench.estimators.ledgers import ChunkLedger
from qecbench.estimators.peers import Peer
from qecbench.estimators.screening import HARD_SHARE, THRESHOLDS, Plan, Survey, whole_margins
from qecbench.shots.chunks import Chunk
from qecbench.store.header import Result, StoredRow
from qecbench.store.tally import Agreement, Sample, ScreenedFailure, Screening, Tally
from qecbench.workloads.workload import Workload

if TYPE_CHECKING:
    from qecbench.decoders.calls import Calls

_EASY_SHARE = 1 / 64


class Screened(Estimator):
    """Its plans depend on no timing, so that a seed always gives the same counts."""

    name = methods.SCREENED
    ledger: ChunkLedger

    def __init__(self, settings: Settings, workload: Workload, stored: StoredRow, peer: Peer) -> None:
        super().__init__(settings, workload, stored, peer)
        self.ledger = ChunkLedger(self.budget, workload, stored.tallies.values(), self.evidence, peer)
        self._survey: Survey | None = None
        self._surveying, self._plan = False, Plan()

    @classmethod
    def stored_name(cls, settings: Settings) -> str:
        return with_screens(cls.name, settings)

    @classmethod
    def sampler_for(cls, settings: Settings, workload: Workload) -> str:
        refuse(cls.name, workload, direct_only_reason(workload))
        return super().sampler_for(settings, workload)

    @property
    def has_task(self) -> bool:
        return self.wants_more and not self._surveying

    def next_task(self) -> MakeSurvey | ScreenChunks:
        if (survey := self._survey) is None:
            self._surveying = True
            return MakeSurvey()
        threshold = survey.threshold(HARD_SHARE)
        plan = Plan(threshold, max(_EASY_SHARE, survey.hard_shares[threshold]))
        if survey.has_reference and not self.evidence.disagreed:
            plan = Plan(own_share=_EASY_SHARE / 16)
        if plan != self._plan:
            self.ledger.expect_other_work()
        self._plan = plan
        return ScreenChunks([self.ledger.chunk(index) for index in self.ledger.hand_out()], plan)

    def take_in(self, outcome: Survey | list[Tally]) -> list[Result]:
        if not isinstance(outcome, Survey):
            return super().take_in(outcome)
        self._survey, self._surveying = outcome, False
        return []

    @classmethod
    def rate(cls, evidence: Evidence) -> Rate:
        return weighted_rate(evidence, cls.name, evidence.drawn)


def weighted_rate(evidence: Evidence, method: str, counts: Sample) -> Rate:
    """The rate of chunks that may have been screened, or decoded by a reference."""
    estimate, notes = evidence.estimate(), []
    if evidence.disagreed:
        notes.append("it differs from its reference, so the shots that the reference decoded for it do not count")
    elif evidence.used_reference:
        method = methods.REFERENCE
        notes.append(
            f"it decoded {evidence.direct.shots:,} random shots, and each counted failure of its reference "
            f"({estimate.method}); elsewhere it is taken to agree"
        )
    return Rate(method, estimate.rate.value, estimate.rate, counts=counts, notes=notes)


class MakeSurvey(Task[Survey]):
    """Builds the screen and the decoder's reference."""

    def run(self, bench: Bench) -> Survey:
        margins = whole_margins(bench.screen, bench.calibration_shots())
        shares = {threshold: float(np.mean(margins < threshold)) for threshold in THRESHOLDS}
        return Survey(shares, bench.reference is not None)


@dataclasses.dataclass(frozen=True)
class ScreenChunks(Task[list[Tally]]):
    chunks: list[Chunk]
    plan: Plan

    def run(self, bench: Bench) -> list[Tally]:
        # These are built before any chunk's clock starts.
        screen = None if self.plan.threshold is None else bench.screen
        reference = bench.required_reference() if self.plan.by_reference else None
        return [bench.measured(self._count, bench, chunk, screen, reference) for chunk in self.chunks]

    def _count(self, bench: Bench, chunk: Chunk, screen: Screen | None, reference: Calls | None) -> Tally:
        plan, whole = self.plan, bench.shots_of(chunk)
        shots, uniform = whole[: chunk.taken], bench.stream("screening", chunk.index).random(chunk.taken)
        sampled = uniform < plan.sample_share
        margins = np.zeros(len(shots), dtype=np.int64) if screen is None else whole_margins(screen, shots)
        rows, own_sample, expected = np.flatnonzero(sampled | (margins < (plan.threshold or 0))), sampled, None
        if reference is not None:
            own_sample = sampled & (uniform < (plan.own_share or 0.0))
            expected = reference.answer(shots.detections[rows]).observables
            passed_on = (expected != shots.observables[rows]).any(axis=1) | own_sample[rows]
            rows, expected = rows[passed_on], expected[passed_on]
        answers = answers_without_discards(bench.own, shots.detections[rows])
        wrong = np.zeros(len(shots), dtype=bool)
        wrong[rows] = (answers.observables != shots.observables[rows]).any(axis=1)

        screening = agreement = None
        if plan.sample_share < 1:
            failures = [ScreenedFailure(int(s), int(margins[s]), int(sampled[s])) for s in np.flatnonzero(wrong)]
            screening = Screening(plan.threshold, int(sampled.sum()), failures)
        if expected is not None:
            agreement = Agreement(len(rows), int((answers.observables != expected).any(axis=1).sum()))
        # Hard shots are no fair sample, so flags, cycles and confidence are counted on the random one alone.
        fair = count_chunk(chunk.index, shots.observables[own_sample], answers[own_sample[rows]])
        return msgspec.structs.replace(
            fair.with_failures(wrong, whole.observables),
            own_sample=Sample(fair.shots, fair.errors),
            cycles_max=0 if answers.cycles is None else int(answers.cycles.max()),
            screen=screening,
            reference=agreement,
        )
