"""`qecbench fpga verify`: a core against its reference."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import qecbench
from qecbench_fpga.debugging import syndromes
from qecbench_fpga.rtl_decoder import RtlDecoder
from qecbench_fpga.simulation.toolchain import ShotError

_BATCH, _BATCH_BYTES = 1000, 2**20
_MOST_FAULTS = 3  # of each kind of shot. Each ends a simulation, and a hang takes the whole of the watchdog's cycles


class Amounts(NamedTuple):
    ordinary: int
    hard: int
    failures: int  # of the reference


def compare(
    workload: qecbench.Workload, core: RtlDecoder, reference: qecbench.Decoder, amounts: Amounts, seed: int
) -> np.ndarray:
    """Prints what it finds. Returns the shots on which the core differs or hangs, the smallest first."""
    wrong, lines = [], []
    for shots, kind in _shots(workload, reference, amounts, seed):
        differing, faults, compared = _compare(core, reference, shots)
        wrong += [*differing, *(shot for shot, _ in faults)]
        verdict = f"differs from the reference's on {len(differing):,} of" if differing else "equals the reference's on"
        lines += [f"The answer {verdict} {compared:,} {kind}."] * bool(compared)
        lines += [f"On one of the {kind}, {cause}." for _, cause in faults]
    if not wrong:
        try:
            print(core.describe_cycles(seed))
        except ShotError as error:
            wrong.append(error.detections)
            lines.append(f"On a shot of random events, {error.cause}.")
    print("\n".join(lines), flush=True)
    found = np.unique(
        np.array(wrong, np.uint8).reshape(-1, qecbench.packed_size(workload.problem.num_detectors)), axis=0
    )
    return found[np.argsort(np.bitwise_count(found).sum(axis=1), kind="stable")]


def _shots(
    workload: qecbench.Workload, reference: qecbench.Decoder, amounts: Amounts, seed: int
) -> Iterator[tuple[np.ndarray, str]]:
    def fails(shots: qecbench.Shots) -> np.ndarray:
        return np.any(reference.decode(shots.detections).observables != shots.observables, axis=1)

    if amounts.ordinary:
        yield syndromes.distinct(workload, amounts.ordinary, seed), "distinct syndromes"
    if amounts.hard:
        yield syndromes.hard(workload, amounts.hard, seed), "hard shots"
    if amounts.failures:
        chosen = syndromes.distinct(workload, amounts.failures, seed, fails)
        yield chosen, "distinct syndromes that the reference gets wrong"


def _compare(
    core: RtlDecoder, reference: qecbench.Decoder, shots: np.ndarray
) -> tuple[list[np.ndarray], list[tuple[np.ndarray, str]], int]:
    """The shots that differ; those that end the simulation, with the cause; and how many were compared."""
    differing, faults, compared = [], list[tuple[np.ndarray, str]](), 0
    size = max(1, min(_BATCH, _BATCH_BYTES // max(shots.shape[1], 1)))
    waiting = [shots[start : start + size] for start in range(0, len(shots), size)]
    while waiting and len(faults) < _MOST_FAULTS:
        batch = waiting.pop(0)
        try:
            answers = core.decode(batch).observables
        except ShotError as error:
            faults.append((batch[error.shot], error.cause))
            waiting[:0] = filter(len, [batch[: error.shot], batch[error.shot + 1 :]])
        else:
            differing += list(batch[(answers != reference.decode(batch).observables).any(axis=1)])
            compared += len(batch)
    return differing, faults, compared


def large_shot(workload: qecbench.Workload, seed: int) -> np.ndarray:
    detectors = workload.problem.num_detectors
    return syndromes.shots_of_size(detectors, [detectors // 16 + 2], np.random.default_rng(seed))


def save(shots: np.ndarray, folder: Path, name: str) -> Path:
    """In Stim's b8 format, under a name that no file has yet."""
    folder.mkdir(parents=True, exist_ok=True)
    stem = re.sub(r"[^\w-]", "_", name)
    names = (folder / f"{stem}-wrong-{number}.b8" for number in itertools.count(1))
    path = next(path for path in names if not path.exists())
    path.write_bytes(shots.tobytes())
    return path
