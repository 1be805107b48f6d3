"""The short way to write a network: a constructor from facts about the problem, and `logits`."""

from __future__ import annotations

import abc
import inspect
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
import torch

import qecbench
from qecbench_neural.calibration import UNCHANGED
from qecbench_neural.network import Network
from qecbench_neural.weights import fit

Facts = dict[str, Any]


class Model(Network):
    """A network for the detector layout that it was trained on.

    A subclass's `__init__` takes `facts`, then keyword settings with defaults: the recipe's `[model]` table.
    `facts` has `detectors`, `observables` and whatever `study` adds. The checkpoint keeps both.
    """

    any_rounds: ClassVar[bool] = False

    def __init__(self, facts: Facts) -> None:
        super().__init__()
        self.facts = facts
        self.inference_batch = min(2048, max(1, 2**14 // facts["detectors"]))

    @classmethod
    def study(cls, problem: qecbench.Problem) -> Facts:
        """What `__init__` needs to know of the problem, as JSON values. It may raise `qecbench.Unsupported`."""
        return {}

    @abc.abstractmethod
    def logits(self, events: np.ndarray) -> torch.Tensor:
        """From zeros and ones, shots × detectors, to shots × observables."""

    def constant(self, name: str, values: Any, dtype: torch.dtype = torch.float32) -> None:
        """Adds a tensor that follows the network to its device, and is not saved."""
        self.register_buffer(name, torch.as_tensor(np.asarray(values), dtype=dtype), persistent=False)

    @classmethod
    def settings(cls) -> dict[str, Any]:
        return {name: p.default for name, p in inspect.signature(cls).parameters.items() if name != "facts"}

    @classmethod
    def create(cls, problem: qecbench.Problem, **options: Any) -> Self:
        if not problem.num_detectors or not problem.num_observables:
            raise qecbench.Unsupported("it needs at least one detector and one observable")
        for name, value in options.items():
            _check_setting(name, value, cls.settings()[name])
        facts = fit.describe(problem, any_rounds=cls.any_rounds) | cls.study(problem)
        settings = {name: list(v) if isinstance(v, tuple) else v for name, v in (cls.settings() | options).items()}
        return cls.rebuild({"facts": facts, **settings, "temperature": 1.0, "calibration": UNCHANGED})

    @classmethod
    def rebuild(cls, config: dict[str, Any]) -> Self:
        network = cls(**{name: value for name, value in config.items() if name not in ("temperature", "calibration")})
        network.config = dict(config)
        return network

    def bind(self, problem: qecbench.Problem, scales: Sequence[float] = (1.0,)) -> None:
        if cause := fit.model_misfit(self.facts, problem):
            raise qecbench.Unsupported(cause)
        self._unpack = problem.unpack

    def forward(self, detections: np.ndarray, levels: np.ndarray) -> torch.Tensor:
        return self.logits(self._unpack(detections))


def _check_setting(name: str, value: Any, default: Any) -> None:
    if isinstance(default, bool):
        wanted, fits = "true or false", type(value) is bool
    elif isinstance(default, int):
        wanted, fits = "a whole number above 0", type(value) is int and value >= min(default, 1)
    elif isinstance(default, tuple):
        wanted = "a list of whole numbers above 0"
        fits = isinstance(value, list | tuple) and bool(value) and all(type(n) is int and n > 0 for n in value)
    else:
        wanted, fits = f"of type {type(default).__name__}", type(value) is type(default)
    if not fits:
        raise qecbench.InputError(f"the model's {name} must be {wanted}, not {value!r}.")
