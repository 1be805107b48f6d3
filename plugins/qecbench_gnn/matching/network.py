"""The network: a correction to the logarithm of each of the two sums over matchings, starting from zero.

The sums are wrong where paths crowd each other, above all where two of them take the shortcuts of one witness.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import torch
from torch import nn

import qecbench
from qecbench_gnn.layers import mlp
from qecbench_gnn.matching import explanations, inference
from qecbench_gnn.matching.explanations import Explanations, explain
from qecbench_gnn.matching.plain import plain_logits
from qecbench_gnn.matching.tables import build_tables
from qecbench_matching.edges import Edges
from qecbench_matching.heaviest import sides
from qecbench_matching.sums import BEAM, FINE, workspace
from qecbench_neural.network import Network


def _gathered(values: torch.Tensor, places: torch.Tensor, size: int) -> torch.Tensor:
    return values.new_zeros(size, values.shape[1]).index_add(0, places, values)


def _sent_to_ends(values: torch.Tensor, ends: torch.Tensor, size: int) -> torch.Tensor:
    return _gathered(values, ends[:, 0], size) + _gathered(values, ends[:, 1], size)


def _at_ends(events: torch.Tensor, ends: torch.Tensor) -> torch.Tensor:
    return events.index_select(0, ends[:, 0]) + events.index_select(0, ends[:, 1])


class _MessageRound(nn.Module):
    """Options and witnesses speak in proportion to their probabilities."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.event = mlp(3 * width, width, width)
        self.witness = mlp(3 * width + 1, width, width)
        self.option = mlp(3 * width, width, width)

    def forward(self, states: list[torch.Tensor], graph: Any) -> list[torch.Tensor]:
        events, witnesses, options = states  # each nodes × width
        likely_options, likely_witnesses = options * graph.options[:, :1], witnesses * graph.witnesses[:, :1]
        option_ends, witness_ends = graph.option_places[:, 1:], graph.witness_events
        from_options = _sent_to_ends(likely_options, option_ends, len(events))
        from_witnesses = _sent_to_ends(likely_witnesses, witness_ends, len(events))
        events = events + self.event(torch.cat([events, from_options, from_witnesses], dim=1))

        user, used, shares = graph.uses[:, 0], graph.uses[:, 1], graph.use_shares[:, None]
        demands = torch.cat([likely_options, graph.options[:, :1]], dim=1).index_select(0, user) * shares
        at_ends = _at_ends(events, witness_ends)
        demand = _gathered(demands, used, len(witnesses))
        witnesses = witnesses + self.witness(torch.cat([witnesses, at_ends, demand], dim=1))

        support = _gathered(witnesses.index_select(0, used) * shares, user, len(options))
        at_ends = _at_ends(events, option_ends)
        return [events, witnesses, options + self.option(torch.cat([options, at_ends, support], dim=1))]


class MatchingNetwork(Network):
    """Each observable is decoded by itself, with the same weights."""

    kind = "gnn-matching-general"
    labels_planted_shots = True

    def __init__(self, *, width: int, rounds: int) -> None:
        super().__init__(width=width, rounds=rounds)
        sizes = explanations.EVENT_FEATURES, explanations.WITNESS_FEATURES, explanations.OPTION_FEATURES
        self.embed = nn.ModuleList(mlp(size, width, width) for size in sizes)
        self.rounds = nn.ModuleList(_MessageRound(width) for _ in range(rounds))
        self.correction = mlp(width, width, 1)
        for parameter in self.correction[2].parameters():
            nn.init.zeros_(parameter)

    @classmethod
    def create(cls, problem: qecbench.Problem, *, width: int = 32, rounds: int = 2) -> Self:  # type: ignore[override]
        return cls(width=width, rounds=rounds)

    def bind(self, problem: qecbench.Problem, scales: Sequence[float] = (1.0,), beam: int = BEAM) -> None:
        edges, observables = Edges.of(problem), range(problem.num_observables)
        self._tables = [[build_tables(problem, edges, index, scale) for index in observables] for scale in scales]
        found = (sides(edges, flips) for flips in edges.observables.T)
        self._sides = [np.zeros(0, dtype=np.int64) if own is None else own for own in found]
        self._problem, self._beam, self._space = problem, beam, workspace(beam, FINE)

    def _logits(self, detections: np.ndarray, level: int, observable: int) -> torch.Tensor:
        arrays = explain(detections, self._tables[level][observable], self._beam, self._space)
        graph: Any = Explanations(*map(self.tensor, arrays))  # type: ignore[arg-type]
        features = graph.events, graph.witnesses, graph.options
        states = [embed(rows) for embed, rows in zip(self.embed, features, strict=True)]
        for message_round in self.rounds:
            states = message_round(states, graph)
        corrections = self.correction(states[2]).float() * graph.options[:, :1]
        even, odd = _gathered(corrections, graph.option_places[:, 0], 2 * len(detections)).view(-1, 2).T
        return graph.logits.float() + odd - even

    def forward(self, detections: np.ndarray, levels: np.ndarray) -> torch.Tensor:
        logits = torch.zeros(len(detections), self._problem.num_observables, device=self.device)
        for level in np.unique(levels).tolist():
            rows = np.flatnonzero(levels == level)
            for observable in range(self._problem.num_observables):
                logits[self.tensor(rows), observable] = self._logits(detections[rows], level, observable)
        return logits

    def native_path(self) -> qecbench.NativePath:
        """Inference with a copy of the weights as they are now."""
        pairs, round_of = zip(self._tables[0], self._sides, strict=True), self._problem.timeline.round_of
        observables = [inference.Observable(tables, own, round_of) for tables, own in pairs]
        tensors = {name: tensor.cpu().numpy() for name, tensor in self.state_dict().items()}
        return inference.native_path(self._problem, observables, tensors, self._beam)

    def log_odds(self, detections: np.ndarray) -> np.ndarray:
        log_odds: np.ndarray = self.native_path()(detections)[-1]
        return log_odds

    def margins(self, detections: np.ndarray, level: int) -> np.ndarray:
        logits = [plain_logits(detections, tables, self._beam, self._space)[0] for tables in self._tables[level]]
        return np.abs(logits).min(axis=0)
