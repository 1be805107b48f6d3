"""The trainings of `--train`. Nothing here imports torch until one runs."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import qecbench
from qecbench_neural.weights import shipped
from qecbench_neural.weights.catalogue import find
from qecbench_neural.weights.trained import longest_trained, trained_path

if TYPE_CHECKING:
    from qecbench_neural.training.recipe import Recipe


def lacks(problem: qecbench.Problem, family: shipped.Family, minutes: float) -> bool:
    """Whether no shipped checkpoint fits, and `--train` has not yet had so many minutes for this error model."""
    return not shipped.fitting(problem, family) and longest_trained(problem, family.name, minutes) is None


def training(
    problem: qecbench.Problem,
    family: str,
    minutes: float,
    *,
    recipe: str,
    share: float = 1.0,
    start: Callable[[], Path | None] = lambda: None,
    adapt: Callable[[Recipe], Recipe] = lambda recipe: recipe,
) -> qecbench.Training:
    """`start` finds the checkpoint to start from, and `adapt` fits the recipe to the problem, once it is time."""

    def run(workload: qecbench.Workload, own_minutes: float) -> None:
        from qecbench_neural.training.job import Job, training_settings
        from qecbench_neural.training.recipe import Recipe

        out = trained_path(problem, family, minutes)
        timed = dataclasses.replace(Recipe.load(find("recipe", recipe)), steps=0, minutes=own_minutes)
        with training_settings(threads=1):
            Job(workload, adapt(timed), out, restarts=True).train_from(start())

    return qecbench.Training(family, share, run)
