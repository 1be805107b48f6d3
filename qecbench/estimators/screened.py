"""`--estimator screened`: of each chunk, the hard shots are decoded, and a random sample of all.

A screen gives each shot a margin, the log odds of its true observables. Each shot also has a random number, which is
the same for every decoder. Neither depends on the decoder, so the weighted count of its failures is unbiased.
"""

from __future__ import annotations

import dataclasses
import time
from typing import TYPE_CHECKING

import msgspec
import numpy as np

from qecbench.decoders.screen import Screen
from qecbench.estimators import methods
from qecbench.estimators.bench import Bench, Task, answers_without_discards
from qecbench.estimators.counting import count_chunk
from qecbench.estimators.estimator import Estimator, Rate, Settings, direct_only_reason, refuse
from qecbench.estimators.evidence import Evidence
from qecbench.estimators.ledgers import ChunkLedger
from qecbench.estimators.monte_carlo import CountChunks
from qecbench.estimators.screening import HARD_SHARE, THRESHOLDS, EventCountScreen, Plan, Survey, whole_margins
from qecbench.estimators.time_box import TimeBox
from qecbench.shots.chunks import Chunk
from qecbench.store.header import Result, StoredRow
from qecbench.store.tally import Agreement, Sample, ScreenedFailure, Screening, Tally
from qecbench.workloads.workload import Shots, Workload

if TYPE_CHECKING:
    from qecbench.decoders.calls import Calls

_EASY_SHARE = 1 / 64
_REFERENCE_SECONDS = 0.2  # for which the reference is timed


class Screened(Estimator):
    """Its plans depend on no timing, so that a seed always gives the same counts."""

    name = methods.SCREENED
    ledger: ChunkLedger

    def __init__(self, settings: Settings, workload: Workload, stored: StoredRow, box: TimeBox) -> None:
        super().__init__(settings, workload, stored, box)
        self.ledger = ChunkLedger(self.budget, workload.problem.num_detectors, stored.tallies.values(), self.evidence)
        self._tasks = ScreeningTasks(self.ledger, workload)

    @classmethod
    def sampler_for(cls, settings: Settings, workload: Workload) -> str:
        refuse(cls.name, workload, direct_only_reason(workload))
        return super().sampler_for(settings, workload)

    @property
    def has_task(self) -> bool:
        return self.wants_more and not self._tasks.surveying

    def next_task(self) -> MakeSurvey | CountChunks | ScreenChunks:
        if (survey := self._tasks.survey) is None:
            return self._tasks.make_survey()
        if survey.reference_seconds is not None and not self.evidence.disagreed:
            return self._tasks.follow(Plan(own_share=_EASY_SHARE / 16))
        threshold = survey.threshold(HARD_SHARE)
        return self._tasks.follow(Plan(threshold, max(_EASY_SHARE, survey.hard_shares[threshold])))

    def take_in(self, outcome: Survey | list[Tally]) -> list[Result]:
        return self._tasks.take_in(outcome)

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


class ScreeningTasks:
    """Hands out a row's chunks under plans that may change, and first the survey that plans need."""

    def __init__(self, ledger: ChunkLedger, workload: Workload) -> None:
        self._ledger, self._workload, self._plan = ledger, workload, Plan()
        self.survey: Survey | None = None
        self.surveying = False

    def make_survey(self) -> MakeSurvey:
        self.surveying = True
        return MakeSurvey()

    def follow(self, plan: Plan) -> CountChunks | ScreenChunks:
        if plan.sample_share > 2 * self._plan.sample_share or plan.by_reference != self._plan.by_reference:
            self._ledger.expect_other_work()
        self._plan = plan
        if plan == Plan():
            return CountChunks.next_of(self._ledger, self._workload)
        return ScreenChunks([self._ledger.chunk(index) for index in self._ledger.hand_out()], plan)

    def take_in(self, outcome: Survey | list[Tally]) -> list[Result]:
        if not isinstance(outcome, Survey):
            return list(self._ledger.take_in(outcome))
        self.survey, self.surveying = outcome, False
        return []


class MakeSurvey(Task[Survey]):
    """Builds the screen and the decoder's reference, and says what they cost."""

    def run(self, bench: Bench) -> Survey:
        screen, started = bench.screen, time.perf_counter()
        shots = bench.calibration_shots()
        margins = whole_margins(screen, shots)
        screen_seconds = (time.perf_counter() - started) / len(shots)
        shares = {threshold: float(np.mean(margins < threshold)) for threshold in THRESHOLDS}
        reference_seconds = None if bench.reference is None else _seconds_per_shot(bench.reference, shots)
        return Survey(shares, not isinstance(screen, EventCountScreen), screen_seconds, reference_seconds)


def _seconds_per_shot(calls: Calls, shots: Shots) -> float:
    done, started = 0, time.perf_counter()
    while done < len(shots) and time.perf_counter() - started < _REFERENCE_SECONDS:
        done += len(calls.answer(shots.detections[done : 2 * done + 4]))
    return (time.perf_counter() - started) / done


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
