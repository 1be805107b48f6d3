"""Carrying a network's learned tables to another detector layout, as a start for training there."""

import numpy as np
import scipy.spatial
import torch

from qecbench_gnn.graphconv.graphs import offset_codes

State = dict[str, torch.Tensor]

_FLAGS, _POSITION = slice(0, 2), slice(2, 5)  # columns of the node inputs


@torch.no_grad()
def transfer(old: State, new: State) -> None:
    """Fills the state dictionary `new` from `old`, a network of the same widths.

    If their observables lie along different axes, as in the x and z bases, the new one's x and y are exchanged.
    """
    for name, tensor in old.items():
        if name.startswith(("embed.", "convs.", "dense.")):
            new[name].copy_(tensor)
    if _observable_axis(old) != _observable_axis(new):
        new["node_inputs"][:, [2, 3]] = new["node_inputs"][:, [3, 2]]
    if "edge_gains" in old:
        new["node_offsets"].copy_(old["node_offsets"][scipy.spatial.KDTree(_places(old)).query(_places(new))[1]])
        gains = dict(zip(_class_codes(old), old["edge_gains"].tolist(), strict=True))
        new["edge_gains"].copy_(torch.tensor([gains.get(code, 0.0) for code in _class_codes(new)]))


def _observable_axis(state: State) -> int:
    """0 or 1: the axis along which the boundary that flips is furthest from the centre."""
    flipping = state["node_inputs"][state["boundary_signs"] > 0, 2:4]
    return int(flipping.sum(dim=0).abs().argmax())


def _places(state: State) -> np.ndarray:
    """Points among which the two decoding graphs lie far apart."""
    nodes = state["node_inputs"].numpy()
    return np.hstack([100 * nodes[:, _FLAGS], nodes[:, _POSITION]])


def _class_codes(state: State) -> list[int]:
    """The lattice offset of each class of edges. The node inputs hold the positions, though rescaled."""
    nodes, sites = state["node_inputs"].numpy(), []
    for column in nodes[:, _POSITION].T:
        step = np.diff(np.unique(column.round(4))).min(initial=np.inf)
        sites.append(np.round((column - column.min()) / step).astype(np.int64))
    codes = np.zeros(len(state["edge_gains"]), dtype=np.int64)
    codes[state["edge_classes"].numpy()] = offset_codes(np.column_stack(sites), nodes[:, 0] > 0)
    return codes.tolist()
