"""Chains of faults along logical paths: drawing them, and how much likelier that makes any set of faults.

A path's score is the product over its edges of `gap + planted`, and each edge of a drawn path gets one of its faults
with the odds `planted` to `gap`. Faults are a Poisson process, so adding a chain to ordinary noise multiplies the
probability of a set x by S(x) / Z. Z is the sum of all scores. S is the same sum with, for `planted`, that times the
number of x's faults on the edge over the edge's rate. Each is one sweep over the edges.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np

from qecbench.shots.logical_paths import SINK, SOURCE, LogicalPaths

_BLOCK = 64  # shots that share a sweep, as the lanes of vector instructions
_CLOSING = 0.05  # the score of a loop's last step: most paths across a wall end far from where they began


class Setting(NamedTuple):
    """An edge with the rate λ has the scores `gap` × √λ and `planted` × √λ.

    A fault that also shows in another graph can mislead a decoder that reads both. It counts `linked` times its rate.
    The chain is added to noise whose rates are `scale` times the workload's.
    """

    gap: float
    planted: float
    linked: float = 1.0
    scale: float = 1.0


class _Slots(NamedTuple):
    """Each node's edges, in their order, one slot for each. A walk goes on from the slot after its edge's `twin`."""

    starts: np.ndarray
    edges: np.ndarray
    heads: np.ndarray
    twins: np.ndarray


class Chains:
    """Under several settings. `totals` holds Z for each, before the copies of the graph are evened out."""

    def __init__(self, paths: LogicalPaths, settings: Sequence[Setting]) -> None:
        self._ends, self._members, self._by_fault = paths.ends, paths.members, paths.members.T.tocsr()
        self._slots = _slots(paths.ends)
        gap_scales, planted_scales, linked, noise_scales = np.array(settings).T
        self._tilts = np.where(paths.linked[:, None], linked, 1.0)  # faults × settings
        tilted = self._tilts[paths.members.indices].T * paths.members.data
        self._cumulative = np.array([_sums_within_rows(paths.members.indptr, own) for own in tilted])
        rates = paths.members @ self._tilts
        roots = np.sqrt(np.maximum(rates, paths.rates[:, None]))
        gaps, planted = np.where(roots > 0, roots * gap_scales, _CLOSING), np.sqrt(rates) * planted_scales

        # Scores overrate some copies, such as those of loops. So each copy has at least half of an equal share.
        at_source = self._slots.edges[: self._slots.starts[SOURCE + 1]]
        scores = _slot_scores(self._ends, self._slots, gaps + planted)[: len(at_source)]
        sums = np.zeros((paths.copies.max() + 1, len(settings)))
        np.add.at(sums, paths.copies[at_source], scores)
        self.totals = sums.sum(axis=0)
        shares = (sums / self.totals + (sums > 0) / (sums > 0).sum(axis=0)) / 2
        factors = np.divide(shares, sums, out=np.zeros_like(sums), where=sums > 0)[paths.copies[at_source]]
        gaps[at_source] *= factors
        planted[at_source] *= factors

        self._gaps, self._gains = gaps, planted / np.where(rates > 0, rates * noise_scales, 1)
        self._odds = planted / np.maximum(gaps + planted, 1e-300)
        scores = _slot_scores(self._ends, self._slots, gaps + planted)
        self._tails = np.array([_sums_within_rows(self._slots.starts, column, True) for column in scores.T])

    def draw(self, settings: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """One chain for each of these indices of settings: the number of faults in each, and all their indices."""
        members = self._members.indptr, self._members.indices, self._cumulative
        return _draw(settings, self._slots, self._tails, self._odds, *members, rng)

    def ratios(self, counts: np.ndarray, indices: np.ndarray) -> np.ndarray:
        """S(x) / Z, as shots × settings."""
        by_fault = self._by_fault.indptr, self._by_fault.indices, self._tilts
        starts = np.concatenate(([0], np.cumsum(counts)))
        return _ratios(starts, indices, *by_fault, self._ends, self._gaps, self._gains, len(self._slots.starts) - 1)


def _slots(ends: np.ndarray) -> _Slots:
    order = np.argsort(ends.ravel(), kind="stable")
    starts = np.searchsorted(ends.ravel()[order], np.arange(ends.max() + 2))
    return _Slots(starts, order // 2, ends.ravel()[order ^ 1], np.argsort(order)[order ^ 1])


@numba.njit(cache=True)
def _sums_within_rows(starts: np.ndarray, values: np.ndarray, backwards: bool = False) -> np.ndarray:
    """One running sum over all rows would lose the rows with small values."""
    sums = values.copy()
    for row in range(len(starts) - 1):
        own = sums[starts[row] : starts[row + 1]]
        for step in range(1, len(own)):
            if backwards:
                own[-1 - step] += own[-step]
            else:
                own[step] += own[step - 1]
    return sums


def _slot_scores(ends: np.ndarray, slots: _Slots, scores: np.ndarray) -> np.ndarray:
    """For each slot and setting, the summed score of the paths to the sink that start with it."""
    onward, by_end = np.zeros((len(slots.starts) - 1, scores.shape[1])), np.zeros((len(ends), 2, scores.shape[1]))
    onward[SINK] = 1.0
    _sweep_back(ends, scores, onward, by_end)
    result: np.ndarray = by_end[slots.edges, (ends[slots.edges, 0] == slots.heads).astype(int)]
    return result


@numba.njit(cache=True)
def _sweep_back(ends: np.ndarray, scores: np.ndarray, onward: np.ndarray, by_end: np.ndarray) -> None:
    """Number by number, since Numba takes seconds to compile an assignment of arrays."""
    for edge in range(len(ends) - 1, -1, -1):
        for setting in range(scores.shape[1]):
            for side in range(2):
                if ends[edge, side] != SINK and ends[edge, 1 - side] != SOURCE:
                    by_end[edge, side, setting] = scores[edge, setting] * onward[ends[edge, 1 - side], setting]
            for side in range(2):
                onward[ends[edge, side], setting] += by_end[edge, side, setting]


@numba.njit(cache=True)
def _draw(
    settings: np.ndarray,
    slots: _Slots,
    tails: np.ndarray,
    odds: np.ndarray,
    member_starts: np.ndarray,
    members: np.ndarray,
    cumulative: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    counts, drawn = np.zeros(len(settings), dtype=np.int64), [np.int32(0) for _ in range(0)]
    starts, edges, heads, twins = slots
    for shot, setting in enumerate(settings):
        node, slot = SOURCE, 0
        while node != SINK:
            mark, end = rng.random() * tails[setting, slot], starts[node + 1]
            while end - slot > 1:
                middle = (slot + end) // 2
                slot, end = (middle, end) if tails[setting, middle] > mark else (slot, middle)
            edge, chance = edges[slot], rng.random()
            if chance < odds[edge, setting]:
                member, last = member_starts[edge], member_starts[edge + 1] - 1
                mark = chance / odds[edge, setting] * cumulative[setting, last]
                while member < last and cumulative[setting, member] <= mark:
                    member += 1
                drawn.append(np.int32(members[member]))
                counts[shot] += 1
            node, slot = heads[slot], twins[slot] + 1
    return counts, np.array(drawn, dtype=np.int32)


@numba.njit(cache=True)
def _ratios(
    starts: np.ndarray,
    indices: np.ndarray,
    edge_starts: np.ndarray,
    edges: np.ndarray,
    tilts: np.ndarray,
    ends: np.ndarray,
    gaps: np.ndarray,
    gains: np.ndarray,
    nodes: int,
) -> np.ndarray:
    """Few shots of a block have a fault on any one edge. So the sweep takes all alike, and then corrects those."""
    ratios, reached = np.empty((len(starts) - 1, gaps.shape[1])), np.empty((nodes, _BLOCK))
    for first in range(0, len(ratios), _BLOCK):
        own = starts[first : first + _BLOCK + 1]
        hit_starts, lanes, faults = _hits(own, indices, edge_starts, edges, len(ends))
        extra = np.empty((len(lanes), 2))
        for setting in range(gaps.shape[1]):
            reached[:] = 0.0
            reached[SOURCE] = 1.0
            for edge in range(len(ends)):
                one, other, gap = reached[ends[edge, 0]], reached[ends[edge, 1]], gaps[edge, setting]
                for hit in range(hit_starts[edge], hit_starts[edge + 1]):
                    gain = gains[edge, setting] * tilts[faults[hit], setting]
                    extra[hit, 0], extra[hit, 1] = gain * other[lanes[hit]], gain * one[lanes[hit]]
                for lane in range(len(one)):
                    here, there = one[lane], other[lane]
                    one[lane], other[lane] = here + gap * there, there + gap * here
                for hit in range(hit_starts[edge], hit_starts[edge + 1]):
                    one[lanes[hit]] += extra[hit, 0]
                    other[lanes[hit]] += extra[hit, 1]
            for lane in range(len(own) - 1):
                ratios[first + lane, setting] = reached[SINK, lane]
    return ratios


@numba.njit(cache=True)
def _hits(
    starts: np.ndarray, indices: np.ndarray, edge_starts: np.ndarray, edges: np.ndarray, size: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The faults of some shots, sorted by edge: where each edge's begin, and each one's shot and index."""
    places = np.zeros(size + 2, dtype=np.int64)
    for fault in indices[starts[0] : starts[-1]]:
        for k in range(edge_starts[fault], edge_starts[fault + 1]):
            places[edges[k] + 2] += 1
    for edge in range(1, len(places)):
        places[edge] += places[edge - 1]
    shots, faults = np.empty((2, places[-1]), dtype=np.int64)
    for shot in range(len(starts) - 1):
        for fault in indices[starts[shot] : starts[shot + 1]]:
            for k in range(edge_starts[fault], edge_starts[fault + 1]):
                place = places[edges[k] + 1]
                shots[place], faults[place], places[edges[k] + 1] = shot, fault, place + 1
    return places, shots, faults
