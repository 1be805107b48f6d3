"""From the estimator and budget flags of `run` to an estimator and its settings."""

from __future__ import annotations

import math

from qecbench import quantities
from qecbench.estimators.budget import Budget
from qecbench.estimators.catalogue import chosen_estimator
from qecbench.estimators.estimator import Estimator, Settings
from qecbench.quantities import Number


def parse_limits(
    estimator: str | None = None,
    *,
    shots: Number | None = None,
    errors: Number | None = None,
    seconds: Number | None = None,
    precision: Number | None = None,
    ratio_precision: Number | None = None,
    repeats: Number | None = None,
    particles: Number = Settings.particles,
    sampler: str = Settings.sampler,
) -> tuple[type[Estimator], Settings]:
    budget = Budget(
        math.inf if shots is None else quantities.whole_number(shots, "shots", least=1),
        math.inf if errors is None else quantities.whole_number(errors, "max-errors", least=1),
        math.inf if seconds is None else quantities.real_number(seconds, "max-seconds", positive=True),
        0.0 if precision is None else quantities.real_number(precision, "precision", positive=True),
        math.inf if repeats is None else quantities.whole_number(repeats, "repeats", least=1),
        0.0 if ratio_precision is None else quantities.real_number(ratio_precision, "ratio-precision", positive=True),
    )
    kind = chosen_estimator(estimator, budget)
    settings = Settings(
        None if budget == Budget() else budget, sampler, quantities.whole_number(particles, "particles")
    )
    kind.check(settings)
    return kind, settings
