"""The syndromes on which `qecbench fpga verify` compares a core with its reference."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

import qecbench

_BATCH = 20_000
_PATIENCE = 2000  # batches to look through before making do with fewer syndromes
_COMPARED_AT_ONCE = 1000


def shots_of_size(detectors: int, sizes: list[int], rng: np.random.Generator) -> np.ndarray:
    return qecbench.pack(np.array([rng.permutation(detectors) < size for size in sizes]))


def distinct(
    workload: qecbench.Workload, count: int, seed: int, keep: Callable[[qecbench.Shots], np.ndarray] | None = None
) -> np.ndarray:
    """As the workload gives them. `keep` gives a boolean for each shot."""
    found: dict[bytes, np.ndarray] = {}
    for batch in range(1 if workload.recorded is not None else _PATIENCE):
        if len(found) < count:
            shots = qecbench.sample(workload, _BATCH, seed=seed * _PATIENCE + batch)
            found |= {row.tobytes(): row.copy() for row in (shots[keep(shots)] if keep else shots).detections}
    return np.array(list(found.values())[:count], dtype=np.uint8).reshape(
        -1, qecbench.packed_size(workload.problem.num_detectors)
    )


def compare_sampled(
    workload: qecbench.Workload,
    what: str,
    *,
    compare: Callable[[np.ndarray], object],
    predict: Callable[[np.ndarray], np.ndarray],
    syndromes: int,
    failures: int,
    seed: int,
) -> None:
    """`compare` simulates shots, and raises on any difference. `predict` gives the reference's flip for each."""

    def fails(shots: qecbench.Shots) -> np.ndarray:
        return predict(shots.detections) != shots.observables[:, 0]

    for count, keep, kind in ((syndromes, None, ""), (failures, fails, " that the reference gets wrong")):
        if count:
            chosen = distinct(workload, count, seed, keep)
            for start in range(0, len(chosen), _COMPARED_AT_ONCE):
                compare(chosen[start : start + _COMPARED_AT_ONCE])
            print(f"The {what} equals the reference's on {len(chosen):,} distinct syndromes{kind}.", flush=True)
