"""The syndromes on which `qecbench fpga verify` compares a core with its reference."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

import qecbench

_BATCH, _BATCH_BITS = 20_000, 2**26
_PATIENCE = 2000  # batches to look through before making do with fewer syndromes


def shots_of_size(detectors: int, sizes: list[int], rng: np.random.Generator) -> np.ndarray:
    return qecbench.pack(np.array([rng.permutation(detectors) < size for size in sizes]).reshape(len(sizes), detectors))


def distinct(
    workload: qecbench.Workload, count: int, seed: int, keep: Callable[[qecbench.Shots], np.ndarray] | None = None
) -> np.ndarray:
    """As the workload gives them. `keep` gives a boolean for each shot."""
    found: dict[bytes, np.ndarray] = {}
    size = max(1, min(_BATCH, _BATCH_BITS // max(workload.problem.num_detectors, 1)))
    for batch in range(1 if workload.recorded is not None else _PATIENCE):
        if len(found) < count:
            shots = qecbench.sample(workload, size, seed=seed * _PATIENCE + batch)
            found |= {row.tobytes(): row.copy() for row in (shots[keep(shots)] if keep else shots).detections}
    return np.array(list(found.values())[:count], dtype=np.uint8).reshape(
        -1, qecbench.packed_size(workload.problem.num_detectors)
    )


def hard(workload: qecbench.Workload, count: int, seed: int) -> np.ndarray:
    """Half are weighted shots, which lie near a logical error. The others have random events, from one to all."""
    rng, detectors = np.random.default_rng(seed), workload.problem.num_detectors
    sizes = np.geomspace(1, max(detectors, 1), count - count // 2).round().astype(int).tolist()
    weighted = qecbench.WeightedSampler(workload.problem).sample(count // 2, rng).shots.detections
    shots = np.concatenate([weighted, shots_of_size(detectors, sizes, rng)])
    return shots[np.sort(np.unique(shots, axis=0, return_index=True)[1])]
