"""An error model as a matching graph should hold it, however its errors were split into parts.

Matching libraries ignore a hyperedge that is not decomposed, drop a part with no detector, and give parallel edges
the observables of whichever comes first. Stim also writes some edges as two boundary edges.
"""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Callable

import numpy as np
import stim

from qecbench.errors import Unsupported
from qecbench.workloads.decomposition import Decomposition, Symptom, rewritten_model
from qecbench.workloads.faults import combined

Changes = dict[int, tuple[float, list[Symptom]]]

# Stim's splits hold up to half of a boundary edge's probability in ordinary circuits, where they do no harm.
_MOST_OF_AN_EDGE = 0.6


def graphlike_model(
    dem: stim.DetectorErrorModel, *, regrouped: bool = False, parallel_edges: bool = False
) -> stim.DetectorErrorModel:
    """The model that a matching decoder should be given. It is `dem` itself if nothing needs changing.

    The observables of a part with no detector move to another part. A fault that is an edge stays whole, if its split
    parts would make up most of a boundary edge. A part flips the observables that its edge flips by itself, where
    the other parts can make up for that. Of parallel edges with different observables, the likeliest real one stays.

    Args:
        dem: A model whose errors are decomposed into parts of at most two detectors.
        regrouped: Also join the parts of an error that lie in one decoding graph, where they then form an edge.
            What is left apart is then a true correlation between graphs, which is what correlated matching expects.
        parallel_edges: Keep them all, for a decoder that can weigh them.

    Raises:
        Unsupported: If a part has more than two detectors.
    """
    short = Decomposition.from_dem(dem, shortened=True)
    sizes = np.diff(short.detector_starts)[short.probabilities[short.owners] > 0]
    if sizes.max(initial=0) > 2:
        raise Unsupported(f"not matchable: a fault flips {sizes.max()} detectors, and is not decomposed into edges")
    steps: list[Callable[[Decomposition], Changes]] = [_without_repeats, _without_undetected_parts, _with_edges_whole]
    steps += [_with_parts_as_edges]
    steps += [_regrouped] if regrouped else []
    steps += [] if parallel_edges else [_without_parallel_edges]
    for step in steps:
        if step(short):
            dem = rewritten_model(dem, step(Decomposition.from_dem(dem)))
            short = Decomposition.from_dem(dem, shortened=True)
    return dem


def has_conflicting_parts(dem: stim.DetectorErrorModel) -> bool:
    """Whether a part of a decomposed error flips other observables than a fault between the same detectors does."""
    errors = Decomposition.from_dem(dem, shortened=True)
    return bool(_likeliest_alone(errors)[1].any())


def observable_graphs(dem: stim.DetectorErrorModel) -> np.ndarray:
    """One boolean per detector: whether a chain of parts joins it to one that flips an observable."""
    from qecbench.workloads.symptoms import components

    errors = Decomposition.from_dem(dem)
    graphs = components(errors.detector_starts, errors.detectors, dem.num_detectors)
    flipping = (np.diff(errors.observable_starts) > 0) & (np.diff(errors.detector_starts) > 0)
    return np.isin(graphs, graphs[errors.detectors[errors.detector_starts[:-1][flipping]]])


def _edges(errors: Decomposition) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each part's edge; and each edge's first part and probability. Observables tell edges apart."""
    from qecbench.workloads.symptoms import merge_equal

    table = errors.detector_starts, errors.detectors, errors.observable_starts, errors.observables
    return merge_equal(errors.probabilities[errors.owners], table)


def _per_error(errors: Decomposition, values: np.ndarray) -> np.ndarray:
    return np.bincount(errors.owners, values, minlength=len(errors.probabilities))


def _without_repeats(errors: Decomposition) -> Changes:
    chosen = range(len(errors.probabilities)) if errors.repeats_targets else ()
    return {error: (errors.probabilities[error], errors.parts(error)) for error in chosen}


def _without_undetected_parts(errors: Decomposition) -> Changes:
    sizes = np.diff(errors.detector_starts)
    changes: Changes = {}
    for error in np.flatnonzero(_per_error(errors, (sizes == 0) | (sizes > 2))).tolist():
        parts = errors.parts(error)
        seen = [part for part in parts if part[0]] if errors.probabilities[error] else []
        moved = [combined([seen[0], *(part for part in parts if not part[0])])] if seen else []
        changes[error] = errors.probabilities[error], moved + seen[1:]
    return changes


def _with_edges_whole(errors: Decomposition) -> Changes:
    """Which errors are split edges is read from their whole symptoms, so parts may also share a detector."""
    owners, sizes = errors.owners, np.diff(errors.detector_starts)
    pairs, times = np.unique(np.repeat(owners, sizes).astype(np.int64) << 32 | errors.detectors, return_counts=True)
    whole_sizes = np.bincount(pairs[times % 2 == 1] >> 32, minlength=len(errors.probabilities))
    split = (np.diff(errors.part_starts) > 1) & (whole_sizes <= 2)
    edges, weights = _edges(errors)[0], errors.probabilities[owners]
    mostly_split = np.bincount(edges, weights * split[owners]) > _MOST_OF_AN_EDGE * np.bincount(edges, weights)
    chosen = np.flatnonzero(split & (_per_error(errors, mostly_split[edges]) > 0)).tolist()
    wholes = {error: combined(errors.parts(error)) for error in chosen}
    return {error: (errors.probabilities[error], [whole] if whole[0] else []) for error, whole in wholes.items()}


def _likeliest_alone(errors: Decomposition) -> tuple[np.ndarray, np.ndarray]:
    """For each part, a part that is the likeliest whole error between its detectors, or -1; and whether they conflict.

    They do if the part is one of several, and no whole error is the same as it.
    """
    edges, members, _ = _edges(errors)
    is_whole = (np.diff(errors.part_starts) == 1)[errors.owners]
    alone = np.bincount(edges, errors.probabilities[errors.owners] * is_whole, minlength=len(members))
    ends = _ends(errors)[members]
    best = np.full(len(members), -1)
    by_likelihood = np.argsort(alone, kind="stable")
    by_likelihood = by_likelihood[alone[by_likelihood] > 0]
    best[ends[by_likelihood]] = members[by_likelihood]  # the last that is written stays
    return best[ends[edges]], (best[ends[edges]] >= 0) & (alone[edges] == 0) & ~is_whole


def _with_parts_as_edges(errors: Decomposition) -> Changes:
    """Which part of an error holds an observable is arbitrary, and many such parts could outvote a real edge."""
    likeliest, conflicts = _likeliest_alone(errors)
    owners, changes = errors.owners, {}
    for error in np.unique(owners[conflicts]).tolist():
        parts, first = errors.parts(error), errors.part_starts[error]
        moved = [errors.parts(owners[likeliest[k]])[0] if conflicts[k] else part for k, part in enumerate(parts, first)]
        left_over = (), combined([*parts, *moved])[1]
        if free := [place for place in range(len(parts)) if likeliest[first + place] < 0]:
            moved[free[0]], left_over = combined([moved[free[0]], left_over]), ((), ())
        if not left_over[1]:
            changes[error] = errors.probabilities[error], moved
    return changes


def _ends(errors: Decomposition) -> np.ndarray:
    """For each part, a number that is the same for parts with the same detectors."""
    return _edges(dataclasses.replace(errors, observable_starts=np.zeros_like(errors.observable_starts)))[0]


def _regrouped(errors: Decomposition) -> Changes:
    from qecbench.workloads.symptoms import components

    graphs = components(errors.detector_starts, errors.detectors, errors.detectors.max(initial=0) + 1)
    own_graphs = graphs[errors.detectors[errors.detector_starts[:-1]]]
    pairs, times = np.unique(errors.owners.astype(np.int64) << 32 | own_graphs, return_counts=True)
    changes: Changes = {}
    for error in np.unique(pairs[times > 1] >> 32).tolist():
        groups, parts = collections.defaultdict(list), []
        for part in errors.parts(error):
            groups[graphs[part[0][0]]].append(part)
        for group in groups.values():
            parts += [combined(group)] if 0 < len(combined(group)[0]) <= 2 else group
        if parts != errors.parts(error):
            changes[error] = errors.probabilities[error], parts
    return changes


def _without_parallel_edges(errors: Decomposition) -> Changes:
    edges, members, probabilities = _edges(errors)
    ends = _ends(errors)[members]
    order = np.lexsort((-probabilities, _likeliest_alone(errors)[1][members], ends))
    outweighed = np.zeros(len(members), dtype=bool)
    outweighed[order[1:]] = np.diff(ends[order]) == 0
    dropped, changes = outweighed[edges], {}
    for error in np.unique(errors.owners[dropped]).tolist():
        parts = enumerate(errors.parts(error), errors.part_starts[error])
        changes[error] = errors.probabilities[error], [part for place, part in parts if not dropped[place]]
    return changes
