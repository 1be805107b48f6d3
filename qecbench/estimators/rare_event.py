"""`--estimator rare-event`: independent repeats of splitting. `particles.py` has the method."""

from __future__ import annotations

import dataclasses
import math
import time
from typing import TYPE_CHECKING

import numpy as np

from qecbench.decoders.screen import Screen
from qecbench.errors import InputError
from qecbench.estimators import methods
from qecbench.estimators.bench import Bench, Task, answers_without_discards
from qecbench.estimators.budget import Budget
from qecbench.estimators.estimator import Estimator, Rate, Settings, direct_only_reason, never_ends, refuse
from qecbench.estimators.evidence import Evidence
from qecbench.estimators.ledgers import RepeatLedger
from qecbench.estimators.repeats import MIN_REPEATS
from qecbench.estimators.screening import whole_margins
from qecbench.estimators.time_box import TimeBox
from qecbench.shots.samplers import choose_sampler, sparse_obstacle
from qecbench.statistics import intervals
from qecbench.store.header import StoredRow
from qecbench.store.repeat import Family, Repeat
from qecbench.store.tally import Agreement
from qecbench.workloads.workload import Shots, Workload

if TYPE_CHECKING:
    from qecbench.decoders.calls import Calls
    from qecbench.estimators.particles import Outcome

_USUAL_REPEATS = 20
_LEAST_PARTICLES = 50


class RareEvent(Estimator):
    name = methods.SPLITTING

    def __init__(self, settings: Settings, workload: Workload, stored: StoredRow, box: TimeBox) -> None:
        super().__init__(settings, workload, stored, box)
        self.ledger = RepeatLedger(self.budget, stored.repeats.values(), self.evidence)

    @classmethod
    def check(cls, settings: Settings) -> None:
        if settings.budget and min(settings.budget.shots, settings.budget.errors) < math.inf:
            raise InputError(
                "the rare-event estimator counts repeats, not shots or errors. Use --repeats or --max-seconds."
            )
        if settings.particles < _LEAST_PARTICLES:
            raise InputError(f"particles must be {_LEAST_PARTICLES} or more, not {settings.particles}.")

    @classmethod
    def stored_name(cls, settings: Settings) -> str:
        return f"{cls.name} {settings.particles}"

    @classmethod
    def sampler_for(cls, settings: Settings, workload: Workload) -> str:
        refuse(cls.name, workload, no_splitting_reason(settings, workload))
        return choose_sampler(workload, "sparse" if settings.sampler == "auto" else settings.sampler)

    @classmethod
    def budget_for(cls, settings: Settings, workload: Workload) -> Budget:
        if settings.budget is None or never_ends(settings.budget, workload):
            return dataclasses.replace(settings.budget or Budget(), repeats=_USUAL_REPEATS)
        return settings.budget

    def next_task(self) -> Split:
        return Split(self.ledger.hand_out(), self.settings.particles)

    @classmethod
    def rate(cls, evidence: Evidence) -> Rate:
        repeats = evidence.repeats
        if repeats.mean == 0:
            return Rate(cls.name, reason="no failure was found, even at raised noise")
        if doubt := evidence.splitting_doubt():
            remedy = "Use --estimator auto, or more --particles"
            return Rate(cls.name, reason=f"its rate failed the check: {doubt}. {remedy}")
        if repeats.count < MIN_REPEATS:
            return Rate(cls.name, repeats.mean, reason=f"an interval needs {MIN_REPEATS} repeats")
        if repeats.found:
            interval = repeats.rate(0.95)
        else:
            error = intervals.relative_error(repeats.estimates)
            low, high = intervals.log_interval(repeats.mean, error, repeats.count - 1)
            interval = intervals.Interval(repeats.mean, low, min(high, 1.0))
        return Rate(cls.name, interval.value, interval)


def no_splitting_reason(settings: Settings, workload: Workload) -> str | None:
    by_stim = "--sampler stim does not tell which faults happened" if settings.sampler == "stim" else None
    return direct_only_reason(workload) or sparse_obstacle(workload) or by_stim


@dataclasses.dataclass(frozen=True)
class Split(Task[list[Repeat]]):
    """Some repeats.

    Attributes:
        by_reference: The reference does the splitting. The decoder itself then decodes every failure that is counted.
        with_margins: Also screen the failures that each repeat ends with.
    """

    indices: range
    particles: int
    by_reference: bool = False
    with_margins: bool = False

    def run(self, bench: Bench) -> list[Repeat]:
        # These are built before any repeat's clock starts.
        screen = bench.screen if self.with_margins else None
        judge = bench.required_reference() if self.by_reference else bench.own
        return [bench.measured(self._repeat, bench, index, judge, screen) for index in self.indices]

    def _repeat(self, bench: Bench, index: int, judge: Calls, screen: Screen | None) -> Repeat:
        from qecbench.estimators.particles import Splitting

        def fails(shots: Shots) -> np.ndarray:
            return np.any(answers_without_discards(judge, shots.detections).observables != shots.observables, axis=1)

        judge.expect_harder_shots()
        splitting, started = Splitting(bench.sampler, fails), time.perf_counter()
        if self.by_reference not in bench.starts:
            bench.starts[self.by_reference] = splitting.find_start(self.particles, bench.stream("calibration", 1))
        pilot_seconds = time.perf_counter() - started
        start, rng = bench.starts[self.by_reference], bench.stream("rare-event", index)
        outcome = splitting.repeat(start, self.particles, rng, bench.problem.distance)
        agreement = None
        if self.by_reference:
            ours, theirs = (calls.answer(outcome.failures.detections).observables for calls in (bench.own, judge))
            agreement = Agreement(len(ours), int((ours != theirs).any(axis=1).sum()))
        return Repeat(
            index,
            float(outcome.weights.sum()),
            particles=self.particles,
            families=_families(outcome, screen),
            checks=outcome.checks,
            most_shots=outcome.most_shots,
            pilot_seconds=pilot_seconds,
            reference=agreement,
        )


def _families(outcome: Outcome, screen: Screen | None) -> list[Family]:
    margins = 0 * outcome.families if screen is None else whole_margins(screen, outcome.failures)
    keys, inverse = np.unique(np.column_stack([outcome.families, margins]), axis=0, return_inverse=True)
    weights = np.bincount(inverse.ravel(), outcome.weights).tolist()
    return [Family(ancestor, margin, weight) for (ancestor, margin), weight in zip(keys.tolist(), weights, strict=True)]
