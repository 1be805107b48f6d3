"""The estimators by name. A new one is a subclass of `Estimator`, and an entry here."""

from __future__ import annotations

import math

from qecbench.errors import InputError, unknown_name
from qecbench.estimators.auto import Auto
from qecbench.estimators.budget import Budget
from qecbench.estimators.estimator import Estimator
from qecbench.estimators.importance import Importance
from qecbench.estimators.monte_carlo import MonteCarlo
from qecbench.estimators.rare_event import RareEvent
from qecbench.estimators.screened import Screened
from qecbench.store.header import RowHeader
from qecbench.workloads.workload import Workload

ESTIMATORS: dict[str, type[Estimator]] = {
    kind.name: kind for kind in (Auto, MonteCarlo, Importance, Screened, RareEvent)
}


def chosen_estimator(name: str | None, budget: Budget) -> type[Estimator]:
    """With no name, a budget that asks for plain counts gets direct sampling."""
    if name is None:
        timed = budget.seconds < math.inf and not (budget.precision or budget.ratio_precision)
        counted = timed or min(budget.shots, budget.errors) < math.inf
        return MonteCarlo if counted else Auto
    if name not in ESTIMATORS:
        raise unknown_name("estimator", name, ESTIMATORS)
    return ESTIMATORS[name]


def default_for(kind: type[Estimator], workload: Workload) -> type[Estimator]:
    """Shots with weights cannot be counted, whatever the budget."""
    return kind if workload.weights is None else Auto


def draws_weighted(name: str | None) -> bool:
    """For shots that are written to files, which only two of the estimators can give."""
    if name not in (None, MonteCarlo.name, Importance.name):
        raise InputError(f"shots can be written for --estimator {MonteCarlo.name} or {Importance.name}, not {name}.")
    return name == Importance.name


def estimator_of(header: RowHeader) -> type[Estimator]:
    """The one whose `stored_name` the row has."""
    return ESTIMATORS[header.estimator.split()[0]]
