"""GraphConv layers over the nearest-neighbour graph of detection events, pooled into one vector."""

import itertools
from collections.abc import Sequence

import numpy as np
import torch
from torch import nn
from torch_geometric.nn import GraphConv, global_mean_pool

from qecbench import njit
from qecbench_neural.geometry import standardised


class EventGraph(nn.Module):
    """`features` has a row for each place where an event can be. An edge weighs 1 / (their largest difference)²."""

    inputs: torch.Tensor

    def __init__(self, features: np.ndarray, widths: Sequence[int], neighbours: int, standardise: bool) -> None:
        super().__init__()
        differences = np.abs(features[:, None] - features[None])
        self._distances, self._neighbours = (differences**2).sum(axis=2), neighbours
        self._weights = np.maximum(differences.max(axis=2), 1).astype(np.float32) ** -2
        inputs = standardised(features) if standardise else features
        self.register_buffer("inputs", torch.tensor(inputs, dtype=torch.float32), persistent=False)
        self.convs = nn.ModuleList(GraphConv(a, b) for a, b in itertools.pairwise([features.shape[1], *widths]))

    def forward(self, events: np.ndarray) -> torch.Tensor:
        """From zeros and ones, graphs × places, to graphs × the last width. Equal graphs are computed once."""
        packed = np.packbits(events, axis=1)
        _, distinct, inverse = np.unique(packed.view(f"V{packed.shape[1]}")[:, 0], True, True)
        graph, place = np.nonzero(events[distinct])
        starts = np.searchsorted(graph, np.arange(len(distinct) + 1))
        ends = _nearest(starts, np.ascontiguousarray(place), self._distances, self._neighbours)
        arrays = place, graph, inverse, ends, self._weights[place[ends[0]], place[ends[1]]]
        places, graphs, copies, edges, weights = (torch.from_numpy(a).to(self.inputs.device) for a in arrays)
        x = self.inputs[places]
        for conv in self.convs:
            x = conv(x, edges, weights).relu_()
        return global_mean_pool(x, graphs, size=len(distinct)).index_select(0, copies)


@njit()
def _nearest(starts: np.ndarray, places: np.ndarray, distances: np.ndarray, neighbours: int) -> np.ndarray:
    """2 × edges, sender then receiver: each node hears its nearest. Ties go to the earlier place."""
    counts = starts[1:] - starts[:-1]
    ends, found = np.empty((2, (counts * np.minimum(counts - 1, neighbours)).sum()), dtype=np.int64), 0
    for graph in range(len(counts)):
        members = places[starts[graph] : starts[graph + 1]]
        for node in range(len(members)):
            for other in np.argsort(distances[members[node]][members], kind="mergesort")[1 : neighbours + 1]:
                ends[0, found], ends[1, found] = starts[graph] + other, starts[graph] + node
                found += 1
    return ends
