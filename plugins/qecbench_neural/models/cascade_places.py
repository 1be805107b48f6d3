"""What each fault of a bicycle code's circuit does to the data qubits, as a dense target for `cascade`.

A place is a data qubit in a round. Over all rounds together, a fault has the syndrome of the errors that it leaves on
the data. Those lie within one check of the other basis, whose ancilla spread them.
"""

import itertools
from typing import Any

import numpy as np
import scipy.sparse

import qecbench

_Symptom = tuple[frozenset[int], frozenset[int]]  # the sites of checks, and observables


def flipped_places(problem: qecbench.Problem, lattice: dict[str, Any]) -> scipy.sparse.csr_array:
    """Faults × (rounds × data qubits). A fault counts in the round in which it is first seen."""
    if "grid" in lattice or problem.basis not in ("x", "z"):
        raise qecbench.InputError("cascade locates errors only in one basis of a bicycle code. Set locating = 0.")
    faults, kinds, measured = problem.faults, np.array(lattice["kinds"]), int(problem.basis == "z")
    rounds, sites = np.divmod(lattice["cells"], lattice["sites"])
    explanations = _data_errors(lattice, measured)
    matrix = scipy.sparse.lil_array((len(faults), lattice["rounds"] * lattice["data"]), dtype=np.uint8)
    flips = np.split(faults.observables, faults.observable_starts[1:-1])
    for fault, detectors in enumerate(np.split(faults.detectors, faults.detector_starts[1:-1])):
        seen = detectors[kinds[sites[detectors]] == measured]
        odd = np.flatnonzero(np.bincount(sites[seen]) % 2)
        qubits = explanations.get((frozenset(odd.tolist()), frozenset(flips[fault].tolist())))
        if qubits is None:
            raise qecbench.InputError("a fault of this workload reaches beyond one check's qubits. Set locating = 0.")
        for qubit in qubits:
            matrix[fault, rounds[seen].min() * lattice["data"] + qubit] = 1
    return matrix.tocsr()


def _data_errors(lattice: dict[str, Any], measured: int) -> dict[_Symptom, tuple[int, ...]]:
    """The fewest qubits that give each symptom. A tie goes to the later gates, alike everywhere on the torus."""
    kinds = lattice["kinds"]
    checks = [frozenset(site for site in near if kinds[site] == measured) for near in lattice["to_data"]]
    observables = [
        frozenset(index for index, support in enumerate(lattice["supports"]) if qubit in support)
        for qubit in range(lattice["data"])
    ]
    spreaders = [support[::-1] for support, kind in zip(lattice["to_checks"], kinds, strict=True) if kind != measured]
    found: dict[_Symptom, tuple[int, ...]] = {}
    for size, support in itertools.product(range(len(spreaders[0]) // 2 + 1), spreaders):
        for qubits in itertools.combinations(support, size):
            symptom: _Symptom = (frozenset(), frozenset())
            for qubit in qubits:
                symptom = (symptom[0] ^ checks[qubit], symptom[1] ^ observables[qubit])
            found.setdefault(symptom, qubits)
    return found
