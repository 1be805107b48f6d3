"""`--estimator auto`: what a row should do next, to be resolved soonest.

Direct sampling assumes nothing, so it stays unless another method is clearly quicker.
"""

from __future__ import annotations

import dataclasses
import math
from typing import Any

from qecbench.estimators import methods
from qecbench.estimators.budget import Budget
from qecbench.estimators.estimator import Estimator, Rate, Settings
from qecbench.estimators.evidence import Evidence, sampled_rate
from qecbench.estimators.ledgers import ChunkLedger, RepeatLedger
from qecbench.estimators.monte_carlo import CountChunks, MonteCarlo
from qecbench.estimators.rare_event import Split, no_splitting_reason
from qecbench.estimators.screened import MakeSurvey, ScreenChunks, ScreeningTasks, weighted_rate
from qecbench.estimators.screening import Plan, Survey
from qecbench.estimators.time_box import RESOLVED, TimeBox
from qecbench.store.header import Result, StoredRow
from qecbench.store.repeat import Repeat
from qecbench.workloads.workload import Workload

_OPEN_ENDED_PRECISION = 0.05  # what it aims at when only time or shots limit a row
_PILOT_SECONDS = 1.0
_QUICK_SECONDS = 8.0  # trying another method costs a good part of this
_CLEARLY = 2.0  # times as quick
_LONGEST_CHUNK_SECONDS = 5.0
_REPEAT_SECONDS = 2.0
_PARTICLES = (40, 2000)
_HARD_SHARES = (1e-3, 0.03)
_CHECKING = 0.3  # the time of a check by random sampling, as a share of the time of what it checks
_LEAST_LEFT = 0.25  # a row may go on after it is resolved
_TRIAL_SECONDS = 3.0  # of splitting, before its cost is judged
_QUICK_ENOUGH = "sampling every shot is quick enough"


@dataclasses.dataclass(frozen=True)
class Splitting:
    """One repeat of it."""

    particles: int
    by_reference: bool = False


@dataclasses.dataclass(frozen=True)
class Choice:
    """`step` is None if it takes a survey to tell."""

    step: Plan | Splitting | None
    reason: str


class Auto(Estimator):
    name = "auto"
    chooses = True
    ledger: ChunkLedger

    def __init__(self, settings: Settings, workload: Workload, stored: StoredRow, box: TimeBox) -> None:
        super().__init__(settings, workload, stored, box)
        self.ledger = ChunkLedger(self.budget, workload.problem.num_detectors, stored.tallies.values(), self.evidence)
        self._repeats = RepeatLedger(self.budget, stored.repeats.values(), self.evidence)
        self._chunks = ScreeningTasks(self.ledger, workload)
        self._obstacle = no_splitting_reason(settings, workload)
        self._box = box if _is_time_boxed(settings, workload) else None
        if self._box is not None:
            self._box.join(self.evidence)

    @classmethod
    def budget_for(cls, settings: Settings, workload: Workload) -> Budget:
        return Budget() if _is_time_boxed(settings, workload) else super().budget_for(settings, workload)

    @property
    def wants_more(self) -> bool:
        return self.ledger.wants_more and (self._box is None or self._box.allows(self.evidence))

    @property
    def has_task(self) -> bool:
        if not self.wants_more or self._chunks.surveying:
            return False
        # The repeats that are out may take all the time that is left.
        return self._repeats.wants_more or not isinstance(self._choose().step, Splitting)

    @property
    def seconds_left(self) -> float:
        if self._box is not None:
            return self._box.seconds_left(self.evidence)
        if not self.evidence.is_plain:
            return min(self.budget.seconds - self.evidence.seconds, self.evidence.seconds)
        return self.ledger.seconds_left

    @property
    def share_done(self) -> float:
        if self._box is not None:
            return self.evidence.seconds / (self.evidence.seconds + self.seconds_left or 1)
        return self.ledger.share_done

    def next_task(self) -> MakeSurvey | CountChunks | ScreenChunks | Split:
        choice, survey = self._choose(), self._chunks.survey
        self.choice = choice.reason
        if choice.step is None:
            return self._chunks.make_survey()
        if isinstance(choice.step, Plan):
            return self._chunks.follow(choice.step)
        self._repeats.expect_other_work()
        with_margins = survey is not None and survey.by_margin
        return Split(self._repeats.hand_out(), choice.step.particles, choice.step.by_reference, with_margins)

    def _choose(self) -> Choice:
        precision = RESOLVED if self._box else self.budget.precision or _OPEN_ENDED_PRECISION
        if self._obstacle:
            return Choice(Plan(), f"direct sampling, since {self._obstacle}")
        if not needs_survey(self.evidence, precision):
            return Choice(Plan(), _QUICK_ENOUGH)
        if self._chunks.survey is None:
            return Choice(None, "direct sampling would be slow")
        # Repeats add no shots and no errors, so they could never meet a limit on those.
        may_split = self._box is not None or self.budget.precision > 0 or self.budget.seconds < math.inf
        return next_step(self.evidence, self._chunks.survey, precision, self.ledger.next_size, may_split)

    def take_in(self, outcome: Any) -> list[Result]:
        if isinstance(outcome, list) and isinstance(outcome[0], Repeat):
            return list(self._repeats.take_in(outcome))
        return self._chunks.take_in(outcome)

    @classmethod
    def rate(cls, evidence: Evidence) -> Rate:
        """Its counts are those of the direct part."""
        if evidence.is_plain:
            return MonteCarlo.rate(evidence)
        estimate = evidence.estimate()
        rate, notes = weighted_rate(evidence, estimate.method, evidence.direct), []
        bound = f"direct sampling alone bounds its rate by {sampled_rate(evidence.sample, 0.95).high:.1e}"
        if estimate.method == methods.HYBRID:
            share = estimate.easy.value / (estimate.rate.value or 1)
            notes.append(f"splitting puts {share:.0%} of its failures on easy shots, and {bound}")
        elif estimate.method == methods.SPLITTING:
            notes.append(bound)
        if doubt := evidence.splitting_doubt():
            notes.append(f"splitting was set aside: {doubt}")
        return dataclasses.replace(rate, notes=rate.notes + notes)


def _is_time_boxed(settings: Settings, workload: Workload) -> bool:
    return settings.budget is None and workload.recorded is None


def needs_survey(evidence: Evidence, precision: float) -> bool:
    """Whether to look beyond direct sampling."""
    if not evidence.is_plain:
        return True
    if evidence.seconds < _PILOT_SECONDS or any(tally.own_discards for tally in evidence.tallies[-1:]):
        return False
    return _shots_to_go(evidence, precision) * _own_seconds(evidence) > _QUICK_SECONDS


def next_step(evidence: Evidence, survey: Survey, precision: float, chunk_size: int, may_split: bool) -> Choice:
    own = cost = _own_seconds(evidence)
    if survey.reference_seconds is not None and not evidence.disagreed and _CLEARLY * survey.reference_seconds < own:
        cost = survey.reference_seconds
    threshold = survey.threshold(min(max(survey.screen_seconds / cost, _HARD_SHARES[0]), _HARD_SHARES[1]))
    hard_share = survey.hard_shares[threshold]
    screen_cost = survey.screen_seconds + (1 + _CHECKING) * hard_share * cost

    def plan(screened: bool, share: float) -> Plan:
        share = min(share, _LONGEST_CHUNK_SECONDS / (cost * chunk_size))
        own_share = min(share, _CHECKING * (screen_cost * screened + share * cost) / own) if cost < own else None
        return Plan(threshold if screened else None, share, own_share)

    repeats = evidence.repeats
    if not repeats.count and not may_split:
        return Choice(plan(False, 1.0), "splitting could never meet a limit on shots or errors")
    if not repeats.count and _shots_to_go(evidence, precision) * cost < _QUICK_SECONDS:
        return Choice(plan(False, 1.0), _QUICK_ENOUGH)
    particles = _REPEAT_SECONDS * repeats.particles / repeats.seconds if repeats.count else 0
    splitting = Splitting(int(min(max(particles, _PARTICLES[0]), _PARTICLES[1])), by_reference=cost < own)
    if not repeats.count or (repeats.found and repeats.seconds < _TRIAL_SECONDS):
        return Choice(splitting, "sampling every shot would be slow, so splitting is being tried")
    trusted = repeats.found and not evidence.splitting_doubt()
    split_cost = repeats.seconds / repeats.equivalent_shots if trusted else cost
    if _CLEARLY * split_cost * _share_left_to_split(evidence, precision) > cost:
        wide_share = math.sqrt(screen_cost / cost)  # about the best, when the sample must bound the easy failures
        if survey.by_margin and _CLEARLY * wide_share < 1:
            return Choice(plan(True, wide_share), "screening is clearly quicker than sampling, and splitting is not")
        return Choice(plan(False, 1.0), "no other method is clearly quicker than sampling every shot")
    if not survey.by_margin or screen_cost > split_cost:
        return Choice(splitting, "splitting is the quickest")
    step = splitting if _splitting_gains_more(evidence) else plan(True, _CHECKING * hard_share)
    return Choice(step, "screening is the quickest for hard shots, and splitting for easy ones")


def _own_seconds(evidence: Evidence) -> float:
    """Per shot, in the latest chunks that the decoder had whole: a cache of syndromes makes later ones cheaper."""
    plain = [tally for tally in evidence.tallies if tally.is_plain][-8:]
    return max(sum(tally.seconds for tally in plain) / sum(tally.shots for tally in plain), 1e-9)


def _shots_to_go(evidence: Evidence, precision: float) -> float:
    """For direct sampling. While there are few errors it guesses too few shots, and corrects itself as they come."""
    errors_needed = (2 / precision + 1) ** 2
    return evidence.sample.shots * (errors_needed / (evidence.sample.errors + 1) - 1)


def _share_left_to_split(evidence: Evidence, precision: float) -> float:
    """The two methods do not add up, so sampling would have to repeat all that splitting has done."""
    if evidence.estimate().method not in (methods.HYBRID, methods.SPLITTING):
        return 1.0
    return max(1 - (precision / evidence.precision()) ** 2, _LEAST_LEFT)


def _splitting_gains_more(evidence: Evidence) -> bool:
    """A part's variance falls as one over its time, so a second gains the variance over the time so far."""
    estimate = evidence.estimate()
    if estimate.threshold is None:
        return False
    hard, easy = (part.high - part.value for part in (estimate.hard, estimate.easy))
    return easy**2 * evidence.screened_seconds > hard**2 * evidence.repeats.seconds
