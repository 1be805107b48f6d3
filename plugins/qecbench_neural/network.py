"""What the trainer needs of a network. Networks register in the entry point group `qecbench.networks`."""

from __future__ import annotations

import abc
import importlib.metadata
import inspect
from collections.abc import Sequence
from typing import Any, ClassVar, Literal, Self

import numpy as np
import scipy.sparse
import torch

import qecbench
from qecbench_neural import calibration
from qecbench_neural.weights.checkpoint import Checkpoint, Header


class Network(torch.nn.Module, abc.ABC):
    """A trainable map from shots to one logit per observable.

    `__init__` takes JSON values only, and hands them to this class, so that a checkpoint can rebuild it.
    `config["temperature"]` times a logit is a log-likelihood ratio.
    """

    kind: ClassVar[str]
    inference_batch = 2048
    labels_planted_shots = False  # whether, as a teacher, it can be trusted on the trainer's own near-failures

    def __init__(self, **config: Any) -> None:
        super().__init__()
        self.config = config

    @classmethod
    @abc.abstractmethod
    def create(cls, problem: qecbench.Problem, **options: Any) -> Self:
        """An untrained network for the problem. The options are the recipe's `[model]` table."""

    @classmethod
    def settings(cls) -> dict[str, Any]:
        """The options of `create`, with their defaults."""
        return {name: p.default for name, p in list(inspect.signature(cls.create).parameters.items())[1:]}

    @classmethod
    def rebuild(cls, config: dict[str, Any]) -> Self:
        """An untrained network with the config of a checkpoint."""
        return cls(**config)

    def reshaped(self, **options: Any) -> Self:
        """This network, trained, in the shape that the options give."""
        if any(self.config.get(name) != value for name, value in options.items()):
            raise qecbench.InputError(f"a trained {self.kind} cannot change its shape. Remove [model].")
        return self

    def moved_to(self, problem: qecbench.Problem) -> Self:
        """A starting point for training on this problem, which may not be the one that the network learned."""
        return self

    @abc.abstractmethod
    def bind(self, problem: qecbench.Problem, scales: Sequence[float] = (1.0,)) -> None:
        """Prepares for shots of this problem, drawn at the given multiples of its noise."""

    @abc.abstractmethod
    def forward(self, detections: np.ndarray, levels: np.ndarray) -> torch.Tensor:
        """Logits, shots × observables. `levels[s]` is shot s's index into the bound scales."""

    def places(self, problem: qecbench.Problem) -> scipy.sparse.csr_array | None:
        """Faults × places: where each fault leaves an error, if the network can learn to locate errors."""
        return None

    def forward_with_places(self, detections: np.ndarray, levels: np.ndarray) -> torch.Tensor:
        """Logits, shots × (observables, then places)."""
        raise NotImplementedError

    def log_odds(self, detections: np.ndarray) -> np.ndarray:
        """The log-likelihood ratios of a flip, at the first bound scale, for any number of shots."""
        ratios = []
        with torch.no_grad():
            for start in range(0, max(len(detections), 1), self.inference_batch):
                batch = detections[start : start + self.inference_batch]
                ratios.append(self(batch, np.zeros(len(batch), dtype=np.int64)).float().cpu().numpy())
        return np.concatenate(ratios) * self.config.get("temperature", 1.0)

    def predictions(self, log_odds: np.ndarray) -> qecbench.Predictions:
        coefficients = self.config.get("calibration", calibration.UNCHANGED)
        return qecbench.Predictions(qecbench.pack(log_odds > 0), calibration.confidence(log_odds, coefficients))

    def margins(self, detections: np.ndarray, level: int) -> np.ndarray:
        """How clear each shot is, from its syndrome alone: about the smallest |log-likelihood ratio|."""
        return np.abs(self.log_odds(detections)).min(axis=1)

    def near_failures(self, shots: int, rng: np.random.Generator) -> np.ndarray:
        """Detection events that are hard to decode, for a student to learn from, if the trainer's own will not do."""
        raise qecbench.InputError(f"a {self.kind} teacher cannot make synthetic near-failures. Set planted = 0.")

    def role(self, name: str, parameter: torch.Tensor) -> Literal["matrix", "table", "other"]:
        """Which of the recipe's learning rates a parameter gets."""
        return "matrix" if parameter.ndim == 2 and min(parameter.shape) > 1 else "other"

    def derived_tensors(self) -> dict[str, torch.Tensor]:
        """Tables that inference needs, so that it can run without torch."""
        return {}

    @property
    def device(self) -> torch.device:
        return next(self.parameters()).device

    def tensor(self, array: np.ndarray) -> torch.Tensor:
        return torch.from_numpy(array).to(self.device)

    def to_checkpoint(self, lineage: list[dict[str, Any]]) -> Checkpoint:
        with torch.no_grad():
            derived = {f"derived.{name}": tensor for name, tensor in self.derived_tensors().items()}
        tensors = {name: t.detach().cpu().numpy().copy() for name, t in (self.state_dict() | derived).items()}
        return Checkpoint(Header(self.kind, dict(self.config), lineage), tensors)


def network_class(kind: str) -> type[Network]:
    entries = importlib.metadata.entry_points(group="qecbench.networks")
    if kind not in entries.names:
        raise qecbench.unknown_name("network", kind, entries.names)
    return entries[kind].load()


def untrained(kind: str, problem: qecbench.Problem, options: dict[str, Any]) -> Network:
    chosen = network_class(kind)
    for name in options:
        if name not in chosen.settings():
            raise qecbench.unknown_name(f"{kind} setting", name, chosen.settings())
    return chosen.create(problem, **options)


def from_checkpoint(checkpoint: Checkpoint) -> Network:
    if "quantization" in checkpoint.header.extra:
        raise qecbench.InputError("this needs a floating-point checkpoint, and was given a quantized one.")
    network = network_class(checkpoint.header.network).rebuild(checkpoint.header.config)
    weights = {n: torch.from_numpy(t) for n, t in checkpoint.tensors.items() if not n.startswith("derived.")}
    network.load_state_dict(weights)
    return network
