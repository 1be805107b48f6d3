"""The base class of estimators. One says what a row should do next, and turns its results into a rate."""

from __future__ import annotations

import abc
import dataclasses
from typing import Any, ClassVar

from qecbench.errors import InputError
from qecbench.estimators import methods
from qecbench.estimators.bench import Task
from qecbench.estimators.budget import Budget
from qecbench.estimators.evidence import Evidence
from qecbench.estimators.ledgers import Ledger
from qecbench.estimators.peers import Peer
from qecbench.shots.samplers import choose_sampler, sparse_obstacle
from qecbench.statistics.intervals import Interval
from qecbench.store.header import Result, StoredRow
from qecbench.store.tally import Sample
from qecbench.workloads.workload import Workload

_USUAL_BUDGET = Budget(shots=10_000_000, seconds=20.0)


@dataclasses.dataclass(frozen=True)
class Settings:
    """What the user asked of the estimator. `budget` is None if they gave none.

    `screens` stands for the screens that other plugins add, and is empty if there are none.
    """

    budget: Budget | None = None
    sampler: str = "auto"
    particles: int = 1000
    screens: str = ""


@dataclasses.dataclass(frozen=True)
class Rate:
    """What an estimator makes of a row's results.

    Attributes:
        method: How the rate was found, as the row names it.
        value: None if there is none, and `reason` then says why. It may also explain a missing `interval`.
        counts: The row's shots and errors, if it has any.
    """

    method: str
    value: float | None = None
    interval: Interval | None = None
    reason: str | None = None
    counts: Sample | None = None
    notes: list[str] = dataclasses.field(default_factory=list)

    def borrowing(self, rate: Interval, lender: str, compared: int) -> Rate:
        """With the rate of another decoder. A direct row's is then no longer its errors over its shots."""
        note = f"{methods.BORROWS} {lender}, with which it agreed on all {compared:,} shots that both decoded"
        method = methods.REFERENCE if methods.is_direct(self.method) else self.method
        return Rate(method, rate.value, rate, counts=self.counts, notes=[note, *self.notes])


class Estimator(abc.ABC):
    """An instance steers one row, in the parent process. Its tasks do the work, on a worker's `Bench`.

    Attributes:
        name: What the user types.
        chooses: Whether it chooses among methods. `choice` says why, if it changes its method on the way.
        shares_time: Whether, with no budget, its rows share the time of a `TimeBox`.
        compares_quotients: Whether its ratios are quotients of the rates, and rows that agree show one rate.
        ledger: The results by which the budget is judged.
    """

    name: ClassVar[str]
    chooses: ClassVar[bool] = False
    shares_time: ClassVar[bool] = False
    compares_quotients: ClassVar[bool] = False
    ledger: Ledger[Any]

    def __init__(self, settings: Settings, workload: Workload, stored: StoredRow, peer: Peer) -> None:
        """`stored` has the results of one seed."""
        self.settings, self.workload, self.budget = settings, workload, self.budget_for(settings, workload)
        self.evidence, self.peer, self.is_time_boxed = Evidence(), peer, self._is_time_boxed(settings, workload)
        self.choice: str | None = None
        self.has_long_tasks = False  # so that progress should be shown within them
        peer.header, peer.evidence = stored.header, self.evidence
        if self.is_time_boxed:
            peer.box.join(self.evidence)

    @classmethod
    def _is_time_boxed(cls, settings: Settings, workload: Workload) -> bool:
        return cls.shares_time and settings.budget is None and workload.recorded is None

    @classmethod
    def chosen_for(cls, settings: Settings, workload: Workload) -> tuple[type[Estimator], str | None]:
        """The estimator of every row of this workload, and the reason if there was a choice."""
        return cls, None

    @classmethod
    def check(cls, settings: Settings) -> None:
        """Raises `InputError` for settings that make no sense for this estimator."""
        if settings.budget and settings.budget.repeats != Budget().repeats:
            raise InputError("--repeats belongs to --estimator rare-event.")

    @classmethod
    def stored_name(cls, settings: Settings) -> str:
        """Its name, and any setting whose results must not be mixed with those of another value."""
        return cls.name

    @classmethod
    def sampler_for(cls, settings: Settings, workload: Workload) -> str:
        """Raises `InputError` for a workload that it cannot take."""
        if workload.weights is not None:
            raise InputError(f"the {cls.name} estimator cannot take shots with weights. Leave out --estimator.")
        return choose_sampler(workload, settings.sampler)

    @classmethod
    def budget_for(cls, settings: Settings, workload: Workload) -> Budget:
        """A recording ends; and without noise, waiting for errors would never end."""
        if cls._is_time_boxed(settings, workload):
            return Budget()
        if workload.recorded is not None:
            budget = settings.budget or Budget(seconds=_USUAL_BUDGET.seconds)
            return dataclasses.replace(budget, shots=min(budget.shots, len(workload.recorded)))
        budget = settings.budget or _USUAL_BUDGET
        return dataclasses.replace(budget, shots=_USUAL_BUDGET.shots) if never_ends(budget, workload) else budget

    @property
    def wants_more(self) -> bool:
        return self.ledger.wants_more and (not self.is_time_boxed or self.seconds_left > 0)

    @property
    def has_task(self) -> bool:
        """Whether another worker could start on it now."""
        return self.wants_more

    @property
    def seconds_left(self) -> float:
        if self.is_time_boxed:
            return self.peer.box.seconds_left(self.evidence, has_reference=self.peer.has_reference)
        return self.ledger.seconds_left

    @property
    def share_done(self) -> float:
        if self.is_time_boxed:
            return self.evidence.seconds / (self.evidence.seconds + self.seconds_left or 1)
        return self.ledger.share_done

    @abc.abstractmethod
    def next_task(self) -> Task[Any]:
        """Called only if `has_task`."""

    def take_in(self, outcome: Any) -> list[Result]:
        """Takes what one of its tasks returned. Returns the results to store."""
        return list(self.ledger.take_in(outcome))

    @classmethod
    @abc.abstractmethod
    def rate(cls, evidence: Evidence) -> Rate: ...


def never_ends(budget: Budget, workload: Workload) -> bool:
    """Whether only failures could meet the budget, and no fault flips an observable."""
    unlimited = dataclasses.replace(budget, errors=Budget().errors, precision=0.0, ratio_precision=0.0) == Budget()
    return unlimited and not len(workload.true_problem.faults.observables)


def direct_only_reason(workload: Workload) -> str | None:
    """Why only direct sampling can measure this workload, if that is so."""
    if workload.recorded is not None:
        return "its shots are recorded"
    return "it is post-selected" if workload.postselect or workload.postselect_observables else None


def no_faults_reason(settings: Settings, workload: Workload) -> str | None:
    """Why its shots cannot be drawn as sets of faults, if that is so."""
    by_stim = "--sampler stim does not tell which faults happened" if settings.sampler == "stim" else None
    return direct_only_reason(workload) or sparse_obstacle(workload) or by_stim


def with_screens(name: str, settings: Settings) -> str:
    """Another screen picks other shots, so its results are another row's."""
    return f"{name} {settings.screens}".rstrip()


def refuse(estimator: str, workload: Workload, reason: str | None) -> None:
    if reason:
        raise InputError(f"the {estimator} estimator cannot take {workload.name}: {reason}. Use monte-carlo.")
