"""The screen for matchable problems: the untrained sum over matchings, which takes about a microsecond per shot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import qecbench

if TYPE_CHECKING:
    import numpy as np

_BEAM = 32


class MatchingScreen(qecbench.Screen):
    def __init__(self, problem: qecbench.Problem) -> None:
        from qecbench_matching.dense import decoding_graph
        from qecbench_matching.edges import time_ranks
        from qecbench_matching.sums import workspace

        graph = decoding_graph(problem)
        self._rank, self._sums, self._space = time_ranks(problem, graph.primary), graph.path_sums(), workspace(_BEAM)
        self._graph = qecbench.pack(graph.primary[None])

    def margins(self, shots: qecbench.Shots) -> np.ndarray:
        from qecbench_matching.dense import dense_logits

        logits, _ = dense_logits(shots.detections & self._graph, self._rank, self._sums, _BEAM, self._space)
        return logits * (2.0 * shots.observables[:, 0] - 1)
