"""Pruning by activation sparsity, after Cicero et al., sections 4.2 and 5.2."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import torch

import qecbench
from qecbench_gnn.graphconv.network import GraphConvNetwork

SPARSE = 0.8  # a feature is sparse if it is zero at least this often
_RIDGE = 1e-6


@dataclasses.dataclass(frozen=True)
class LayerSparsity:
    """`zero_shares` has one entry an output feature; `multiplications` is per node."""

    zero_shares: np.ndarray
    multiplications: int

    @property
    def sparsity(self) -> float:
        return float(np.mean(self.zero_shares >= SPARSE))

    @property
    def avoidable(self) -> int:
        return round(self.sparsity * self.multiplications)


@torch.no_grad()
def activations(network: GraphConvNetwork, detections: np.ndarray) -> dict[str, torch.Tensor]:
    """Each layer's outputs over all the nodes, or for dense layers all the shots, that have events."""
    seen: dict[str, list[torch.Tensor]] = {}

    def tap(name: str, values: torch.Tensor) -> torch.Tensor:
        seen.setdefault(name, []).append(values)
        return values

    detections = detections[detections.any(axis=1)]
    if not len(detections):
        raise qecbench.InputError("no shot of this workload has a detection event. Use one with noise.")
    for start in range(0, len(detections), 256):
        network.plain_logits(detections[start : start + 256], tap)
    return {name: torch.cat(parts) for name, parts in seen.items()}


def measure_sparsity(network: GraphConvNetwork, outputs: dict[str, torch.Tensor]) -> list[LayerSparsity]:
    return [
        LayerSparsity((outputs[f"convs.{i}"] == 0).float().mean(dim=0).numpy(), 2 * conv.lin_root.weight.numel())
        for i, conv in enumerate(network.convs)
    ]


def layers_to_drop(layers: list[LayerSparsity], count: int | tuple[int, ...]) -> list[int]:
    """The named ones, or so many with the most avoidable multiplications. The first layer always stays."""
    if isinstance(count, tuple):
        if not set(count) <= set(range(1, len(layers))):
            raise qecbench.InputError(f"--drop takes GraphConv layers from 1 to {len(layers) - 1}.")
        return sorted(set(count))
    if count >= len(layers):
        raise qecbench.InputError(f"cannot drop {count} of {len(layers)} GraphConv layers. Lower --drop-layers.")
    return sorted(sorted(range(1, len(layers)), key=lambda index: (-layers[index].avoidable, -index))[:count])


@torch.no_grad()
def prune(
    network: GraphConvNetwork, outputs: dict[str, torch.Tensor], dropped: list[int], feature_share: float, rank: str
) -> GraphConvNetwork:
    """Drops the given layers, and a share of the last remaining layer's features.

    The remaining weights carry over. Where a layer loses the one that fed it, its weights absorb the
    least-squares map from its new inputs to its old ones, which gives retraining a good start.
    """
    widths = network.config["convs"]
    kept = [index for index in range(len(widths)) if index not in dropped]
    last = outputs[f"convs.{kept[-1]}"]
    if rank == "sparsity":
        worth = (last != 0).float().mean(dim=0)
    else:  # what a feature adds to the first dense layer
        reads = network.dense[0].weight @ _bridge(last, outputs[f"convs.{len(widths) - 1}"])
        worth = last.square().mean(dim=0).sqrt() * reads.norm(dim=0)
    count = max(1, round(len(worth) * (1 - feature_share)))
    features = worth.argsort(descending=True, stable=True)[:count].sort().values

    state = {name: tensor for name, tensor in network.state_dict().items() if not name.startswith("convs.")}
    for new, old in enumerate(kept):
        for name, tensor in network.convs[old].state_dict().items():
            if name.endswith("weight") and old - 1 in dropped:
                tensor = tensor @ _bridge(outputs[f"convs.{kept[new - 1]}"], outputs[f"convs.{old - 1}"])
            state[f"convs.{new}.{name}"] = tensor[features] if old == kept[-1] else tensor
    state["dense.0.weight"] = state["dense.0.weight"] @ _bridge(last[:, features], outputs[f"convs.{len(widths) - 1}"])
    pruned = network.with_widths([*(widths[index] for index in kept[:-1]), count])
    pruned.load_state_dict(state)
    return pruned


@torch.no_grad()
def narrow(network: GraphConvNetwork, outputs: dict[str, torch.Tensor], widths: Sequence[int]) -> GraphConvNetwork:
    """Keeps every layer, and in each the features that add most to the next.

    The next layer absorbs the least-squares map from the features that stay to all of them.
    """
    before = network.config["convs"]
    if len(widths) != len(before) or not all(0 < new <= old for new, old in zip(widths, before, strict=True)):
        raise qecbench.InputError(
            f"--widths needs one width for each GraphConv layer, from 1 to its present one: {before}."
        )
    state = dict(network.state_dict())
    for index, width in enumerate(widths):
        features = outputs[f"convs.{index}"]
        if width == before[index]:
            continue
        following = [f"convs.{index + 1}.lin_{part}.weight" for part in ("root", "rel")]
        readers = following if index + 1 < len(widths) else ["dense.0.weight"]
        worth = features.square().mean(dim=0).sqrt() * torch.cat([state[name] for name in readers]).norm(dim=0)
        kept = worth.argsort(descending=True, stable=True)[:width].sort().values
        for name in network.convs[index].state_dict():
            state[f"convs.{index}.{name}"] = state[f"convs.{index}.{name}"][kept]
        bridge = _bridge(features[:, kept], features)
        state |= {name: state[name] @ bridge for name in readers}
    narrowed = network.with_widths(list(widths))
    narrowed.load_state_dict(state)
    return narrowed


def _bridge(inputs: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    """The matrix M, targets × inputs, for which M x is closest to the target over all nodes."""
    x = inputs.double()
    gram = x.T @ x
    gram += torch.eye(len(gram)) * (_RIDGE * gram.diagonal().mean() + 1e-12)
    return torch.linalg.solve(gram, x.T @ targets.double()).T.float()


def multiplication_table(network: GraphConvNetwork) -> list[list[str]]:
    """The paper's tables 2 and 5: layer, inputs, outputs, multiplications. Aggregation is left out, as there."""
    lines = []
    for index, conv in enumerate(network.convs):
        outputs, inputs = conv.lin_root.weight.shape
        lines.append([f"GraphConv {index}", str(inputs), str(outputs), f"{2 * inputs * outputs:,} × n"])
    lines.append(["pool", str(outputs), str(outputs), str(outputs)])
    for index, layer in enumerate(network.dense):
        outputs, inputs = layer.weight.shape
        name = "Dense out" if index == len(network.dense) - 1 else f"Dense {index}"
        lines.append([name, str(inputs), str(outputs), f"{inputs * outputs:,}"])
    return lines
