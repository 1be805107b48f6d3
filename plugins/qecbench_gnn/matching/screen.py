"""The sharp screen: the confidence of `gnn-matching`, which reads both decoding graphs."""

from __future__ import annotations

from typing import TYPE_CHECKING

import qecbench
from qecbench_gnn.matching.decoder import MatchingGnn

if TYPE_CHECKING:
    import numpy as np

_SUREST = 1e-15


class NetworkScreen(qecbench.Screen):
    sharp = True

    def __init__(self, problem: qecbench.Problem) -> None:
        self._decoder = MatchingGnn(problem)

    def margins(self, shots: qecbench.Shots) -> np.ndarray:
        import numpy as np

        answers = self._decoder.decode(shots.detections)
        assert answers.confidence is not None
        sure = answers.confidence.clip(_SUREST, 1 - _SUREST)
        log_odds = np.log(sure / (1 - sure))
        return np.where((answers.observables == shots.observables).all(axis=1), log_odds, -np.abs(log_odds))
