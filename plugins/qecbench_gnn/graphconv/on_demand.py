"""How `--train` makes the three networks: the pruned shape first, then the full one grown from it, and the integers."""

from __future__ import annotations

import dataclasses
import functools
from typing import TYPE_CHECKING

import qecbench
from qecbench_gnn.graphconv.fit import family_named
from qecbench_neural.training import on_demand
from qecbench_neural.weights import shipped
from qecbench_neural.weights.trained import longest_trained, trained_path

if TYPE_CHECKING:
    from qecbench_neural.training.recipe import Recipe

_FULL_SHARE = 0.4  # of the pruned network's time. A step costs ten times as much, so it gains less in a minute


def trainings(problem: qecbench.Problem, name: str, graph: str | None, minutes: float) -> list[qecbench.Training]:
    from qecbench_matching.dense import decoding_graph

    suffix = "-geometric" if graph == "geometric" else ""
    pruned, family = f"gnn-pruned{suffix}", name + suffix
    if not on_demand.lacks(problem, family_named(family), minutes):
        return []
    decoding_graph(problem)  # raises if no network of this kind can take the problem
    steps, adapt = [], functools.partial(_adapted, problem, graph or "dem")
    if longest_trained(problem, pruned, minutes) is None:
        steps.append(on_demand.training(problem, pruned, minutes, recipe="on-demand-pruned", adapt=adapt))
    source = functools.partial(longest_trained, problem, pruned)
    if name == "gnn":
        steps.append(
            on_demand.training(
                problem, family, minutes, recipe="on-demand-full", share=_FULL_SHARE, start=source, adapt=adapt
            )
        )
    if name == "gnn-quantized":

        def quantize(workload: qecbench.Workload, _: float) -> None:
            from qecbench_gnn.graphconv.jobs import quantize_as_the_paper

            path = source()
            assert path is not None
            quantize_as_the_paper(shipped.load(path, "gnn"), workload).save(trained_path(problem, family, minutes))

        steps.append(qecbench.Training(family, 0.0, quantize))
    return steps


def _adapted(problem: qecbench.Problem, graph: str, recipe: Recipe) -> Recipe:
    """Near-failures are planted along paths between boundaries, which a torus does not have."""
    from qecbench_matching.dense import decoding_graph
    from qecbench_neural.training.near_failures import NearFailureSampler

    try:
        NearFailureSampler(problem, decoding_graph(problem))
    except qecbench.InputError:
        recipe = dataclasses.replace(recipe, planted=0.0)
    return dataclasses.replace(recipe, model=recipe.model | {"graph": graph})
