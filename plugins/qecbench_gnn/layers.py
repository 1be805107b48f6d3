"""What the two matching networks share."""

import numpy as np
from torch import nn

_BATCH_EVENTS = 2**13  # bounds the memory of inference


def mlp(inputs: int, hidden: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, outputs))


def unclear_batches(detections: np.ndarray, unclear: np.ndarray) -> list[np.ndarray]:
    """The indices of the `unclear` shots, in batches of a bounded number of events."""
    if not len(rows := np.flatnonzero(unclear)):
        return []
    events = np.cumsum(np.bitwise_count(detections[rows]).sum(axis=1))
    return np.split(rows, np.flatnonzero(np.diff(events // _BATCH_EVENTS)) + 1)
