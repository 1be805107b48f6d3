"""Seed streams. Different purposes never share random numbers, whatever the user's seeds are."""

from typing import Literal

import numpy as np

Purpose = Literal[
    "evaluation", "timing", "rare-event", "training", "validation", "calibration", "screening", "weighting", "thinning"
]

# Stored results depend on these numbers.
_STREAMS = {"evaluation": 0, "timing": 1, "rare-event": 2, "training": 3, "validation": 4, "calibration": 5}
_STREAMS |= {"screening": 6, "weighting": 7, "thinning": 8}


def seed_stream(purpose: Purpose, seed: int, workload_key: str, *indices: int) -> np.random.Generator:
    """The generator for one piece of work, such as a chunk of evaluation shots or a training step."""
    path = (_STREAMS[purpose], int(workload_key, 16), *indices)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=path))
