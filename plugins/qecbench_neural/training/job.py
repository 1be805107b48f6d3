"""A training job: a recipe, a workload and an output file, put together from flags."""

from __future__ import annotations

import contextlib
import ctypes
import dataclasses
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import threadpoolctl
import torch

import qecbench
from qecbench_neural.network import Network, from_checkpoint, untrained
from qecbench_neural.training.recipe import Recipe
from qecbench_neural.training.teachers import load_teacher, teacher_lineage
from qecbench_neural.training.trainer import Trainer
from qecbench_neural.weights import fit
from qecbench_neural.weights.catalogue import GENERAL, find, listing
from qecbench_neural.weights.checkpoint import Checkpoint, read_header


@dataclasses.dataclass(frozen=True)
class Job:
    workload: qecbench.Workload
    recipe: Recipe
    out: Path
    device: str = "cpu"
    pause_after_minutes: float = math.inf
    restarts: bool = False  # start afresh, and do not refuse, if another run was stopped at `out`

    @classmethod
    def from_flags(cls, flags: dict[str, Any], *, default_recipe: str) -> Job:
        """Takes what `training_options` gives."""
        flags = dict(flags)
        recipe = Recipe.load(find("recipe", flags.pop("recipe") or default_recipe))
        changes = {name: flags.pop(name) for name in ("steps", "minutes", "seed", "teacher")}
        changes = {name: value for name, value in changes.items() if value is not None}
        if changes.keys() >= {"steps", "minutes"}:
            raise qecbench.InputError("give --steps or --minutes, not both. --pause-after bounds one sitting.")
        if changes.keys() & {"steps", "minutes"}:
            changes = {"steps": 0, "minutes": 0.0} | changes
        out, device, pause, threads = (flags.pop(name) for name in ("out", "device", "pause_after", "threads"))
        workloads = qecbench.select_workloads(**flags)
        if len(workloads) != 1:
            raise qecbench.InputError("training takes one workload. Give one --distance, --circuit or --dem.")
        # A recording's true labels know what its error model does not, so they beat an untrained teacher.
        by_default = "teacher" not in changes and recipe.teacher.startswith("untrained ")
        if changes.get("teacher") == "none" or (by_default and workloads[0].recorded is not None):
            changes |= {"teacher": "", "planted": 0.0, "mined": 0.0}
        _apply_settings(threads)
        return cls(workloads[0], dataclasses.replace(recipe, **changes), out, device, pause or math.inf)

    def train_from(self, start: Path | None = None) -> Checkpoint:
        """Trains a new network, or the one in `start`."""
        torch.manual_seed(self.recipe.seed)
        if start is None:
            job = self.after([])
            return job.train(untrained(self.recipe.network, job.workload.problem, self.recipe.model), [])
        start = find("checkpoint", str(start))
        if start.resolve() == self.out.resolve():
            raise qecbench.InputError("--out would overwrite --from while training. Give it another name.")
        checkpoint = Checkpoint.load(start)
        if checkpoint.header.network != self.recipe.network:
            raise qecbench.InputError(f"{start} is a {checkpoint.header.network}, not a {self.recipe.network}.")
        lineage = checkpoint.header.lineage
        job = self.after(lineage)
        network = from_checkpoint(checkpoint).moved_to(job.workload.problem)
        return job.train(network.reshaped(**self.recipe.model), lineage)

    def after(self, lineage: list[dict[str, Any]]) -> Job:
        """This job on the workload's canonical form, unless its starting weights or its teacher learned another."""
        if all(fit.learned_canonical_form(steps) for steps in (lineage, teacher_lineage(self.recipe.teacher)) if steps):
            return dataclasses.replace(self, workload=_in_canonical_form(self.workload))
        return self

    def train(self, network: Network, lineage: list[dict[str, Any]], notes: dict[str, Any] | None = None) -> Checkpoint:
        """`notes` go into this step's entry of the lineage."""
        trainer = Trainer(
            network,
            self.workload,
            self.recipe,
            self.out,
            teacher=load_teacher(self.recipe.teacher, self.workload.problem),
            lineage=lineage,
            notes=notes,
            device=self.device,
            restarts=self.restarts,
        )
        checkpoint = trainer.run(pause_after_seconds=60 * self.pause_after_minutes)
        state = "wrote" if trainer.progress >= 1 else f"paused at {trainer.progress:.0%}, and wrote"
        print(f"{state} {self.out}: {checkpoint.header.summary()}", file=sys.stderr)
        if seen := checkpoint.header.lineage[-1].get("trained_on_first_shots"):
            print(f"To evaluate on the held-out shots alone, run with --skip-shots {seen}.", file=sys.stderr)
        return checkpoint


def default_recipe(decoder: str, start: Path | None) -> str:
    """A decoder that has a network for any workload trains that one, unless `start` holds another."""
    general = decoder + GENERAL
    fits = start is None or read_header(find("checkpoint", str(start))).network == general
    return general if general in listing("recipe") and fits else decoder


def _in_canonical_form(workload: qecbench.Workload) -> qecbench.Workload:
    """Networks learn that form, so that their weights serve wherever an observable is drawn."""
    form, shots = qecbench.CanonicalForm.of(workload.problem), workload.recorded
    if not form.moves_observables:
        return workload
    if shots is not None:
        shots = qecbench.Shots(shots.detections, form.convert(shots.observables, shots.detections))
    return qecbench.Workload(
        workload.name,
        dem_text=str(form.problem.dem),
        recorded=shots,
        **{label: getattr(workload, label) for label in ("code", "noise", "basis", "distance", "rounds", "p")},
    )


def _apply_settings(threads: int) -> threadpoolctl.threadpool_limits:
    torch.set_num_threads(threads)
    torch.set_flush_denormal(True)  # gradients of well-fitted shots underflow, and denormals are slow
    _keep_freed_memory()
    return threadpoolctl.threadpool_limits(threads)


@contextlib.contextmanager
def training_settings(threads: int) -> Iterator[None]:
    """For training inside a process that has other work to do afterwards."""
    before = torch.get_num_threads()
    with _apply_settings(threads), torch.random.fork_rng():
        try:
            yield
        finally:
            torch.set_flush_denormal(False)
    torch.set_num_threads(before)


def _keep_freed_memory() -> None:
    """By default glibc hands each large tensor back to the kernel, and every step then faults its pages in."""
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        trim_threshold, mmap_threshold = -1, -3
        libc.mallopt(trim_threshold, 2**30)
        libc.mallopt(mmap_threshold, 2**25)
