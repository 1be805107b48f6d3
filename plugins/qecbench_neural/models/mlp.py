"""`mlp`: dense layers over all the detectors."""

import itertools
from collections.abc import Sequence

import numpy as np
import torch
from torch import nn

from qecbench_neural.model import Facts, Model


class MlpModel(Model):
    kind = "mlp"

    def __init__(self, facts: Facts, *, widths: Sequence[int] = (128, 64)) -> None:
        super().__init__(facts)
        pairs = itertools.pairwise([facts["detectors"], *widths])
        hidden = (module for inputs, outputs in pairs for module in (nn.Linear(inputs, outputs), nn.ReLU()))
        self.layers = nn.Sequential(*hidden, nn.Linear(widths[-1], facts["observables"]))
        self.inference_batch = 2048

    def logits(self, events: np.ndarray) -> torch.Tensor:
        return self.layers(self.tensor(events).float())
