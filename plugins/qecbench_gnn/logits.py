"""From log-likelihood ratios to predictions."""

from __future__ import annotations

from typing import Any

import numpy as np

import qecbench


def predictions(log_odds: np.ndarray, **fields: Any) -> qecbench.Predictions:
    """A ratio above zero predicts a flip of the one observable."""
    return qecbench.Predictions((log_odds > 0).view(np.uint8)[:, None], 1 / (1 + np.exp(-np.abs(log_odds))), **fields)
