"""The sum over matchings for given weights, with its derivative by the logarithm of each."""

import numpy as np

from qecbench import njit
from qecbench_matching.sums import MAX_LOGIT, WINDOW, Workspace, band, matching_logit, matching_shares


@njit()
def weighted_logits(
    counts: np.ndarray,
    pair_weights: np.ndarray,
    beam: int,
    space: Workspace,
    with_gradient: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Logits from given weights, which list each shot's pairs (i, j) for i <= j <= i + WINDOW, row by row."""
    logits, gradients = np.empty(len(counts)), np.zeros_like(pair_weights)
    most = counts.max() if len(counts) else 0
    weights = band(most)
    shares = np.empty((2, most, WINDOW + 1, 2))
    start = 0
    for shot, count in enumerate(counts):
        cursor = start
        for i in range(count):
            for step in range(min(count - i, WINDOW + 1)):
                weights[i, step, 0], weights[i, step, 1] = pair_weights[cursor, 0], pair_weights[cursor, 1]
                cursor += 1
        if not with_gradient:
            logits[shot], _ = matching_logit(weights, count, beam, space)
        else:
            logits[shot], _ = matching_shares(weights, count, beam, space, shares)
            for i in range(count if abs(logits[shot]) < MAX_LOGIT else 0):
                for step in range(min(count - i, WINDOW + 1)):
                    for parity in range(2):
                        gradients[start, parity] = shares[1, i, step, parity] - shares[0, i, step, parity]
                    start += 1
        start = cursor
    return logits, gradients
