"""The network: corrections to the log weight of each pair and boundary, starting from zero."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
import torch
from torch import nn

import qecbench
from qecbench_gnn.dense_matching.gradients import weighted_logits
from qecbench_gnn.dense_matching.graphs import OFFSETS, build_graphs
from qecbench_gnn.dense_matching.tables import NODE_FEATURES, DenseTables, edge_shapes, log_feature
from qecbench_gnn.layers import mlp, unclear_batches
from qecbench_matching.dense import decoding_graph
from qecbench_matching.events import list_events
from qecbench_matching.sums import BEAM, CROWDED, WINDOW
from qecbench_neural.geometry import count_sites, layout
from qecbench_neural.network import Network

CLEAR_MARGIN = 14.0  # past this untrained |logit| the corrections are not computed
_MAX_CORRECTION = 12.0
_CROWDED_LOGIT = 1.0  # the most that a sum which has lost too much may claim


class _MessageRound(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.receiver, self.sender = nn.Linear(width, width), nn.Linear(width, width, bias=False)
        self.offsets = nn.Parameter(0.3 * torch.randn(2 * OFFSETS, width))
        self.coupling = nn.Parameter(0.5 * torch.randn(1, width))
        self.update = mlp(2 * width, width, width)

    def forward(
        self, states: torch.Tensor, links: torch.Tensor, couplings: torch.Tensor
    ) -> tuple[torch.Tensor, torch.Tensor]:
        receiver, sender, offset = links
        messages = self.receiver(states).index_select(0, receiver) + self.sender(states).index_select(0, sender)
        messages = torch.addmm(messages + self.offsets.index_select(0, offset), couplings, self.coupling).relu()
        heard = torch.zeros_like(states).index_add(0, receiver, messages)
        return states + self.update(torch.cat([states, heard / 2], dim=1)), messages


class DenseMatchingNetwork(Network):
    kind = "gnn-matching"
    labels_planted_shots = True

    def __init__(self, *, width: int, layout: str, edge_shapes: list[str], sites: int) -> None:
        super().__init__(width=width, layout=layout, edge_shapes=edge_shapes, sites=sites)
        self.embed = mlp(NODE_FEATURES, width, width)
        self.rounds = nn.ModuleList([_MessageRound(width), _MessageRound(width)])
        self.first, self.second = nn.Linear(width, 2 * width), nn.Linear(width, 2 * width, bias=False)
        self.shared = nn.Linear(width + 2, 2 * width, bias=False)
        self.offsets = nn.Parameter(0.3 * torch.randn(OFFSETS, 2 * width))
        self.pair, self.boundary = mlp(2 * width, width, 2), mlp(2 * width + 2, 2 * width, 2)
        for parameter in (*self.pair[2].parameters(), *self.boundary[2].parameters()):
            nn.init.zeros_(parameter)

    @classmethod
    def create(cls, problem: qecbench.Problem, *, width: int = 32) -> Self:  # type: ignore[override]
        return cls(width=width, **cls.describe(problem))

    @staticmethod
    def describe(problem: qecbench.Problem) -> dict[str, Any]:
        """What decides whether trained weights carry over to a problem."""
        shapes = edge_shapes(decoding_graph(problem), problem)
        return {"layout": layout(problem), "edge_shapes": shapes, "sites": count_sites(problem)}

    def bind(self, problem: qecbench.Problem, scales: Sequence[float] = (1.0,), beam: int = BEAM) -> None:
        self._problem, self._tables = problem, DenseTables(problem, scales, beam)

    def role(self, name: str, parameter: torch.Tensor) -> Literal["matrix", "table", "other"]:
        if name.endswith("offsets"):
            return "table"
        return "matrix" if parameter.ndim == 2 and min(parameter.shape) > 2 else "other"

    def forward(self, detections: np.ndarray, levels: np.ndarray) -> torch.Tensor:
        tables = self._tables
        starts, events = list_events(detections, len(tables.rank))
        counts, links, pairs, triples = build_graphs(starts, events, tables.rank, tables.sites)
        level = np.repeat(levels, np.diff(starts))
        couplings = self.tensor(tables.couplings[level[links[0]], events[links[0]], events[links[1]], None])
        sums = tables.sums[level[pairs[0]], events[pairs[0]], events[pairs[1]]]  # pairs × parity

        states = self.embed(self.tensor(tables.features[level, events]))  # nodes × width
        for message_round in self.rounds:
            states, messages = message_round(states, self.tensor(links), couplings)

        # An event of the other decoding graph that both ends hear is what carries the X-Z correlation.
        pair, to_first, to_second = self.tensor(triples)
        products = messages.index_select(0, to_first) * messages.index_select(0, to_second)
        shared = products.new_zeros(len(sums), products.shape[1]).index_add(0, pair, products)
        evidence = torch.cat([shared / 2, self.tensor(log_feature(sums))], dim=1)
        first, second, offset = self.tensor(pairs)
        hidden = self.first(states).index_select(0, first) + self.second(states).index_select(0, second)
        corrections = self.pair((hidden + self.shared(evidence) + self.offsets.index_select(0, offset)).relu())
        alone = self.tensor(np.flatnonzero(pairs[0] == pairs[1]))
        to_boundary = self.boundary(torch.cat([states[first[alone]], evidence[alone]], dim=1))
        corrections = corrections.index_copy(0, alone, to_boundary).float()
        corrections = _MAX_CORRECTION * torch.tanh(corrections / _MAX_CORRECTION)
        return _MatchingSum.apply(corrections, sums, counts, tables)[:, None]

    def log_odds(self, detections: np.ndarray) -> np.ndarray:
        return self.judged(detections)[0]

    def judged(self, detections: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log odds, and whether each shot was too crowded for the sum."""
        logits, losses = self._tables.untrained_logits(detections)
        for rows in unclear_batches(detections, np.abs(logits) < CLEAR_MARGIN):
            with torch.inference_mode():
                logits[rows] = self(detections[rows], np.zeros_like(rows))[:, 0].cpu().numpy()
        crowded = losses > CROWDED
        logits[crowded] = logits[crowded].clip(-_CROWDED_LOGIT, _CROWDED_LOGIT)
        return logits[:, None], crowded

    def margins(self, detections: np.ndarray, level: int) -> np.ndarray:
        return np.abs(self._tables.untrained_logits(detections, level)[0])


class _MatchingSum(torch.autograd.Function):
    """The sum over matchings as a layer. It runs on the CPU, whatever the network's device."""

    @staticmethod
    def forward(
        ctx: Any, corrections: torch.Tensor, sums: np.ndarray, counts: np.ndarray, tables: DenseTables
    ) -> torch.Tensor:
        weights = sums * np.exp(corrections.detach().cpu().numpy())
        logits, ctx.gradients = weighted_logits(counts, weights, tables.beam, tables.space, ctx.needs_input_grad[0])
        ctx.counts = counts
        return torch.from_numpy(logits).float().to(corrections.device)

    @staticmethod
    def backward(ctx: Any, *outputs: torch.Tensor) -> tuple[torch.Tensor, None, None, None]:
        (output,) = outputs
        beyond = np.maximum(ctx.counts - WINDOW - 1, 0)
        pairs = (ctx.counts * (ctx.counts + 1) - beyond * (beyond + 1)) // 2
        gradients = ctx.gradients * np.repeat(output.cpu().numpy(), pairs)[:, None]
        return torch.from_numpy(gradients).float().to(output.device), None, None, None
