"""The sum over matchings with no shortcuts. It is quick, and settles most shots."""

import numpy as np

from qecbench import njit
from qecbench_gnn.matching.tables import Tables
from qecbench_matching.events import ranked_events
from qecbench_matching.path_sums import PathSums, find
from qecbench_matching.sums import WINDOW, Workspace, band, matching_logit

_TELLING = 0.01  # a pair beyond the window matters if it weighs this share of its events' best options


@njit(inline="always")
def fill_weights(paths: PathSums, events: np.ndarray, count: int, weights: np.ndarray) -> None:
    for i in range(count):
        weights[i, 0, 0], weights[i, 0, 1] = paths.exits[events[i], 0], paths.exits[events[i], 1]
        for step in range(1, min(count - i, WINDOW + 1)):
            row = find(paths, events[i], events[i + step])
            for parity in range(2):
                weights[i, step, parity] = paths.sums[row, parity] if row >= 0 else 0.0


@njit()
def _outgrows_window(paths: PathSums, events: np.ndarray, count: int, weights: np.ndarray) -> bool:
    best = np.zeros(count)
    for i in range(count):
        for step in range(min(count - i, WINDOW + 1)):
            weight = weights[i, step, 0] + weights[i, step, 1]
            best[i], best[i + step] = max(best[i], weight), max(best[i + step], weight)
    place = np.full(len(paths.exits), -1)
    place[events[:count]] = np.arange(count)
    for i in range(count):
        for row in range(paths.starts[events[i]], paths.starts[events[i] + 1]):
            j = place[paths.neighbours[row]]
            if j > i + WINDOW and paths.sums[row, 0] + paths.sums[row, 1] > _TELLING * np.sqrt(best[i] * best[j]):
                return True
    return False


@njit(inline="always")
def plain_logit(
    paths: PathSums, events: np.ndarray, count: int, weights: np.ndarray, beam: int, space: Workspace
) -> tuple[float, float]:
    """One shot's logit, and what its sum lost. The loss is infinite if likely partners are over a window apart."""
    fill_weights(paths, events, count, weights)
    if count > WINDOW + 1 and _outgrows_window(paths, events, count, weights):
        return 0.0, np.inf
    return matching_logit(weights, count, beam, space)


@njit()
def plain_logits(detections: np.ndarray, tables: Tables, beam: int, space: Workspace) -> tuple[np.ndarray, np.ndarray]:
    logits, losses, paths, rank = np.empty(len(detections)), np.empty(len(detections)), tables.paths, tables.rank
    events, weights = np.empty(len(rank), dtype=np.int64), band(16)
    for shot in range(len(detections)):
        count = ranked_events(detections[shot], rank, events)
        if count > len(weights):
            weights = band(count)
        logits[shot], losses[shot] = plain_logit(paths, events, count, weights, beam, space)
    return logits, losses
