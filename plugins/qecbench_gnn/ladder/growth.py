"""Growing a trained network into a larger shape that computes the same function."""

from typing import TypeVar

import torch

import qecbench
from qecbench_gnn.ladder.network import LadderNetwork

Grown = TypeVar("Grown", bound=LadderNetwork)


@torch.no_grad()
def grow(small: Grown, convs: list[int]) -> Grown:
    """New layers start as the identity. New features start random, and nothing reads them yet."""
    old = small.config["convs"]
    carried = old + [old[-1]] * (len(convs) - len(old))
    if len(convs) < len(old) or any(new < kept for new, kept in zip(convs, carried, strict=True)):
        raise qecbench.InputError(f"a network of widths {old} cannot grow into {convs}. 'qecbench prune' shrinks one.")
    large = small.with_widths(convs)
    source = small.state_dict()
    for name, tensor in large.state_dict().items():
        if name.startswith("convs."):
            rows = tensor[: carried[int(name.split(".")[1])]]
            rows.zero_()
            if name not in source and name.endswith("lin_root.weight"):
                rows[:, : len(rows)] = torch.eye(len(rows))
        elif name == "dense.0.weight":
            tensor.zero_()
        if name in source:
            tensor[tuple(map(slice, source[name].shape))] = source[name]
    return large
