"""The tables of an experiment that repeats itself, with one period standing for the whole bulk."""

from __future__ import annotations

import numpy as np

import qecbench
from qecbench_fpga.beam_matching import periods
from qecbench_fpga.beam_matching.sizes import Sizes
from qecbench_fpga.beam_matching.tables import Tables, build_tables
from qecbench_matching.edges import Edges

_NEAR = 40  # units of cost: half of the longest way to the boundary
_TOLERANCE = 4  # units. Sums over paths are a little smaller near the start and the end of time


def tables_by_phase(problem: qecbench.Problem, sizes: Sizes) -> tuple[periods.Cycle, list[Tables]]:
    """For each observable. If no period can stand for the bulk, every round is a phase."""
    sample = periods.repeating(problem)
    if sample is not None:
        every = _tables(sample, sizes)
        if all(_period_stands_for_the_bulk(tables, sample) for tables in every):
            return sample.cycle, [_only(tables, sample.kept) for tables in every]
    sample = periods.whole(problem)
    return sample.cycle, _tables(sample, sizes)


def _tables(sample: periods.Sample, sizes: Sizes) -> list[Tables]:
    edges = Edges.of(sample.problem)
    return [build_tables(sample, edges, index, sizes) for index in range(sample.problem.num_observables)]


def _period_stands_for_the_bulk(tables: Tables, sample: periods.Sample) -> bool:
    """It does not if, for one, the nodes of the first rounds lie in other places than those of the bulk."""
    own = tables.pairs.reshape(len(sample.rounds), -1).astype(np.int64)
    kept = own[sample.kept[sample.cycle.phases(len(sample.rounds))]]
    near = own >> 1 <= _NEAR
    return bool(np.all(np.abs((own >> 1) - (kept >> 1))[near] <= _TOLERANCE))


def _only(tables: Tables, rounds: np.ndarray) -> Tables:
    """These rounds become the phases."""
    shifts = (rounds - np.arange(len(rounds))) * tables.stride
    rows = (rounds[:, None] * tables.stride + np.arange(tables.stride)).ravel()
    first, last = tables.first_detectors[rounds], tables.first_detectors[rounds + 1]
    detectors = _ranges(first, last)
    first_witness, last_witness = tables.witness_starts[first], tables.witness_starts[last]
    witnesses = _ranges(first_witness, last_witness)
    nodes = tables.node_of[detectors]
    return Tables(
        np.cumsum([0, *(last - first)]),
        np.where(nodes < 0, -1, nodes - np.repeat(shifts, last - first)),
        tables.pairs[rows],
        tables.exits[rows],
        np.cumsum([0, *np.diff(tables.witness_starts)[detectors]]),
        tables.earlier_ends[witnesses],
        tables.ends[witnesses] - np.repeat(shifts, last_witness - first_witness)[:, None],
        tables.crossings[witnesses],
        tables.shortcut_exits[witnesses],
        tables.stride,
        int(np.count_nonzero(rounds < tables.waiting_phases)),
    )


def _ranges(starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    return np.concatenate([np.arange(start, stop) for start, stop in zip(starts, stops, strict=True)])
