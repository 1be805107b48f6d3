"""A training recipe: a short TOML file, checked field by field."""

from __future__ import annotations

import dataclasses
import math
import re
import typing
from pathlib import Path
from typing import Any

import msgspec

import qecbench
from qecbench_neural.weights.catalogue import find


@dataclasses.dataclass(frozen=True)
class Recipe:
    """docs/training.md describes each field."""

    name: str = "default"
    network: str = "gnn"
    model: dict[str, Any] = dataclasses.field(default_factory=dict)
    seed: int = 0

    steps: int = 0
    minutes: float = 0.0
    batch: int = 512

    noise: list[float] = dataclasses.field(default_factory=lambda: [1.0])
    noise_shares: list[float] = dataclasses.field(default_factory=list)
    mixture: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    curriculum: float = 0.0
    curriculum_hold: float = 0.0
    curriculum_start: float = 0.25
    margin: float = 0.0
    holdout: float = 0.2

    buffer: int = 65536
    reuse: float = 1.0
    priority: float = 0.0
    hard_weight: float = 0.0
    block_focus: float = 0.0
    locating: float = 0.0
    symmetry: bool = False

    teacher: str = ""
    temperature: float = 4.0
    planted: float = 0.0
    mined: float = 0.0
    mining_pool: int = 32
    weighted: bool = False

    optimizer: str = "muon"
    matrix_rate: float = 0.015
    table_rate: float = 0.01
    rate: float = 0.003
    weight_decay: float = 0.0
    warmup: float = 0.02
    decay: float = 0.7
    schedule: str = "linear"
    ema: float = 0.0
    bfloat16: bool = False

    validations: int = 10
    validation_shots: int = 100_000
    validation_noise: float = 1.0
    calibration_shots: int = 100_000

    def __post_init__(self) -> None:
        for name, annotation in typing.get_type_hints(Recipe).items():
            _check_type(name, getattr(self, name), annotation)
        for name in ("curriculum", "planted", "warmup", "decay", "ema", "holdout", "priority", "block_focus"):
            _require(getattr(self, name) <= 1, f"{name} must be between 0 and 1")
        for name in ("batch", "mining_pool", "reuse", "temperature", "curriculum_start", "validation_noise"):
            _require(getattr(self, name) > 0, f"{name} must be above 0")
        _require(self.curriculum_hold <= self.curriculum, "curriculum_hold is a part of curriculum, so cannot be more")
        _require(self.schedule in ("linear", "cosine"), "schedule must be linear or cosine")
        _require(self.buffer >= self.batch, "buffer must hold at least one batch")
        _require(bool(self.noise) and min(self.noise) > 0, "noise must list multiples above 0")
        _require(
            not self.noise_shares or (len(self.noise_shares) == len(self.noise) and sum(self.noise_shares) > 0),
            "noise_shares needs one share for each noise level",
        )
        _require(self.optimizer in ("muon", "muon+lion", "adamw"), "optimizer must be muon, muon+lion or adamw")
        _require(
            bool(self.teacher) or not self.planted,
            "planted needs a teacher: its shots have no true label",
        )
        _require(bool(self.teacher) or not self.mined, "mined needs a teacher: its shots' true labels are biased")
        _require(
            not self.weighted or self.validation_noise == 1,
            "weighted shots are validated at the workload's own noise, so validation_noise must be 1",
        )
        _require(
            not self.locating or not (self.teacher or self.symmetry),
            "locating learns from each shot's true faults, so it takes no teacher and no symmetry",
        )
        _require(self.planted + self.mined <= 1, "planted and mined are shares, so add up to 1 at most")

    @classmethod
    def load(cls, path: Path) -> Recipe:
        fields = _read(path, ())
        fields.setdefault("name", path.name.partition(".")[0])
        return cls(**fields)

    def training_part(self, recorded_shots: int) -> int:
        """How many of a recording's first shots may be trained on. The rest are held out."""
        part = recorded_shots - round(recorded_shots * self.holdout)
        _require(0 < part < recorded_shots, f"holdout = {self.holdout} leaves no shots to train on, or to hold out")
        return part

    def noise_factor(self, progress: float) -> float:
        """The curriculum's three stages: low noise, a linear rise, then the full noise."""
        if progress >= self.curriculum:
            return 1.0
        risen = max(0.0, progress - self.curriculum_hold) / max(self.curriculum - self.curriculum_hold, 1e-9)
        return self.curriculum_start + (1 - self.curriculum_start) * risen

    def rate_factor(self, progress: float) -> float:
        """A linear warm-up, a plateau, then a decay: linear to zero, or along a cosine to a tenth."""
        left = min(1.0, (1 - progress) / max(self.decay, 1e-9))
        if self.schedule == "cosine":
            left = 0.55 - 0.45 * math.cos(math.pi * left)
        return min(left, (progress + 1e-4) / max(self.warmup, 1e-9))

    def record(self) -> dict[str, Any]:
        """The recipe as a checkpoint keeps it: every field, and no folder of the machine that trained."""
        return dataclasses.asdict(self) | {"teacher": re.sub(r"(^(?!decoder )|(?<==))[^:]*/", "", self.teacher)}


def _read(path: Path, children: tuple[Path, ...]) -> dict[str, Any]:
    """A file's fields, on top of those of the recipe that it `extends`."""
    _require(path.resolve() not in children, f"{path} extends itself")
    fields = qecbench.read_toml(path)
    known = ["extends", *(field.name for field in dataclasses.fields(Recipe))]
    for name in fields:
        if name not in known:
            raise qecbench.unknown_name(f"field in {path}:", name, known)
    if fields.get("teacher") and (path.parent / str(fields["teacher"])).is_file():
        fields["teacher"] = str(path.parent / fields["teacher"])
    if "extends" not in fields:
        return fields
    parent = _read(find("recipe", str(fields.pop("extends")), path.parent), (*children, path.resolve()))
    replaced = {"name", *(("steps", "minutes") if fields.keys() & {"steps", "minutes"} else ())}
    return {name: value for name, value in parent.items() if name not in replaced} | fields


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise qecbench.InputError(f"bad recipe: {message}.")


def _check_type(name: str, value: Any, annotation: Any) -> None:
    try:
        checked = msgspec.convert(value, annotation)
    except msgspec.ValidationError:
        kind = annotation if typing.get_origin(annotation) else annotation.__name__
        raise qecbench.InputError(f"bad recipe: {name} must be of type {kind}, not {value!r}.") from None
    for item in checked if isinstance(checked, list) else [checked]:
        _require(not isinstance(item, int | float) or 0 <= item < math.inf, f"{name} cannot be {item}")
