"""The GraphConv network of the full and the pruned GNN, in torch."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any, Literal, Self

import numpy as np
import torch
import torch.nn.functional as F
from torch import nn
from torch_geometric.nn import GraphConv, global_add_pool

import qecbench
from qecbench_gnn.graphconv import fit, graphs
from qecbench_gnn.graphconv.growth import grow
from qecbench_gnn.graphconv.shapes import DENSE, EMPTY_LOGIT, FULL, POOL_DIVISOR
from qecbench_gnn.graphconv.transfer import transfer
from qecbench_matching.dense import decoding_graph
from qecbench_matching.events import list_events
from qecbench_neural.geometry import layout
from qecbench_neural.network import Network

_EMBEDDING = 32


class GraphConvNetwork(Network):
    """GraphConv layers with ReLU, pooling, and a dense head that ends in one logit.

    `forward` is arranged for training speed. `reference` computes the same through torch_geometric.
    Imported weights may want `graphs.differenced` shots; `detectors` then counts the sites of that grid.
    """

    kind = "gnn"
    node_inputs: torch.Tensor
    base_edges: torch.Tensor
    edge_classes: torch.Tensor
    boundary_signs: torch.Tensor
    toggles: torch.Tensor
    convs: Any  # ModuleLists, whose items torch leaves untyped
    dense: Any

    def __init__(
        self,
        *,
        graph: str,
        convs: list[int],
        dense: list[int],
        neighbours: int,
        detectors: int,
        classes: int,
        layout: str,
        temperature: float = 1.0,
        differenced_detectors: int = 0,
    ) -> None:
        super().__init__(
            graph=graph, convs=convs, dense=dense, neighbours=neighbours, detectors=detectors, classes=classes,
            layout=layout, temperature=temperature, differenced_detectors=differenced_detectors,
        )  # fmt: skip
        learned = graph == "dem"
        self.register_buffer("node_inputs", torch.zeros(detectors, 7 if learned else 5))
        self.register_buffer("base_edges", torch.zeros(detectors, detectors))
        self.register_buffer("boundary_signs", torch.zeros(differenced_detectors or detectors, dtype=torch.int8))
        if differenced_detectors:
            self.register_buffer("toggles", torch.zeros(differenced_detectors, 2, dtype=torch.int32))
        if learned:
            self.register_buffer("edge_classes", torch.zeros(detectors, detectors, dtype=torch.int16))
            self.embed = nn.Sequential(nn.Linear(7, 64), nn.SiLU(), nn.Linear(64, _EMBEDDING))
            self.node_offsets = nn.Parameter(torch.zeros(detectors, _EMBEDDING))
            self.edge_gains = nn.Parameter(torch.zeros(classes))
        widths = [_EMBEDDING if learned else 5, *convs]
        self.convs = nn.ModuleList(GraphConv(a, b) for a, b in itertools.pairwise(widths))
        self.dense = nn.ModuleList(nn.Linear(a, b) for a, b in itertools.pairwise([convs[-1], *dense, 1]))

    @classmethod
    def create(  # type: ignore[override]
        cls,
        problem: qecbench.Problem,
        *,
        graph: str = "dem",
        convs: Sequence[int] = FULL,
        dense: Sequence[int] = DENSE,
        neighbours: int = 10,
    ) -> Self:
        if graph not in graphs.GRAPHS:
            raise qecbench.unknown_name("graph", graph, graphs.GRAPHS)
        if not convs or not all(type(width) is int and width > 0 for width in (*convs, *dense)):
            raise qecbench.InputError("convs and dense must list layer widths, which are whole numbers above 0.")
        decoding = decoding_graph(problem)
        classes = graphs.offset_classes(problem, decoding)
        network = cls(
            graph=graph,
            convs=list(convs),
            dense=list(dense),
            neighbours=neighbours if graph == "geometric" else 0,
            detectors=problem.num_detectors,
            classes=int(classes.max()) + 1,
            layout=layout(problem),
        )
        tables = (graphs.dem_tables if graph == "dem" else graphs.geometric_tables)(problem, decoding)
        network.node_inputs.copy_(torch.from_numpy(tables.nodes))
        network.base_edges.copy_(torch.from_numpy(tables.edges))
        network.boundary_signs.copy_(torch.from_numpy(fit.boundary_signs(problem)))
        if graph == "dem":
            network.edge_classes.copy_(torch.from_numpy(classes))
        return network

    def with_widths(self, convs: list[int]) -> Self:
        """An untrained network that differs from this one only in its GraphConv layers."""
        config: dict[str, Any] = {**self.config, "convs": convs}
        return type(self)(**config)

    def reshaped(self, **options: Any) -> Self:
        convs = list(options.pop("convs", self.config["convs"]))
        super().reshaped(**options)
        if convs == self.config["convs"]:
            return self
        large = self.with_widths(convs)
        grow(self.state_dict(), self.config["convs"], large.state_dict(), convs)
        return large

    def moved_to(self, problem: qecbench.Problem) -> Self:
        """On another detector layout the layers carry over, and the tables where the two have like places."""
        if self.config["layout"] == layout(problem) or self.config["differenced_detectors"]:
            return self
        moved = self.create(problem, **{name: self.config[name] for name in self.settings()})
        transfer(self.state_dict(), moved.state_dict())
        return moved

    def bind(self, problem: qecbench.Problem, scales: Sequence[float] = (1.0,)) -> None:
        if cause := fit.misfit(self.config, self.boundary_signs.cpu().numpy(), problem):
            raise qecbench.Unsupported(cause)

    def role(self, name: str, parameter: torch.Tensor) -> Literal["matrix", "table", "other"]:
        if name in ("node_offsets", "edge_gains"):
            return "table"
        return "other" if name.startswith("embed.0") else super().role(name, parameter)

    def node_table(self) -> torch.Tensor:
        if self.config["graph"] != "dem":
            return self.node_inputs
        with torch.autocast(self.device.type, enabled=False):
            return self.embed(self.node_inputs) + self.node_offsets

    def edge_table(self) -> torch.Tensor:
        if self.config["graph"] != "dem":
            return self.base_edges
        gains = self.edge_gains.exp().index_select(0, self.edge_classes.flatten().long())
        return self.base_edges * gains.view_as(self.base_edges)

    def derived_tensors(self) -> dict[str, torch.Tensor]:
        return {"nodes": self.node_table(), "edges": self.edge_table()}

    def _batch(self, detections: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, torch.Tensor]:
        """Each shot's first node, each node's detector, the edges' ends, and the edges' weights."""
        detectors = self.config["detectors"]
        if self.config["differenced_detectors"]:
            detections = graphs.differenced(detections, self.toggles.cpu().numpy(), detectors)
        starts, events = list_events(detections, detectors)
        ends = graphs.list_edges(starts, events, self.base_edges.cpu().numpy(), self.config["neighbours"])
        pairs = self.tensor(events[ends[0]] * detectors + events[ends[1]])
        return starts, events, ends, self.edge_table().flatten().index_select(0, pairs)

    def _pool_factors(self, counts: np.ndarray) -> torch.Tensor:
        divisors = np.full(len(counts), POOL_DIVISOR) if self.config["graph"] == "dem" else np.maximum(counts, 1)
        return self.tensor(1 / divisors.astype(np.float32))[:, None]

    def _head(self, pooled: torch.Tensor, counts: np.ndarray, tap: Callable[..., torch.Tensor]) -> torch.Tensor:
        x = pooled * self._pool_factors(counts)
        for index, layer in enumerate(self.dense[:-1]):
            x = tap(f"dense.{index}", layer(x).relu_())
        with torch.autocast(self.device.type, enabled=False):
            return torch.where(self.tensor(counts > 0)[:, None], self.dense[-1](x.float()), EMPTY_LOGIT)

    def forward(self, detections: np.ndarray, levels: np.ndarray) -> torch.Tensor:
        """Packs the graphs into equal bins, so that aggregation is one batched matrix product."""
        starts, events, ends, weights = self._batch(detections)
        counts = np.diff(starts)
        # Round shapes recur, and the matrix library compiles a kernel for each new one.
        size = -(-int(counts.max(initial=1)) // 16) * 16
        slots, bins = graphs.pack_bins(starts, size)
        bins += -bins % 4
        detector = np.zeros(bins * size, dtype=np.int64)
        detector[slots] = events
        places = self.tensor(slots[ends[0]] * size + slots[ends[1]] % size)
        kind = self.device.type
        dtype = torch.get_autocast_dtype(kind) if torch.is_autocast_enabled(kind) else weights.dtype
        adjacency = weights.new_zeros(bins * size * size).scatter(0, places, weights).to(dtype).view(bins, size, size)

        x = self.node_table().index_select(0, self.tensor(detector)).to(dtype)  # (bins × size) × features
        for conv in self.convs:
            summed = torch.bmm(adjacency, x.view(bins, size, -1)).view_as(x)
            own = F.linear(x, conv.lin_root.weight, conv.lin_rel.bias)
            x = own.addmm_(summed, conv.lin_rel.weight.to(dtype).T).relu_()

        # Pooling is one more aggregation, onto each graph's first slot.
        first = np.append(slots, 0)[starts[:-1]]
        members = x.new_zeros(bins * size * size)
        members[self.tensor(np.repeat(first, counts) * size + slots % size)] = 1
        pooled = torch.bmm(members.view(bins, size, size), x.view(bins, size, -1)).view_as(x)
        return self._head(pooled.index_select(0, self.tensor(first)), counts, _untouched)

    def plain_logits(
        self, detections: np.ndarray, tap: Callable[[str, torch.Tensor], torch.Tensor] | None = None
    ) -> torch.Tensor:
        """The logits by eager torch_geometric. `tap` sees, and may replace, each layer's activations."""
        tap = tap or _untouched
        starts, events, ends, weights = self._batch(detections)
        counts = np.diff(starts)
        x = tap("nodes", self.node_table()[self.tensor(events)])
        for index, conv in enumerate(self.convs):
            x = tap(f"convs.{index}", conv(x, self.tensor(ends), weights).relu())
        owner = self.tensor(np.repeat(np.arange(len(counts)), counts))
        return self._head(global_add_pool(x, owner, size=len(counts)), counts, tap)


def _untouched(name: str, activations: torch.Tensor) -> torch.Tensor:
    return activations
