"""The paths through a graphlike model along which faults can flip an observable unseen.

An edge is the trace of some faults on one decoding graph. For each observable and each graph that holds it, a copy
of the graph is joined to a source and a sink, so that a path from one to the other is a logical operator.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

from qecbench.workloads.decomposition import Decomposition
from qecbench.workloads.faults import Faults
from qecbench.workloads.problem import Problem

SOURCE, SINK = 0, 1
_BOUNDARY = -1
_PAIRINGS = np.array([[[0, 1], [2, 3]], [[0, 2], [1, 3]], [[0, 3], [1, 2]]])
_WHOLE_FAULT_VOTES = 1e6  # the flips of a fault that also reaches another graph may belong to that one
_RARE = 0.01  # of the edges, and of their rate: an edge this far below all but so many is an outlier


@dataclasses.dataclass(frozen=True, eq=False)
class LogicalPaths:
    """All the copies as one graph. A path takes its edges in the order in which they are listed.

    Attributes:
        ends: Edges × 2.
        copies: Each edge's copy.
        rates: Each edge's summed rate. It is 0 for an edge that only closes a loop.
        members: Edges × faults, with the rate of each fault that a chain can put on the edge.
        linked: For each fault, whether it lies on more than one edge.
        stray: The faults that no chain can be relied on to hold: hyperedges, those that flip other observables than
            their edges do, and those on edges that are far rarer than the rest.
    """

    ends: np.ndarray
    copies: np.ndarray
    rates: np.ndarray
    members: scipy.sparse.csr_matrix
    linked: np.ndarray
    stray: np.ndarray


class _Edges(NamedTuple):
    """The edges of all decoding graphs. `flips` is edges × observables, and `members` is edges × faults."""

    ends: np.ndarray
    graphs: np.ndarray
    flips: scipy.sparse.csc_matrix
    members: scipy.sparse.csr_matrix
    rates: np.ndarray


class _Copy(NamedTuple):
    """`edges` says which of the model's edges each one stands for, and is -1 for one that only closes a loop."""

    ends: np.ndarray
    edges: np.ndarray


def logical_paths(problem: Problem, rates: np.ndarray) -> LogicalPaths:
    """`rates` are those of `problem.faults`."""
    edges = _edges(problem, rates)
    parts, nodes = [(edges.ends[:0], edges.graphs[:0], edges.rates[:0], edges.members[:0])], 0
    for number, copy in enumerate(_copies(edges)):
        pairs, own_rates, own = _ordered(copy, edges)
        parts.append((np.where(pairs > SINK, pairs + nodes, pairs), np.full(len(pairs), number), own_rates, own))
        nodes += pairs.max(initial=SINK) - SINK
    *columns, members = zip(*parts, strict=True)
    ends, copies, edge_rates = map(np.concatenate, columns)
    joined, linked = scipy.sparse.vstack(members, format="csr"), edges.members.getnnz(axis=0) > 1
    return LogicalPaths(ends, copies, edge_rates, joined, linked, _stray(problem, edges, joined, edge_rates))


def _graphs_of_detectors(problem: Problem) -> np.ndarray:
    """A part with over two detectors joins nothing, so that one rare burst does not make two graphs one."""
    parts, size = Decomposition.from_dem(problem.dem), problem.num_detectors
    first = parts.detector_starts[:-1][np.diff(parts.detector_starts) == 2]
    pairs = parts.detectors[first], parts.detectors[first + 1]
    links = scipy.sparse.coo_matrix((np.ones(len(first)), pairs), shape=(size, size))
    return scipy.sparse.csgraph.connected_components(links, directed=False)[1]


def _edges(problem: Problem, rates: np.ndarray) -> _Edges:
    """An edge flips what most of its faults flip."""
    faults, graphs = problem.faults, _graphs_of_detectors(problem)
    owners, traces = _traces(faults, graphs)
    simple = traces[:, 2] == _BOUNDARY
    keys, edges = np.unique(_keys(traces[simple, :2]), return_inverse=True)
    ends, own = np.column_stack([keys >> 32, (keys & 0xFFFFFFFF) - 1]), owners[simple]

    shape, whole = (len(keys), len(faults)), np.bincount(owners)[own] == 1
    votes = scipy.sparse.csr_matrix((rates[own] * np.where(whole, _WHOLE_FAULT_VOTES, 1), (edges, own)), shape=shape)
    shares = scipy.sparse.diags(1 / votes.sum(axis=1).A1) @ votes @ faults.observable_matrix().T

    split, halves = _halves(traces[~simple], keys, np.bincount(edges, rates[own]))
    edges, own = np.append(edges, halves), np.append(own, np.repeat(owners[~simple][split], 2))
    members = scipy.sparse.csr_matrix((rates[own], (edges, own)), shape=shape)
    return _Edges(ends, graphs[ends[:, 0]], (shares > 0.5).tocsc(), members, members.sum(axis=1).A1)


def _traces(faults: Faults, graphs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each fault's detectors in each graph, if there are at most four: the faults, and rows padded with boundaries."""
    owners = np.repeat(np.arange(len(faults), dtype=np.int64), np.diff(faults.detector_starts))
    keys = owners << 32 | graphs[faults.detectors]
    order = np.argsort(keys, kind="stable")
    keys, first, counts = np.unique(keys[order], return_index=True, return_counts=True)
    detectors = faults.detectors[order].astype(np.int64).take(first[:, None] + np.arange(4), mode="clip")
    return keys[counts <= 4] >> 32, np.where(np.arange(4) < counts[:, None], detectors, _BOUNDARY)[counts <= 4]


def _keys(ends: np.ndarray) -> np.ndarray:
    return ends[..., 0] << 32 | ends[..., 1] + 1


def _halves(traces: np.ndarray, keys: np.ndarray, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which of these traces are two known edges, and the likeliest two of each. Gates can make two graphs one."""
    if not len(keys):
        return np.zeros(len(traces), dtype=bool), keys
    wanted = _keys(traces[:, _PAIRINGS])
    found = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    likelihoods = (rates[found] * (keys[found] == wanted)).prod(axis=2)
    split = likelihoods.any(axis=1)
    return split, found[np.arange(len(traces)), likelihoods.argmax(axis=1)][split].ravel()


def _copies(edges: _Edges) -> Iterator[_Copy]:
    for observable in range(edges.flips.shape[1]):
        flips = edges.flips[:, observable].toarray().ravel()
        for graph in np.unique(edges.graphs[flips]):
            own = np.flatnonzero(edges.graphs == graph)
            yield from _copies_of_graph(own, edges.ends[own], flips[own], edges.rates[own])


def _copies_of_graph(own: np.ndarray, ends: np.ndarray, flips: np.ndarray, rates: np.ndarray) -> Iterator[_Copy]:
    """One for the paths from boundary to boundary, and one for closed loops, as far as the graph has them.

    The flips are moved to the boundary edges, which then fall into two sides. Any that cannot be moved form a wall
    that every logical loop crosses. A loop starts across the wall, and may end anywhere on its other side.
    """
    detectors = np.unique(ends[ends != _BOUNDARY])
    first, second = (np.searchsorted(detectors, ends) + SINK + 1).T
    inner, size = ends[:, 1] != _BOUNDARY, len(detectors) + SINK + 1
    parity = _parities(first[inner], second[inner], flips[inner], rates[inner], size)
    moved = flips ^ parity[first] ^ (parity[second] & inner)
    flips = moved if moved[inner].sum() < flips[inner].sum() else flips  # a straight wall is the better one
    wall, plain = inner & flips, inner & ~flips

    if flips[~inner].any() and not flips[~inner].all():
        yield _Copy(np.column_stack([first, np.where(inner, second, flips)])[~wall], own[~wall])
    if wall.any():
        beside = np.isin(np.arange(size), [first[wall], second[wall]])
        near = inner & beside[first] & beside[second]
        swapped = _parities(first[near], second[near], flips[near], rates[near], size)[first[wall]]
        starts, stops = np.where(swapped, [second[wall], first[wall]], [first[wall], second[wall]])
        pairs = [[starts, np.full(len(starts), SOURCE)], [first[plain], second[plain]], [stops, 0 * stops + SINK]]
        yield _Copy(np.hstack(pairs).T, np.concatenate([own[wall], own[plain], np.full(len(stops), -1)]))


def _parities(first: np.ndarray, second: np.ndarray, flips: np.ndarray, rates: np.ndarray, size: int) -> np.ndarray:
    """For each node, whether the flips on its way to a root are odd. The ways keep to likely edges."""
    costs = _symmetric(first, second, np.ceil(rates.max(initial=0) / rates), size)
    roots = np.unique(scipy.sparse.csgraph.connected_components(costs, directed=False)[1], return_index=True)[1]
    parents = scipy.sparse.csgraph.dijkstra(costs, indices=roots, min_only=True, return_predecessors=True)[1]
    parents[roots] = roots
    odd = _symmetric(first, second, flips.astype(float), size)[np.arange(size), parents].A1 > 0
    while (parents != parents[parents]).any():
        odd, parents = odd ^ odd[parents], parents[parents]
    return odd


def _symmetric(first: np.ndarray, second: np.ndarray, values: np.ndarray, size: int) -> scipy.sparse.csr_matrix:
    half = scipy.sparse.csr_matrix((values, (first, second)), shape=(size, size))
    return half + half.T


def _ordered(copy: _Copy, edges: _Edges) -> tuple[np.ndarray, np.ndarray, scipy.sparse.csr_matrix]:
    """Its ends, rates and members, from source to sink. Parallel edges are merged, and those on no path left out."""
    ends, merged = np.unique(np.sort(copy.ends, axis=1), axis=0, return_inverse=True)
    real, shape = copy.edges >= 0, (len(ends), len(edges.ends))
    merging = scipy.sparse.csr_matrix((np.ones(real.sum()), (merged.ravel()[real], copy.edges[real])), shape=shape)
    rates = merging @ edges.rates
    # Whole costs give the same order on every processor.
    costs = np.ceil(-16 * np.log(np.where(rates > 0, rates, 1).clip(max=0.5)))
    graph = _symmetric(ends[:, 0], ends[:, 1], costs, ends.max() + 1)
    from_source, to_sink = scipy.sparse.csgraph.dijkstra(graph, indices=[SOURCE, SINK])
    kept = np.flatnonzero(np.isfinite(from_source + to_sink)[ends[:, 1]])
    places = (from_source[ends[kept]] - to_sink[ends[kept]]).sum(axis=1)
    stages = np.select([ends[kept, 0] == SOURCE, ends[kept, 0] == SINK], [0, 2], 1)
    order = kept[np.lexsort((places, stages))]
    detours = (from_source + to_sink)[ends[order]].sum(axis=1)
    return ends[order], rates[order], _once_each(merging[order] @ edges.members, detours)


def _once_each(members: scipy.sparse.csr_matrix, detours: np.ndarray) -> scipy.sparse.csr_matrix:
    """The weights are exact only if no path holds a fault twice. It stays on the edge that is nearer a short path."""
    entries = members.tocoo()
    order = np.lexsort((entries.row, detours[entries.row], entries.col))
    kept = order[np.unique(entries.col[order], return_index=True)[1]]
    return scipy.sparse.csr_matrix((entries.data[kept], (entries.row[kept], entries.col[kept])), shape=members.shape)


def _stray(problem: Problem, edges: _Edges, members: scipy.sparse.csr_matrix, rates: np.ndarray) -> np.ndarray:
    faults, edges_of = problem.faults, (edges.members > 0).T.astype(int)
    stray = edges_of @ (edges.ends != _BOUNDARY).sum(axis=1) < np.diff(faults.detector_starts)
    differences = (edges_of @ edges.flips.astype(int) - faults.observable_matrix().T).tocoo()
    stray[differences.row[differences.data % 2 == 1]] = True
    if rates.any():
        stray[members[rates < _RARE * np.quantile(rates[rates > 0], _RARE, method="higher")].indices] = True
    return np.flatnonzero(stray)
