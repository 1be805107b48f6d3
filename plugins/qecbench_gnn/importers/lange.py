"""The published checkpoints of Lange et al. (LangeMoritz/GNN_decoder), as GraphConv networks."""

from pathlib import Path

import numpy as np
import torch

import qecbench
from qecbench_gnn.graphconv.fit import boundary_signs
from qecbench_gnn.graphconv.network import GraphConvNetwork
from qecbench_gnn.importers.gnn_gru import read_weights, wrong_layers
from qecbench_neural.geometry import layout, positions


def import_lange(path: Path, problem: qecbench.Problem, *, neighbours: int, difference: bool) -> GraphConvNetwork:
    """`problem` is the rotated surface code circuit that the weights were trained on.

    That project's features are [is X, is Z, y/2, x/2, t], and an edge weighs 1 / (largest difference)².
    """
    weights = _read(path)
    sites = positions(problem).round().astype(np.int64)
    nodes, toggles = sites, None
    if difference:
        last = sites[:, 2].max()
        grid = [(x, y, t) for t in range(last + 1) for x, y in np.unique(sites[:, :2], axis=0).tolist()]
        index = {site: number for number, site in enumerate(grid)}
        nodes = np.array(grid)
        toggles = [[index[x, y, t], index.get((x, y, t + 1), -1)] for x, y, t in sites.tolist()]
    is_x = (nodes[:, 0] + nodes[:, 1]) % 2
    farthest = np.abs(nodes[:, None] - nodes[None]).max(axis=2)
    state = {
        "node_inputs": torch.tensor(np.column_stack([is_x, 1 - is_x, nodes[:, 1], nodes[:, 0], nodes[:, 2]])),
        "base_edges": torch.tensor((farthest > 0) / np.maximum(farthest, 1) ** 2),
        "boundary_signs": torch.tensor(boundary_signs(problem)),
    } | ({} if toggles is None else {"toggles": torch.tensor(toggles)})
    try:
        for number in range(7):
            for part in ("lin_root.weight", "lin_rel.weight", "lin_rel.bias"):
                state[f"convs.{number}.{part}"] = weights[f"graph{number + 1}.{part}"]
        for number in range(4):
            for part in ("weight", "bias"):
                state[f"dense.{number}.{part}"] = weights[f"lin{number + 1}.{part}"]
        network = GraphConvNetwork(
            graph="geometric",
            convs=[len(state[f"convs.{number}.lin_rel.bias"]) for number in range(7)],
            dense=[len(state[f"dense.{number}.bias"]) for number in range(3)],
            neighbours=neighbours,
            detectors=len(nodes),
            classes=0,
            layout=layout(problem),
            differenced_detectors=len(sites) if difference else 0,
        )
        network.load_state_dict(state)
    except (KeyError, RuntimeError, TypeError) as error:
        raise wrong_layers(path, "graph1 to graph7 on five features and lin1 to lin4", error) from None
    return network


def _read(path: Path) -> dict[str, torch.Tensor]:
    content = read_weights(path)
    if not isinstance(content, dict) or not isinstance(content.get("model"), dict):
        raise qecbench.InputError(f"{path} has no 'model' entry, so it is not one of that project's checkpoints.")
    return content["model"]
