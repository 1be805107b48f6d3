"""What a network trains on: the job's workload, and those of the recipe's mixture, a step of each in turn."""

from __future__ import annotations

import copy
import dataclasses
import inspect

import qecbench
from qecbench_neural.network import Network
from qecbench_neural.training.data import ExampleSource, ReplayBuffer
from qecbench_neural.training.recipe import Recipe


@dataclasses.dataclass
class Lesson:
    """`network` is bound to this lesson's workload. The networks of all lessons share their weights."""

    network: Network
    source: ExampleSource
    buffer: ReplayBuffer

    @classmethod
    def create(cls, workload: qecbench.Workload, recipe: Recipe, network: Network, teacher: Network | None) -> Lesson:
        # Level 0 is the problem as it stands, for validation; the noise levels of the recipe follow.
        for each in (network, teacher) if teacher else (network,):
            each.bind(workload.problem, [1.0, *recipe.noise])
        source = ExampleSource(workload, recipe, network, teacher)
        buffer = ReplayBuffer.empty(recipe.buffer, workload.problem.num_detectors, source.num_targets)
        return cls(network, source, buffer)


def plan_lessons(
    workload: qecbench.Workload, recipe: Recipe, network: Network, teacher: Network | None
) -> list[Lesson]:
    """The first is on `workload`."""
    lessons = [Lesson.create(workload, recipe, network, teacher)]
    unvalidated = dataclasses.replace(recipe, validation_shots=0)
    for flags in recipe.mixture:
        for name in flags.keys() - (known := inspect.signature(qecbench.select_workloads).parameters):
            raise qecbench.unknown_name("setting of a mixture's workload:", name, known)
        for other in qecbench.select_workloads(**flags):
            if other.recorded is not None:
                raise qecbench.InputError("a mixture cannot hold recorded shots. Train on those in a run of their own.")
            lessons.append(Lesson.create(other, unvalidated, copy.copy(network), copy.copy(teacher)))
    return lessons
