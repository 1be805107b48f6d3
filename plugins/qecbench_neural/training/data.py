"""Training examples: where they come from, and the replay buffer that they wait in."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable

import numpy as np
import scipy.sparse
import scipy.special

import qecbench
from qecbench_matching.dense import decoding_graph
from qecbench_neural.devices import mixed_precision
from qecbench_neural.network import Network
from qecbench_neural.training.near_failures import NearFailureSampler
from qecbench_neural.training.recipe import Recipe
from qecbench_neural.training.symmetry import find_symmetries

_NEAR_MISS = 1.5  # divides a margin, so that a heavy shot that was only just right counts too
_OWN_NOISE = -1  # the level of the workload's own noise; those of the recipe count from 0


@dataclasses.dataclass
class Examples:
    """Shots with their targets (the probability that each observable, and then any place, flipped) and noise levels."""

    detections: np.ndarray
    targets: np.ndarray
    levels: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> Examples:
        return Examples(self.detections[rows], self.targets[rows], self.levels[rows])


class ExampleSource:
    """Draws fresh shots, or the training part of a recording, and labels them."""

    def __init__(self, workload: qecbench.Workload, recipe: Recipe, student: Network, teacher: Network | None) -> None:
        self._recipe, self._teacher, self._student, self._judge = recipe, teacher, student, teacher or student
        self._problem = workload.problem
        self.num_observables = self.num_targets = workload.problem.num_observables
        self._recorded, self._key = None, workload.key
        self._symmetries = find_symmetries(workload.problem) if recipe.symmetry else []
        if recipe.symmetry and not self._symmetries:
            raise qecbench.InputError(f"no symmetry was found in {workload.name}. Set symmetry = false.")
        self.validation_weights: np.ndarray | None = None
        if workload.recorded is None:
            self._sampler = qecbench.SparseSampler(workload.problem.faults)
            if self._sampler.total_rate == 0:
                raise qecbench.InputError(f"{workload.name} has no noise, so there is nothing to learn from.")
            rng = qecbench.seed_stream("validation", recipe.seed, workload.key)
            if recipe.weighted:
                drawn = self._weighted.sample(recipe.validation_shots, rng)
                self.validation, self.validation_weights = drawn.shots, drawn.weights
            else:
                self.validation = self._sampler.sample(recipe.validation_shots, rng, scale=recipe.validation_noise)
            if recipe.locating:
                self._locating = qecbench.SparseSampler(_with_places(workload.problem, student))
                self.num_targets = self._locating.faults.num_observables
        elif recipe.locating:
            raise qecbench.InputError("a recording does not say where its errors were. Set locating = 0.")
        elif recipe.weighted:
            raise qecbench.InputError("weighted shots cannot be drawn from a recording. Set weighted = false.")
        else:
            split = recipe.training_part(len(workload.recorded))
            self._recorded, self.validation = workload.recorded[:split], workload.recorded[split:]

    def draw(self, count: int, progress: float, rng: np.random.Generator) -> Examples:
        recipe = self._recipe
        if self._teacher is None:
            shots, levels = self._mixture(count, progress, recipe.margin, rng)
            return Examples(shots.detections, self._flips(shots).astype(np.float32), levels)
        shares = [recipe.planted, recipe.mined, max(0.0, 1 - recipe.planted - recipe.mined)]
        planted, mined, plain = rng.multinomial(count, shares).tolist()
        parts = []
        if plain:
            shots, levels = self._mixture(plain, progress, recipe.margin, rng)
            parts.append((shots.detections, levels))
        if planted:
            parts.append((self._near_failures(planted, rng), np.zeros(planted, dtype=np.int64)))
        if mined:
            parts.append(self._costliest(mined, rng) if recipe.weighted else self._worst_decoded(mined, progress, rng))
        detections, levels = map(np.concatenate, zip(*parts, strict=True))
        targets = scipy.special.expit(self._teacher.log_odds(detections) / recipe.temperature)
        return Examples(detections, targets.astype(np.float32), levels)

    @functools.cached_property
    def _weighted(self) -> qecbench.WeightedSampler:
        return qecbench.WeightedSampler(self._problem)

    @functools.cached_property
    def _near_failures(self) -> Callable[[int, np.random.Generator], np.ndarray]:
        if not self._judge.labels_planted_shots:
            return self._judge.near_failures
        return NearFailureSampler(self._problem, decoding_graph(self._problem)).sample

    def _mixture(
        self, count: int, progress: float, margin: float, rng: np.random.Generator
    ) -> tuple[qecbench.Shots, np.ndarray]:
        """Shots from all of the recipe's noise levels, and the level of each. A margin of 0 keeps every shot."""
        shares = np.array(self._recipe.noise_shares or [1.0] * len(self._recipe.noise))
        ease = self._recipe.noise_factor(progress)
        counts = rng.multinomial(count, shares / shares.sum())
        parts = [self._shots(n, level, ease, margin, rng) for level, n in enumerate(counts) if n]
        return _joined(parts), np.repeat(np.arange(len(counts)), counts)

    def _flips(self, shots: qecbench.Shots) -> np.ndarray:
        return np.unpackbits(shots.observables, axis=1, count=self.num_targets, bitorder="little")

    def _worst_decoded(self, count: int, progress: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The shots of a larger pool on which the student is most wrong, or least sure, and their levels."""
        pool, levels = self._mixture(count * self._recipe.mining_pool, progress, 0.0, rng)
        worst = np.argsort(self._student_margins(pool), kind="stable")[:count]
        return pool.detections[worst], levels[worst]

    def _costliest(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The weighted shots of a larger pool that add most to the student's error rate, or nearly do."""
        pool = self._weighted.sample(count * self._recipe.mining_pool, rng)
        costs = pool.weights * scipy.special.expit(-self._student_margins(pool.shots) / _NEAR_MISS)
        costliest = np.argsort(-costs, kind="stable")[:count]
        return pool.shots.detections[costliest], np.full(count, _OWN_NOISE)

    def _student_margins(self, shots: qecbench.Shots) -> np.ndarray:
        """The log odds that it gives to the true observables: the least of them for each shot."""
        with mixed_precision(self._student.device, self._recipe.bfloat16):
            log_odds = self._student.eval().log_odds(shots.detections)
        margins: np.ndarray = np.where(self._flips(shots), log_odds, -log_odds).min(axis=1)
        return margins

    def augmented(self, batch: Examples, rng: np.random.Generator) -> Examples:
        """Puts each example through a random symmetry, or none."""
        if self._symmetries:
            choices = rng.integers(len(self._symmetries) + 1, size=len(batch.levels))
            for index, symmetry in enumerate(self._symmetries):
                rows = np.flatnonzero(choices == index)
                batch.detections[rows], batch.targets[rows] = symmetry.apply(
                    batch.detections[rows], batch.targets[rows]
                )
        return batch

    def for_calibration(self) -> qecbench.Shots:
        """Plain shots at the workload's own noise, apart from those of validation and evaluation."""
        if self._recorded is not None:
            return self._recorded[: self._recipe.calibration_shots]
        rng = qecbench.seed_stream("calibration", self._recipe.seed, self._key)
        return self._sampler.sample(self._recipe.calibration_shots, rng)

    def _shots(self, count: int, level: int, ease: float, margin: float, rng: np.random.Generator) -> qecbench.Shots:
        """Shots chosen by their syndromes alone, which leaves the labels' posterior unbiased."""
        kept: list[qecbench.Shots] = []
        found, size = 0, count
        while found < count:
            if self._recorded is None:
                sampler = self._locating if self._recipe.locating else self._sampler
                shots = sampler.sample(size, rng, scale=self._recipe.noise[level] * ease)
            else:
                shots = self._recorded[rng.integers(len(self._recorded), size=size)]
            if margin:
                excess = self._judge.margins(shots.detections, level + 1) - margin
                shots = shots[rng.exponential(2.0, size) > excess]
            kept.append(shots)
            found += len(shots)
            if len(kept) > 1000:
                raise qecbench.InputError("almost no shot is within the recipe's margin. Raise noise or margin.")
            size = min(2**17, 16 + int((count - found) * size / max(len(shots), 1)))
        return _joined(kept)[:count]


def _with_places(problem: qecbench.Problem, network: Network) -> qecbench.Faults:
    """The problem's faults, with each of the network's places as a further observable."""
    places = network.places(problem)
    if places is None:
        raise qecbench.InputError("locating needs a cascade whose model has locates = true. Add that, or remove it.")
    flips = scipy.sparse.hstack([problem.faults.observable_matrix().T, places], format="csr")
    return dataclasses.replace(
        problem.faults, num_observables=flips.shape[1], observable_starts=flips.indptr, observables=flips.indices
    )


def _joined(parts: list[qecbench.Shots]) -> qecbench.Shots:
    return qecbench.Shots(
        np.concatenate([shots.detections for shots in parts]), np.concatenate([shots.observables for shots in parts])
    )


class ReplayBuffer:
    """A ring of examples. New ones replace the oldest, so each is seen about `reuse` times."""

    def __init__(self, arrays: dict[str, np.ndarray]) -> None:
        self.arrays = arrays

    @classmethod
    def empty(cls, capacity: int, num_detectors: int, num_targets: int) -> ReplayBuffer:
        return cls(
            {
                "detections": np.zeros((capacity, qecbench.packed_size(num_detectors)), dtype=np.uint8),
                "targets": np.zeros((capacity, num_targets), dtype=np.float32),
                "levels": np.zeros(capacity, dtype=np.int64),
                "losses": np.zeros(capacity, dtype=np.float32),
                "added": np.zeros(1, dtype=np.int64),
            }
        )

    @property
    def added(self) -> int:
        return int(self.arrays["added"][0])

    def add(self, examples: Examples) -> None:
        rows = (self.added + np.arange(len(examples.levels))) % len(self.arrays["levels"])
        for name, values in vars(examples).items():
            self.arrays[name][rows] = values
        self.arrays["losses"][rows] = _UNSEEN
        self.arrays["added"] += len(rows)

    def choose(self, count: int, priority: float, rng: np.random.Generator) -> np.ndarray:
        """Rows for a batch. A share `priority` of them is the worst-fitted of a larger random sample."""
        filled = min(self.added, len(self.arrays["levels"]))
        hard = round(count * priority)
        candidates = rng.integers(filled, size=_CANDIDATES * hard)
        worst = candidates[np.argsort(-self.arrays["losses"][candidates], kind="stable")[:hard]]
        return np.concatenate([worst, rng.integers(filled, size=count - hard)])

    def examples(self, rows: np.ndarray) -> Examples:
        return Examples(self.arrays["detections"], self.arrays["targets"], self.arrays["levels"])[rows]


_UNSEEN = 0.0  # an example earns priority only by a measured loss
_CANDIDATES = 16
