"""The shots on which a row failed, drawn again from their seeds."""

from __future__ import annotations

import functools
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qecbench.errors import InputError
from qecbench.estimators.pairs import Side, shared_chunks
from qecbench.shots.chunks import chunk_at
from qecbench.shots.samplers import make_draw
from qecbench.shots.seeds import seed_stream
from qecbench.shots.sparse import SparseSampler
from qecbench.shots.weighted import WeightedSampler
from qecbench.store.header import Place, StoredRow
from qecbench.store.tally import Tally
from qecbench.workloads.workload import Shots, Workload


class FailedShot(NamedTuple):
    """`weight` is what it adds to the row's rate. `faults` are places in `Problem.faults`, if they are known."""

    seed: int
    number: int
    weight: float
    faults: np.ndarray | None


def failed_shots(
    workload: Workload, row: StoredRow, unless: StoredRow | None
) -> Iterator[tuple[Shots, list[FailedShot]]]:
    """Chunk by chunk. With `unless`, only the shots that that row decoded too, and did not fail on."""
    side, source = Side(row), _Source(workload, row.header.sampler)
    estimate = side.estimate()
    for place, rows in _chosen(side, Side(unless) if unless else None, workload.shots_key):
        shots, fault_sets = source.chunk(place, row.tallies[place], rows)
        weights = dict(zip(*(column.tolist() for column in side.shares(place, estimate)), strict=True))
        start = chunk_at(place[1], workload.problem.num_detectors).start
        described = zip(rows.tolist(), fault_sets, strict=True)
        yield shots, [FailedShot(place[0], start + own, weights.get(own, 0.0), faults) for own, faults in described]


def _chosen(side: Side, other: Side | None, shots_key: str) -> Iterator[tuple[Place, np.ndarray]]:
    places = side.stored.tallies if other is None else [own[0] for own in shared_chunks(side.stored, other.stored)]
    for place in sorted(places):
        rows = side.failures(place)[0]
        if other is not None and len(rows):
            decoded = _decoded_among(rows, side.stored.tallies[place], other, place, shots_key)
            rows = np.setdiff1d(decoded, other.failures(place)[0])
        if len(rows):
            yield place, rows


def _decoded_among(rows: np.ndarray, tally: Tally, other: Side, place: Place, shots_key: str) -> np.ndarray:
    """Those of a tally's failures that the other row is known to have been given."""
    theirs = other.stored.tallies[place]
    if other.is_thinned(place):
        return np.intersect1d(rows, other.answered(place)[0])
    if theirs.screen is not None:
        uniform = seed_stream("screening", place[0], shots_key, place[1]).random(theirs.shots)
        margins = tally.screen.failures if tally.screen and theirs.screen.threshold else []
        hard = [failure.shot for failure in margins if failure.margin < (theirs.screen.threshold or 0)]
        rows = np.intersect1d(rows, [*np.argsort(uniform)[: theirs.screen.sampled], *hard]).astype(int)
    return rows[rows < theirs.shots]


class _Source:
    """Draws a chunk as the run did, and holds it to the checksum that the run kept."""

    def __init__(self, workload: Workload, sampler: str) -> None:
        self._workload, self._sampler = workload, sampler

    @functools.cached_property
    def _sparse(self) -> SparseSampler:
        return SparseSampler(self._workload.true_problem.faults)

    @functools.cached_property
    def _weighted(self) -> WeightedSampler:
        return WeightedSampler(self._workload.true_problem)

    def chunk(self, place: Place, tally: Tally, rows: np.ndarray) -> tuple[Shots, list[np.ndarray | None]]:
        workload, is_weighted = self._workload, tally.weighing is not None
        chunk = chunk_at(place[1], workload.problem.num_detectors)
        rng = seed_stream("weighting" if is_weighted else "evaluation", place[0], workload.shots_key, chunk.index)
        fault_sets: list[np.ndarray | None] = [None] * len(rows)
        if workload.recorded is not None:
            shots = workload.recorded[chunk.start : chunk.start + chunk.size]
        elif self._sampler == "sparse":
            counts, indices = (self._weighted if is_weighted else self._sparse).draw_fault_sets(chunk.size, rng)
            shots, ends = self._sparse.symptoms(counts, indices), np.cumsum(counts)
            fault_sets = [_odd(indices[ends[row] - counts[row] : ends[row]]) for row in rows]
        else:
            shots = make_draw(workload, "stim")(chunk.size, rng)
        if zlib.crc32(shots.observables.tobytes()) != tally.checksum:
            raise InputError(
                f"the shots of {workload.name} come out differently here than in the run ({self._sampler}).\n"
                "Use the run's version of Stim, on the same kind of processor. 'report --runs' names both."
            )
        return shots[rows], fault_sets


def _odd(indices: np.ndarray) -> np.ndarray:
    """A fault that is drawn twice has not happened."""
    distinct, counts = np.unique(indices, return_counts=True)
    return distinct[counts % 2 == 1]
