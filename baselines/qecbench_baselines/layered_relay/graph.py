"""The graph on which `layered-relay` passes messages.

A fault has a half in each basis. The variables are the distinct halves, and a detector checks only those of its own
basis. A fault with two halves is a *link* between them. This is the graph of GARI (arXiv:2510.14060), with each of
its extra checks folded into its half. Where faults do not split, there is one side, whose variables are the faults.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse

import qecbench
from qecbench_baselines.bases import Bases

LARGEST = 127  # of a byte
TYPICAL_COST = 16  # in a byte's steps. It leaves room for a belief that is eight times as strong
_LINK_PENALTY = 0.6  # in nats. It damps what the sides tell each other
WEIGHT_STEPS = 256  # to a bit
_NEVER = 1e-30


class Graph(NamedTuple):
    """Side 0 comes first among the variables and the checks. It is empty in a plain graph.

    A *cost* is a log-likelihood ratio in the steps of the messages. A *weight* is the same in finer steps.

    Attributes:
        side_variables: Where each side's variables start, and their number.
        side_checks: The same for the checks.
        first_tested: The checks from this one on must hold in a solution: those of the sides that flip observables.
        detectors: Each check's detector.
        check_starts: Check `c` has the variables `check_variables[check_starts[c]:check_starts[c + 1]]`.
        costs: For each variable, that of the fault that has no other half.
        link_starts: Variable `v` has the links `link_starts[v]` to `link_starts[v + 1]`.
        partners: Each link's variable on the other side.
        places: Each link's place among its partner's links. Those from `LARGEST` on share that number.
        flips: Each variable's observables, bit-packed.
        salts: Two random bytes for each variable, from which its memory strengths are made.
        keys: A random number for each variable, by which solutions are told apart.
    """

    side_variables: np.ndarray
    side_checks: np.ndarray
    first_tested: int
    detectors: np.ndarray
    check_starts: np.ndarray
    check_variables: np.ndarray
    costs: np.ndarray
    weights: np.ndarray
    link_starts: np.ndarray
    partners: np.ndarray
    places: np.ndarray
    link_costs: np.ndarray
    link_weights: np.ndarray
    flips: np.ndarray
    salts: np.ndarray
    keys: np.ndarray


def build_graph(faults: qecbench.Faults, problem: qecbench.Problem, rng: np.random.Generator) -> Graph:
    """Every fault must flip a detector, and have a probability of at most a half."""
    (other, other_halves), (own, own_halves) = _sides(faults, problem)
    count = len(other) + len(own)
    halves = np.stack([other_halves, np.where(own_halves < 0, -1, own_halves + len(other))])
    is_link = (halves >= 0).all(axis=0)
    alone = np.bincount(halves[:, ~is_link].max(axis=0), faults.probabilities[~is_link], count)

    # Each link stands twice, once for each of its ends.
    ends, chances = halves[:, is_link].ravel(), np.tile(faults.probabilities[is_link], 2)
    order = np.argsort(ends, kind="stable")
    link_starts = np.concatenate([[0], np.cumsum(np.bincount(ends, minlength=count))])
    places = np.argsort(order) - link_starts[ends]
    opposite = np.roll(np.arange(len(ends)), len(ends) // 2)[order]

    checks = scipy.sparse.block_diag([other.check_matrix(), own.check_matrix()], format="csr")
    rows = np.flatnonzero(np.diff(checks.indptr))
    checks, other_checks = checks[rows].sorted_indices(), int(np.sum(rows < faults.num_detectors))
    steps = TYPICAL_COST / max(np.average(_nats(own.probabilities), weights=own.probabilities), 1.0)
    observables = scipy.sparse.hstack([other.observable_matrix(), own.observable_matrix()])
    return Graph(
        side_variables=np.array([0, len(other), count]),
        side_checks=np.array([0, other_checks, len(rows)]),
        first_tested=0 if len(other.observables) else other_checks,
        detectors=rows % faults.num_detectors,
        check_starts=checks.indptr.astype(np.uint32),
        check_variables=checks.indices.astype(np.uint32),
        costs=_bytes(steps * _nats(alone)),
        weights=_weights(alone),
        link_starts=link_starts.astype(np.uint32),
        partners=ends[opposite].astype(np.uint32),
        places=_bytes(places[opposite]),
        link_costs=_bytes(steps * (_nats(chances[order]) + _LINK_PENALTY)),
        link_weights=_weights(chances[order]),
        flips=np.ascontiguousarray(qecbench.pack(observables.T.toarray())),
        salts=rng.integers(-128, 128, size=(count, 2), dtype=np.int8),
        keys=rng.integers(2**63, size=count),
    )


def _sides(faults: qecbench.Faults, problem: qecbench.Problem) -> list[tuple[qecbench.Faults, np.ndarray]]:
    """Each side's halves, and each fault's place among them."""

    def split(detectors: np.ndarray, observables: np.ndarray) -> list[tuple[qecbench.Faults, np.ndarray]]:
        return [faults.restricted(~detectors, ~observables), faults.restricted(detectors, observables)]

    bases = Bases.of(faults, problem)
    if len(bases.flips) and not problem.heralds:
        names = np.unique(bases.flips[:, 0])
        if np.isin(bases.of_detectors, [-1, *names]).all():  # every basis flips an observable
            names = names[:1]
        observables = bases.flips[np.isin(bases.flips[:, 0], names), 1]
        sides = split(np.isin(bases.of_detectors, names), np.isin(np.arange(faults.num_observables), observables))
        if all(np.diff(halves.detector_starts).all() for halves, _ in sides):
            return sides
    return split(np.ones(faults.num_detectors, dtype=bool), np.ones(faults.num_observables, dtype=bool))


def _nats(probabilities: np.ndarray) -> np.ndarray:
    nats: np.ndarray = np.log1p(-probabilities) - np.log(np.maximum(probabilities, _NEVER))
    return nats


def _weights(probabilities: np.ndarray) -> np.ndarray:
    weights: np.ndarray = np.rint(WEIGHT_STEPS * _nats(probabilities) / np.log(2)).astype(np.int32)
    return weights


def _bytes(values: np.ndarray) -> np.ndarray:
    rounded: np.ndarray = np.minimum(np.rint(values), LARGEST).astype(np.int8)
    return rounded
