"""Where `cascade` puts a problem's detectors and data qubits: on a square grid, or on a torus.

A round has `sites` checks. `cells` gives each detector's round × sites + site, and `kinds` each site's type.
"""

import itertools
from typing import Any

import numpy as np

import qecbench
from qecbench_neural.geometry import positions

_NEEDS = "it takes the rotated surface code at Stim's coordinates, or a generated bivariate bicycle code"


def describe_lattice(problem: qecbench.Problem) -> dict[str, Any]:
    lattice, site, checks_of_data = (_torus if (problem.code or "").startswith("bb") else _grid)(problem)
    rounds, sites = problem.detector_rounds, len(lattice["kinds"])
    cells = site.copy()
    for index, detectors in enumerate(rounds):
        cells[detectors] += index * sites
    if len(set(cells.tolist())) < len(cells):
        raise qecbench.Unsupported(_NEEDS)
    lattice |= {"rounds": len(rounds), "sites": sites, "cells": cells.tolist(), "data": len(checks_of_data)}
    return lattice | {"supports": _supports(problem, lattice, checks_of_data)}


def _grid(problem: qecbench.Problem) -> tuple[dict[str, Any], np.ndarray, list[list[int]]]:
    """Checks sit on a checkerboard, and a data qubit in the middle of each square."""
    where = positions(problem)[:, :2]
    where -= where.min(axis=0)
    width, height = (int(extent) + 1 for extent in where.max(axis=0).round())
    if min(width, height) < 3 or not np.allclose(where, where.round()) or width * height > 4 * len(where):
        raise qecbench.Unsupported(_NEEDS)
    kinds = [(x + y) % 2 for x, y in itertools.product(range(width), range(height))]
    corners = (x * height + y for x, y in itertools.product(range(width - 1), range(height - 1)))
    squares = [[corner, corner + 1, corner + height, corner + height + 1] for corner in corners]
    lattice = {"grid": [width, height], "kinds": kinds, "distance": min(width, height) - 1}
    return lattice, where.round().astype(np.int64) @ [height, 1], squares


def _torus(problem: qecbench.Problem) -> tuple[dict[str, Any], np.ndarray, list[list[int]]]:
    """Neighbours are listed in the order of the gates, which is the same at every place on the torus."""
    code = problem.css_code
    if code is None:
        raise qecbench.Unsupported(_NEEDS)
    checks = sorted(code.checks, key=lambda check: check.basis)
    index = {check.position: site for site, check in enumerate(checks)}
    gates = sorted((c.basis, layer, q, s) for s, c in enumerate(checks) for layer, q in enumerate(c.support))
    checks_of_data = [[site for *_, q, site in gates if q == qubit] for qubit in range(len(code.data))]
    lattice = {
        "to_data": checks_of_data,
        "to_checks": [check.support for check in checks],
        "kinds": [int(check.basis == "z") for check in checks],
        "distance": problem.distance,
    }
    coordinates = (problem.coordinates[detector] for detector in range(problem.num_detectors))
    return lattice, np.array([index[round(x), round(y)] for x, y, _ in coordinates]), checks_of_data


def _supports(problem: qecbench.Problem, lattice: dict[str, Any], checks_of_data: list[list[int]]) -> list[list[int]]:
    """For each observable, the data qubits on which an error flips it, as the error model tells."""
    faults, cells, sites = problem.faults, np.array(lattice["cells"]), lattice["sites"]
    symptoms = (frozenset(part.tolist()) for part in np.split(cells[faults.detectors], faults.detector_starts[1:-1]))
    flips = dict(zip(symptoms, np.split(faults.observables, faults.observable_starts[1:-1]), strict=True))
    present = set(lattice["cells"])
    supports: list[set[int]] = [set() for _ in range(problem.num_observables)]
    for (qubit, checks), kind, t in itertools.product(enumerate(checks_of_data), (0, 1), range(lattice["rounds"])):
        symptom = present.intersection(t * sites + site for site in checks if lattice["kinds"][site] == kind)
        for observable in flips.get(frozenset(symptom), ()) if symptom else ():
            supports[observable].add(qubit)
    if not all(supports) and len(faults):
        raise qecbench.Unsupported(_NEEDS)
    return [sorted(support) for support in supports]
