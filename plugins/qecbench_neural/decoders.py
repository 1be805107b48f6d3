"""The decoders that run a trained `Model`. Their networks are in `models/`, and load on first use."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import qecbench
from qecbench_neural.weights import shipped

if TYPE_CHECKING:
    import numpy as np


def _family(name: str) -> shipped.Family:
    from qecbench_neural.weights.fit import model_misfit

    return shipped.Family(name, name, lambda found, problem: model_misfit(found.header.config["facts"], problem))


class ModelDecoder(qecbench.Decoder):
    """Runs the user's checkpoint, or the shipped one that fits. `name` is also the network's and its recipe's."""

    deterministic = True
    setup_allowance = 120.0

    def __init__(self, problem: qecbench.Problem, *, checkpoint: Path | None = None, device: str = "cpu") -> None:
        from qecbench_neural.devices import usable_device
        from qecbench_neural.network import from_checkpoint, network_class

        try:
            self._weights = shipped.choose(problem, _family(self.name), checkpoint)
        except qecbench.Unsupported as cause:
            network_class(self.name).study(problem)  # type: ignore[attr-defined]  # says so if training could not help
            raise shipped.needs_training(self.typed_as(), self.name, problem, str(cause), checkpoint) from None
        self.network = from_checkpoint(self._weights.checkpoint).to(usable_device(device)).eval()
        self.network.bind(self._weights.form.problem)

    def typed_as(self) -> str:
        return self.name

    def decode(self, detections: np.ndarray) -> qecbench.Predictions:
        return self._weights.restored(self.network.predictions(self.network.log_odds(detections)), detections)

    def row_notes(self) -> list[str]:
        return self._weights.notes()

    def stream(self, shots: int) -> qecbench.Stream | None:
        from qecbench_neural.recurrent import RecurrentModel, RecurrentStream, RestoredStream

        if not isinstance(self.network, RecurrentModel):
            return None
        return RestoredStream(RecurrentStream(self.network, shots), self._weights.form, shots)

    def fingerprint(self) -> str:
        """The network's class comes from an entry point, which no import shows."""
        return f"{self._weights.checkpoint.digest()} {qecbench.code_fingerprint(type(self.network))}"

    @classmethod
    def trainings(
        cls, problem: qecbench.Problem, minutes: float, options: Mapping[str, Any]
    ) -> list[qecbench.Training]:
        from qecbench_neural.network import network_class
        from qecbench_neural.training import on_demand

        if options.get("checkpoint") or not on_demand.lacks(problem, _family(cls.name), minutes):
            return []
        network_class(cls.name).study(problem)  # type: ignore[attr-defined]  # raises if it cannot take the problem
        return [on_demand.training(problem, cls.name, minutes, recipe=cls.name)]

    @classmethod
    def details(cls) -> list[str]:
        return shipped.describe(cls.name)


class Mlp(ModelDecoder):
    """A multi-layer perceptron over all the detectors."""

    name = "mlp"


class Rnn(ModelDecoder):
    """A GRU that reads one round at a time. It streams."""

    name = "rnn"


class TannerGnn(ModelDecoder):
    """Learned messages between the faults and the detectors of the error model."""

    name = "tanner-gnn"


class NeuralBp(ModelDecoder):
    """A few iterations of belief propagation, with a learned weight on every message."""

    name = "neural-bp"


class Cascade(ModelDecoder):
    """The convolutional decoder, for surface and bivariate bicycle codes. Emulated FP8 shows accuracy, not speed."""

    name = "cascade"

    def __init__(
        self,
        problem: qecbench.Problem,
        *,
        checkpoint: Path | None = None,
        precision: Literal["float32", "fp8-emulated"] = "float32",
        device: str = "cpu",
    ) -> None:
        from qecbench_neural.models.cascade_inference import emulate_fp8, fold_batch_norms

        super().__init__(problem, checkpoint=checkpoint, device=device)
        fold_batch_norms(self.network)
        if precision == "fp8-emulated":
            emulate_fp8(self.network)
