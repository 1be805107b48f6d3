"""The checkpoints that come with the packages, and what to say when none fits."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import qecbench
from qecbench_neural.weights.catalogue import listing
from qecbench_neural.weights.checkpoint import Checkpoint, read_header
from qecbench_neural.weights.trained import damaged, longest_trained

if TYPE_CHECKING:
    import numpy as np


@dataclasses.dataclass(frozen=True)
class Family:
    """The checkpoints that can serve one decoder.

    Attributes:
        name: What the names of its shipped and cached files start with.
        network: The kind of network that they hold.
        misfit: Says why a checkpoint does not fit a problem, or gives None.
    """

    name: str
    network: str
    misfit: Callable[[Checkpoint, qecbench.Problem], str | None]


def shipped_paths(family: str) -> list[Path]:
    """`gnn-pruned` has `gnn-pruned-d3.safetensors`, `gnn-pruned-d3x.safetensors` for the x basis, and so on."""
    pattern = rf"{family}-(d|bb)\d+x?(-circuit)?"
    return [path for name, path in listing("checkpoint").items() if re.fullmatch(pattern, name)]


def describe(*families: str) -> list[str]:
    return [f"{path.stem}: {read_header(path).summary()}" for family in families for path in shipped_paths(family)]


def load(path: Path, network: str) -> Checkpoint:
    """A checkpoint that holds trained weights of this network."""
    header = read_header(path)
    if header.network != network:
        raise qecbench.InputError(f"{path} holds a {header.network}, and this needs a {network}.")
    if not header.shots_seen and not any(step["command"] == "import-weights" for step in header.lineage):
        raise qecbench.InputError(f"{path} has never been trained. Run 'qecbench train' first.")
    return Checkpoint.load(path)


@dataclasses.dataclass(frozen=True)
class Weights:
    """A checkpoint that fits a problem, and the form in which its network must be given that problem."""

    checkpoint: Checkpoint
    form: qecbench.CanonicalForm
    on_demand: bool = False  # made by `--train`

    def restored(self, predictions: qecbench.Predictions, detections: np.ndarray) -> qecbench.Predictions:
        """The network's predictions, for the observables as the user drew them."""
        if not self.form.moves_observables:
            return predictions
        return dataclasses.replace(predictions, observables=self.form.convert(predictions.observables, detections))

    def notes(self) -> list[str]:
        from qecbench_neural.weights import fit

        header = self.checkpoint.header
        heralds = self.form.problem.heralds and "it treats heralds as ordinary detectors"
        length = self.on_demand and f"--train made its weights, in {header.cpu_minutes:.2g} CPU minutes"
        return [note for note in (length or fit.other_noise(header.lineage, self.form.problem), heralds) if note]


def _fitted(problem: qecbench.Problem, checkpoint: Checkpoint, family: Family) -> Weights:
    from qecbench_neural.weights import fit

    canonical = fit.learned_canonical_form(checkpoint.header.lineage)
    form = _canonical_form(problem) if canonical else qecbench.CanonicalForm.unchanged(problem)
    if cause := family.misfit(checkpoint, form.problem):
        raise qecbench.Unsupported(cause)
    return Weights(checkpoint, form)


_canonical_form = functools.lru_cache(maxsize=1)(qecbench.CanonicalForm.of)


def fitting(problem: qecbench.Problem, family: Family) -> list[Weights]:
    """The family's shipped checkpoints that fit."""
    found = []
    for path in shipped_paths(family.name):
        with contextlib.suppress(qecbench.Unsupported):
            found.append(_fitted(problem, load(path, family.network), family))
    return found


def choose(problem: qecbench.Problem, family: Family, own: Path | None) -> Weights:
    """The user's `own` checkpoint, or else a shipped one of the family, or else one that `--train` made.

    Raises `Unsupported` if none fits.
    """
    if own is not None:
        return _fitted(problem, load(own, family.network), family)
    if found := fitting(problem, family):
        return found[0]
    if path := longest_trained(problem, family.name):
        return dataclasses.replace(_fitted(problem, load(path, family.network), family), on_demand=True)
    if broken := damaged(problem, family.name):
        raise qecbench.Unsupported(f"the weights that --train made, {broken[0]}, are truncated or damaged")
    raise qecbench.Unsupported("no shipped checkpoint fits this workload")


def needs_training(
    decoder: str, recipe: str, problem: qecbench.Problem, cause: str, own: object, *, quantized: bool = False
) -> qecbench.Unsupported:
    """The reason for a skipped row, with the commands that would fill it. `own` is any checkpoint that was named."""
    flags = problem.workload_flags()
    commands, made = f"qecbench train {recipe} {flags} --out my.safetensors", "my.safetensors"
    if quantized:
        commands, made = f"{commands} &&\nqecbench quantize {made} {flags} --out q.safetensors", "q.safetensors"
    offer = "Run" if own else "Add --train 10 to train one for ten minutes. Or run"
    return qecbench.Unsupported(f"{cause}. {offer}:\n{commands}\nand then use {decoder}:checkpoint={made}")
