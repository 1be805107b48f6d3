"""`--estimator rare-event`: independent repeats of splitting. `particles.py` has the method."""

from __future__ import annotations

import dataclasses
import math
import time

import numpy as np

from qecbench.errors import InputError
from qecbench.estimators import methods
from qecbench.estimators.bench import Bench, Task, answers_without_discards
from qecbench.estimators.budget import Budget
from qecbench.estimators.estimator import Estimator, Rate, Settings, never_ends, no_faults_reason, refuse
from qecbench.estimators.evidence import Evidence
from qecbench.estimators.ledgers import OutOfTime, RepeatLedger
from qecbench.estimators.peers import Peer
from qecbench.estimators.repeats import MIN_REPEATS
from qecbench.shots.samplers import choose_sampler
from qecbench.statistics import intervals
from qecbench.store.header import StoredRow
from qecbench.store.repeat import Family, Repeat
from qecbench.workloads.workload import Shots, Workload

_USUAL_REPEATS = 20
_LEAST_PARTICLES = 50


class RareEvent(Estimator):
    name = methods.SPLITTING

    def __init__(self, settings: Settings, workload: Workload, stored: StoredRow, peer: Peer) -> None:
        super().__init__(settings, workload, stored, peer)
        self.ledger = RepeatLedger(self.budget, stored.repeats.values(), self.evidence)
        self.has_long_tasks = True

    @classmethod
    def check(cls, settings: Settings) -> None:
        if settings.budget and min(settings.budget.shots, settings.budget.errors) < math.inf:
            raise InputError(
                "the rare-event estimator counts repeats, not shots or errors. Use --repeats or --max-seconds."
            )
        if settings.budget and settings.budget.ratio_precision:
            raise InputError("--ratio-precision needs shots that the decoders share. Use --precision, or auto.")
        check_particles(settings)

    @classmethod
    def stored_name(cls, settings: Settings) -> str:
        return f"{cls.name} {settings.particles}"

    @classmethod
    def sampler_for(cls, settings: Settings, workload: Workload) -> str:
        refuse(cls.name, workload, no_faults_reason(settings, workload))
        return choose_sampler(workload, "sparse" if settings.sampler == "auto" else settings.sampler)

    @classmethod
    def budget_for(cls, settings: Settings, workload: Workload) -> Budget:
        if settings.budget is None or never_ends(settings.budget, workload):
            return dataclasses.replace(settings.budget or Budget(), repeats=_USUAL_REPEATS)
        return settings.budget

    def next_task(self) -> Split:
        return Split(self.ledger.hand_out(), self.settings.particles, self.budget.seconds - self.evidence.seconds)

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


def check_particles(settings: Settings) -> None:
    if settings.particles < _LEAST_PARTICLES:
        raise InputError(f"particles must be {_LEAST_PARTICLES} or more, not {settings.particles}.")


@dataclasses.dataclass(frozen=True)
class Split(Task[list[Repeat] | OutOfTime]):
    """Some repeats. One that is not finished within `seconds` is given up."""

    indices: range
    particles: int
    seconds: float = math.inf

    def run(self, bench: Bench) -> list[Repeat] | OutOfTime:
        from qecbench.decoders.calls import DeadlinePassed

        finished: list[Repeat] = []
        bench.own.deadline = time.perf_counter() + self.seconds
        try:
            for index in self.indices:
                finished.append(bench.measured(self._repeat, bench, index))
        except DeadlinePassed:
            return OutOfTime(finished)
        finally:
            bench.own.deadline = math.inf
        return finished

    def _repeat(self, bench: Bench, index: int) -> Repeat:
        from qecbench.estimators.particles import Splitting

        def fails(shots: Shots) -> np.ndarray:
            return np.any(
                answers_without_discards(bench.own, shots.detections).observables != shots.observables, axis=1
            )

        bench.own.expect_harder_shots()
        splitting, started = Splitting(bench.sampler, fails), time.perf_counter()
        bench.start = bench.start or splitting.find_start(self.particles, bench.stream("calibration", 1))
        pilot_seconds = time.perf_counter() - started
        outcome = splitting.repeat(
            bench.start, self.particles, bench.stream("rare-event", index), bench.problem.distance
        )
        ancestors, inverse = np.unique(outcome.families, return_inverse=True)
        weights = np.bincount(inverse, outcome.weights).tolist()
        return Repeat(
            index,
            float(outcome.weights.sum()),
            particles=self.particles,
            families=[
                Family(ancestor, 0, weight) for ancestor, weight in zip(ancestors.tolist(), weights, strict=True)
            ],
            checks=outcome.checks,
            most_shots=outcome.most_shots,
            pilot_seconds=pilot_seconds,
        )
