"""`cascade` after training: batch norms folded, FP8 emulated, and the cost in multiplications."""

import itertools
from collections.abc import Iterator
from typing import Any

import torch
from torch import nn

from qecbench_neural.models.cascade import GridConv, TorusConv

_FP8 = torch.float8_e4m3fn


def _layers(module: nn.Module) -> Iterator[Any]:
    return (layer for layer in module.modules() if isinstance(layer, nn.Linear | GridConv | TorusConv))


@torch.no_grad()
def fold_batch_norms(network: Any) -> None:
    """Moves each norm into the layer before it. One that reads the residual stream has no such layer, and stays."""
    for stages in (*network.blocks, network.scatter):
        for before, stage in itertools.pairwise(stages):
            layer, norm = before.layer, stage.norm
            gains = norm.weight / (norm.running_var + norm.eps).sqrt()
            rows = gains.repeat(len(layer.weight) // len(gains))
            layer.weight.mul_(rows.view(-1, *[1] * (layer.weight.ndim - 1)))
            layer.bias.copy_((layer.bias - norm.running_mean) * gains + norm.bias)
            stage.norm = nn.Identity()


def to_fp8(values: torch.Tensor) -> torch.Tensor:
    """Rounds to E4M3 and back, with one scale for each entry of the first axis."""
    largest = values.abs().amax(dim=list(range(1, values.ndim)), keepdim=True)
    scales = largest.clamp(min=1e-12) / torch.finfo(_FP8).max
    return (values / scales).to(_FP8).to(values.dtype) * scales


@torch.no_grad()
def emulate_fp8(network: nn.Module) -> None:
    """Rounds every layer's weights by output channel, and its inputs by shot. Sums stay in float32."""
    for layer in _layers(network):
        layer.weight.copy_(to_fp8(layer.weight))
        layer.register_forward_pre_hook(lambda _, inputs: to_fp8(inputs[0]))


def multiplications(network: Any) -> dict[str, int]:
    """Multiply-accumulates for one shot, by part. Norms, SiLU and pooling are left out, as in the paper."""
    facts = network.facts

    def count(module: nn.Module, places: int) -> int:
        return places * sum(layer.weight.numel() // (1 + isinstance(layer, TorusConv)) for layer in _layers(module))

    return {
        "blocks": count(network.blocks, facts["rounds"] * facts["sites"]),
        "scatter": count(network.scatter, facts["rounds"] * facts["data"]),
        "head": count(network.head, facts["observables"]),
    }
