"""The estimators by name. A new one is a subclass of `Estimator`, and an entry here."""

from __future__ import annotations

import math

from qecbench.errors import unknown_name
from qecbench.estimators.auto import Auto
from qecbench.estimators.budget import Budget
from qecbench.estimators.estimator import Estimator
from qecbench.estimators.monte_carlo import MonteCarlo
from qecbench.estimators.rare_event import RareEvent
from qecbench.estimators.screened import Screened
from qecbench.store.header import RowHeader

ESTIMATORS: dict[str, type[Estimator]] = {kind.name: kind for kind in (Auto, MonteCarlo, Screened, RareEvent)}


def chosen_estimator(name: str | None, budget: Budget) -> type[Estimator]:
    """With no name, a budget that asks for plain counts gets direct sampling."""
    if name is None:
        counted = min(budget.shots, budget.errors) < math.inf or (budget.seconds < math.inf and not budget.precision)
        return MonteCarlo if counted else Auto
    if name not in ESTIMATORS:
        raise unknown_name("estimator", name, ESTIMATORS)
    return ESTIMATORS[name]


def estimator_of(header: RowHeader) -> type[Estimator]:
    """The one whose `stored_name` the row has."""
    return ESTIMATORS[header.estimator.split()[0]]
