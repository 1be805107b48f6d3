"""Preparing a trained network for fixed point: rescaling its features, and training with rounding in place."""

from __future__ import annotations

import copy

import numpy as np
import torch

from qecbench_gnn.graphconv.formats import Fixed, Formats
from qecbench_gnn.graphconv.network import GraphConvNetwork
from qecbench_gnn.graphconv.pruning import activations

_HEADROOM = 32  # an aggregate adds up to this many features of the peak's size


@torch.no_grad()
def rescaled(network: GraphConvNetwork, formats: Formats, detections: np.ndarray) -> GraphConvNetwork:
    """The same function, with each feature scaled to suit the formats.

    ReLU commutes with a positive factor, so a feature can be multiplied by one if its readers are divided
    by it. Each factor is as large as the weights', biases' and features' ranges allow, which makes the
    features' rounding count for less; it is then lowered until the feature's bias is exactly representable.
    """
    peaks = {name: values.abs().amax(dim=0) for name, values in activations(network, detections).items()}
    network = copy.deepcopy(network)
    layers = [([c.lin_root.weight, c.lin_rel.weight], c.lin_rel.bias) for c in network.convs]
    layers += [([layer.weight], layer.bias) for layer in network.dense]
    names = [*(f"convs.{i}" for i in range(len(network.convs))), *(f"dense.{i}" for i in range(len(network.dense)))]
    factors = torch.ones(1)
    for index, (name, (weights, bias)) in enumerate(zip(names, layers, strict=True)):
        for matrix in weights:
            matrix /= factors
        peak = peaks.get(name, torch.tensor([16.0]))  # the logit's size does not matter beyond this
        # A feature that is rare among the calibration shots must not be blown up on their evidence.
        peak = peak.clamp(min=max(float(peak.median()), float(peak.max()) / 8, 1e-3))
        factors = max(formats.features.largest_value / _HEADROOM, min(8, formats.features.largest_value / 2)) / peak
        if index:  # the first layer's weights and bias are folded into the node table
            largest = torch.cat(weights, dim=1).abs().amax(dim=1)
            factors = torch.minimum(factors, formats.weights.largest_value / largest)
            step = 2.0**-formats.biases.fraction
            steps = (bias.abs() * factors / step).floor().clamp(max=formats.biases.highest)
            factors = torch.where(steps >= 1, steps * step / bias.abs(), factors)
        for matrix in weights:
            matrix *= factors[:, None]
        bias *= factors
    network.config["temperature"] /= float(factors)
    return network


def _rounded(values: torch.Tensor, form: Fixed) -> torch.Tensor:
    """Rounds going forward, and passes the gradient straight through."""
    unit = 2.0**-form.fraction
    clamped = values.clamp(-form.largest_value - unit, form.largest_value)
    return clamped + ((clamped / unit + 0.5).floor() * unit - clamped).detach()


class RoundingNetwork(GraphConvNetwork):
    """For quantization-aware training: weights, biases and layer outputs are rounded as they will be.

    The tables and aggregates are not, so only the integer network's own error rate is a result.
    """

    formats: Formats
    logit_scale: float

    @classmethod
    def around(cls, network: GraphConvNetwork, formats: Formats, temperature: float) -> RoundingNetwork:
        """`temperature` is the one that training will give the logits, which rescaling has changed."""
        rounding = cls(**network.config)
        rounding.load_state_dict(network.state_dict())
        rounding.formats, rounding.logit_scale = formats, network.config["temperature"] / temperature
        return rounding

    def forward(self, detections: np.ndarray, levels: np.ndarray | None) -> torch.Tensor:
        if levels is None:  # the inner call, with the rounded parameters in place
            return self.plain_logits(detections, lambda n, x: x if n == "nodes" else _rounded(x, self.formats.features))
        rounded = {
            name: _rounded(parameter, self.formats.biases if name.endswith("bias") else self.formats.weights)
            for name, parameter in self.named_parameters()
            if name.startswith(("convs", "dense")) and not name.startswith("convs.0.")
        }
        return torch.func.functional_call(self, rounded, (detections, None)) * self.logit_scale
