"""The one training loop, shared by every network."""

from __future__ import annotations

import copy
import dataclasses
import time
from pathlib import Path
from typing import Any

import numpy as np
import rich.console
import rich.progress
import torch

import qecbench
from qecbench_neural import calibration
from qecbench_neural.devices import mixed_precision
from qecbench_neural.network import Network
from qecbench_neural.training.data import ReplayBuffer
from qecbench_neural.training.distributed import Peers
from qecbench_neural.training.lessons import plan_lessons
from qecbench_neural.training.loss import place_loss, shot_losses
from qecbench_neural.training.optimizers import Optimizers
from qecbench_neural.training.recipe import Recipe
from qecbench_neural.training.validation import Validator, write_curve
from qecbench_neural.weights import fit
from qecbench_neural.weights.checkpoint import Checkpoint, Header

_SAVE_SECONDS = 60.0
_REFILL = 2048  # examples are made in lots, since a teacher is quicker on many at once


@dataclasses.dataclass
class _Position:
    """How far training has come. With the weights, optimizers and buffer, it is the whole state."""

    step: int = 0
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    loss: float = 0.0
    curve: list[dict[str, Any]] = dataclasses.field(default_factory=list)


class Trainer:
    """Trains `network` and writes it to `out`. The state at `out` + `.resume` lets it carry on exactly.

    Each step's random numbers come from the seed, the step and the rank, so they need no saving.
    """

    def __init__(
        self,
        network: Network,
        workload: qecbench.Workload,
        recipe: Recipe,
        out: Path,
        *,
        teacher: Network | None = None,
        lineage: list[dict[str, Any]] | None = None,
        notes: dict[str, Any] | None = None,
        device: str = "cpu",
        restarts: bool = False,
    ) -> None:
        if not recipe.steps and not recipe.minutes:
            raise qecbench.InputError("training needs a length. Give --steps or --minutes.")
        self._peers = Peers(device)
        self._workload, self._recipe, self._out = workload, recipe, out
        canonical = not qecbench.CanonicalForm.of(workload.problem).moves_observables
        facts = {"canonical": canonical, "noise_digest": fit.noise_digest(workload.problem)}
        self._lineage, self._notes = lineage or [], facts | (notes or {})
        self._network = network.to(self._peers.device)
        if "temperature" in network.config:
            network.config["temperature"] = recipe.temperature if teacher else 1.0
        if "calibration" in network.config:
            network.config["calibration"] = calibration.UNCHANGED
        self._average = copy.deepcopy(network).requires_grad_(False) if recipe.ema else network
        if recipe.ema:
            self._average.bind(workload.problem)
        if teacher is not None:
            teacher.to(self._peers.device).eval()
        self._lessons = plan_lessons(workload, recipe, network, teacher)
        self._source = self._lessons[0].source
        validation = self._source.validation, self._source.validation_weights
        self._validator = Validator(workload.problem, *validation) if recipe.validations else None
        self._optimizers = Optimizers(network, recipe)
        self._position = _Position()
        self._resume_path = out.with_name(out.name + ".resume")
        self._identity = {
            "recipe": recipe.record(),
            "workload": workload.key,
            "processes": self._peers.size,
            "start": network.to_checkpoint([]).digest(),
            "teacher": teacher.to_checkpoint([]).digest() if teacher else None,
        }
        if self._resume_path.exists():
            self._restore(restarts)

    @property
    def progress(self) -> float:
        if self._recipe.steps:
            return self._position.step / self._recipe.steps
        return self._position.seconds / (60 * self._recipe.minutes)

    def run(self, *, pause_after_seconds: float = np.inf, pause_at_step: int | None = None) -> Checkpoint:
        """Trains to the end of the recipe, or to a pause from which the same call carries on."""
        position, console = self._position, rich.console.Console(stderr=True, quiet=self._peers.rank > 0)
        started = saved = position.seconds
        first_step = position.step + 1
        with rich.progress.Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task("training", total=1.0)
            while self.progress < 1:
                wall, cpu = time.monotonic(), time.process_time()
                self._step()
                # Every process follows the first one's clock, so that all stop at the same step.
                spent = self._peers.gather((time.monotonic() - wall, time.process_time() - cpu))
                # A step counts for little more than its processor time, so that a suspended process spends
                # nothing; and for a second at most if it is the first, which may have to compile.
                position.seconds += min(spent[0][0], 1.0 if position.step == first_step else 2 * spent[0][1] + 1)
                position.cpu_seconds += sum(cpu for _, cpu in spent)
                bar.update(task, completed=self.progress, description=f"loss {position.loss:.4f}")
                if self._validator and min(self.progress, 1) * self._recipe.validations >= len(position.curve) + 1:
                    position.curve.append(self._curve_point(self._validator))
                    console.print(*(f"{k}={v}" for k, v in position.curve[-1].items()), soft_wrap=True)
                if position.seconds - started >= pause_after_seconds or position.step == pause_at_step:
                    break
                if position.seconds - saved >= _SAVE_SECONDS:
                    self._save()
                    saved = position.seconds
        if self.progress >= 1 and "calibration" in self._average.config and self._recipe.calibration_shots:
            self._calibrate()
        checkpoint = self._save()
        self._peers.close()
        return checkpoint

    def _step(self) -> None:
        recipe, position = self._recipe, self._position
        visits, lesson = position.step // len(self._lessons), self._lessons[position.step % len(self._lessons)]
        network, source, buffer = lesson.network, lesson.source, lesson.buffer
        rng = qecbench.seed_stream("training", recipe.seed, self._workload.key, position.step, self._peers.rank)
        while buffer.added * recipe.reuse < (visits + 1) * recipe.batch:
            buffer.add(source.draw(min(_REFILL, recipe.buffer), self.progress, rng))
        rows = buffer.choose(recipe.batch, recipe.priority, rng)
        batch = source.augmented(buffer.examples(rows), rng)
        forward = network.train().forward_with_places if recipe.locating else network.train()
        with mixed_precision(network.device, recipe.bfloat16):
            logits = forward(batch.detections, batch.levels + 1).float()
        targets, split = network.tensor(batch.targets), source.num_observables
        losses, weights = shot_losses(logits[:, :split], targets[:, :split], recipe)
        network.zero_grad()
        located = place_loss(logits[:, split:], targets[:, split:], split)
        ((losses * weights).mean() + recipe.locating * located).backward()
        self._peers.average_gradients(network)
        if not torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0).isfinite():
            raise qecbench.InputError(f"training diverged at step {position.step}. Lower the learning rates.")
        self._optimizers.step(self.progress)
        position.step += 1
        buffer.arrays["losses"][rows] = losses.detach().cpu().numpy()
        position.loss += (losses.mean().item() - position.loss) * max(0.005, 1 / position.step)
        if recipe.ema:
            for average, current in zip(_learned(self._average), _learned(network), strict=True):
                average.lerp_(current, max(1 - recipe.ema, 1 / position.step))

    def _calibrate(self) -> None:
        shots = self._source.for_calibration()
        distinct, inverse = np.unique(shots.detections, axis=0, return_inverse=True)
        log_odds = self._average.eval().log_odds(distinct)[inverse]
        right = (qecbench.pack(log_odds > 0) == shots.observables).all(axis=1)
        self._average.config["calibration"] = calibration.calibrate(log_odds, right)

    def _shots_seen(self) -> int:
        return self._position.step * self._recipe.batch * self._peers.size

    def _curve_point(self, validator: Validator) -> dict[str, Any]:
        position = self._position
        point = {"step": position.step, "shots": self._shots_seen(), "cpu_seconds": round(position.cpu_seconds)}
        return point | {"loss": round(position.loss, 5)} | validator.measure(self._average.eval())

    def _save(self) -> Checkpoint:
        position = self._position
        step = {
            "command": "train",
            "workload": self._workload.name,
            "labels": {label: getattr(self._workload, label) for label in ("distance", "rounds", "p")},
            "recipe": self._recipe.record(),
            "steps": position.step,
            "finished": self.progress >= 1,
            "shots": self._shots_seen(),
            "cpu_seconds": round(position.cpu_seconds, 1),
            "curve": position.curve,
        } | self._notes
        if self._workload.recorded is not None:
            step["trained_on_first_shots"] = len(self._workload.recorded) - len(self._source.validation)
        checkpoint = self._average.to_checkpoint([*self._lineage, step])
        buffers = self._peers.gather([lesson.buffer.arrays for lesson in self._lessons])
        if self._peers.rank > 0:
            return checkpoint
        if self.progress < 1:
            parts = {"weights": _arrays(self._network), "average": _arrays(self._average)}
            parts["optimizers"] = self._optimizers.state()
            for rank, own in enumerate(buffers):
                parts |= {_buffer_name(rank, index): arrays for index, arrays in enumerate(own)}
            state = {f"{part}/{name}": array for part, arrays in parts.items() for name, array in arrays.items()}
            header = Header("training state", self._identity, [], dataclasses.asdict(position))
            Checkpoint(header, state).save(self._resume_path)
        checkpoint.save(self._out)
        if position.curve:
            write_curve(position.curve, self._out.with_suffix(".curve.csv"))
        if self.progress >= 1:
            self._resume_path.unlink(missing_ok=True)
        return checkpoint

    def _restore(self, restarts: bool) -> None:
        state = Checkpoint.load(self._resume_path)
        # A run that an earlier release began has no entry for the recipe keys that came later.
        stored = state.header.config | {"recipe": Recipe().record() | state.header.config.get("recipe", {})}
        if changed := [name for name, value in self._identity.items() if stored.get(name) != value]:
            if restarts:
                return
            raise qecbench.InputError(
                f"{self._resume_path} belongs to a run with a different {' and '.join(changed)}.\n"
                "Repeat that run's command to finish it, or delete the file to start afresh."
            )

        def part(name: str) -> dict[str, np.ndarray]:
            return {k.partition("/")[2]: v for k, v in state.tensors.items() if k.startswith(f"{name}/")}

        for name, network in (("weights", self._network), ("average", self._average)):
            network.load_state_dict({key: torch.from_numpy(array) for key, array in part(name).items()})
        self._optimizers.restore(part("optimizers"))
        for index, lesson in enumerate(self._lessons):
            lesson.buffer = ReplayBuffer(part(_buffer_name(self._peers.rank, index)))
        self._position = _Position(**state.header.extra)


def _buffer_name(rank: int, lesson: int) -> str:
    return f"buffer{rank}.{lesson}" if lesson else f"buffer{rank}"


def _learned(network: Network) -> list[torch.Tensor]:
    """The parameters, and the running statistics of any batch norms."""
    statistics = [buffer for name, buffer in network.named_buffers() if ".running_" in name]
    return [parameter.detach() for parameter in network.parameters()] + statistics


def _arrays(network: Network) -> dict[str, np.ndarray]:
    return {name: tensor.cpu().numpy() for name, tensor in network.state_dict().items()}
