"""`cascade`'s vote among the translates of a bicycle code's logical operators.

The network is the same at every place on the torus, so its readout serves a shifted operator as well as the original.
A shifted operator is a product of observables and checks, and the checks' parities are known from the events. So each
is one more reading of the observables, and an error that misleads one reading is missed by most others.
"""

import itertools
from typing import Any

import numpy as np
import torch
from torch import nn

import qecbench

_MOST_OBSERVABLES = 12  # every combination of them gets a score


class Vote(nn.Module):
    """`operators` is operators × data qubits, with ones on the support of each distinct translate."""

    operators: torch.Tensor
    of_detectors: torch.Tensor
    of_answers: torch.Tensor
    answers: torch.Tensor

    def __init__(self, lattice: dict[str, Any]) -> None:
        super().__init__()
        kinds, observables = np.array(lattice["kinds"]), len(lattice["supports"])
        if "grid" in lattice or observables > _MOST_OBSERVABLES or len(measured := _measured_kinds(lattice)) != 1:
            raise qecbench.InputError(
                f"cascade votes only in one basis of a bicycle code, with up to {_MOST_OBSERVABLES} observables. "
                "Set votes = false."
            )
        checks = np.flatnonzero(kinds == measured.pop())
        shifts = [_translation(lattice, checks[0], check) for check in checks]
        shifted = sorted({tuple(sorted(shift[q] for q in own)) for shift in shifts for own in lattice["supports"]})
        factors = _factors(shifted, [*lattice["supports"], *(lattice["to_checks"][check] for check in checks)])
        of_sites = np.zeros((len(shifted), lattice["sites"]))
        of_sites[:, checks] = factors[:, observables:]
        answers = np.array(list(itertools.product((0, 1), repeat=observables)))
        tables = {
            "operators": np.array([np.isin(range(lattice["data"]), support) for support in shifted]),
            "of_detectors": of_sites[:, np.array(lattice["cells"]) % lattice["sites"]].T,  # detectors × operators
            "of_answers": factors[:, :observables] @ answers.T % 2,  # operators × answers
            "answers": answers.T,  # observables × answers
        }
        for name, table in tables.items():
            self.register_buffer(name, torch.tensor(table, dtype=torch.float32), persistent=False)

    def forward(self, logits: torch.Tensor, events: torch.Tensor) -> torch.Tensor:
        """From the operators' logits to the observables', whose signs give the answer that agrees best with them."""
        signs = 1 - 2 * (events @ self.of_detectors % 2)
        scores = (logits * signs @ self.of_answers)[:, None]  # shots × 1 × answers
        flipped, kept = (torch.where(self.answers == bit, scores, -torch.inf).amax(dim=2) for bit in (1, 0))
        # Most answers differ on about half of the operators, whose readings are far from independent.
        return (flipped - kept) / (len(self.operators) / 2)


def _measured_kinds(lattice: dict[str, Any]) -> set[int]:
    """An operator meets every check of the other basis on an even number of qubits."""
    pairs = itertools.product(zip(lattice["kinds"], lattice["to_checks"], strict=True), lattice["supports"])
    return {kind for (kind, check), support in pairs if len(set(check) & set(support)) % 2}


def _translation(lattice: dict[str, Any], check: int, image: int) -> dict[int, int]:
    """Where each data qubit goes in the shift that takes the check to its image. A shift keeps the order of gates."""
    sites, qubits, waiting = {check: image}, {}, [check]
    while waiting:
        site = waiting.pop()
        for qubit, moved in zip(lattice["to_checks"][site], lattice["to_checks"][sites[site]], strict=True):
            qubits[qubit] = moved
            for near, its_image in zip(lattice["to_data"][qubit], lattice["to_data"][moved], strict=True):
                if near not in sites:
                    sites[near] = its_image
                    waiting.append(near)
    return qubits


def _factors(products: list[tuple[int, ...]], generators: list[list[int]]) -> np.ndarray:
    """Products × generators, over GF(2). In the elimination, a vector's low bits record the generators in it."""
    count = len(generators)
    pivots: dict[int, int] = {}

    def reduced(vector: int) -> int:
        while vector.bit_length() in pivots:
            vector ^= pivots[vector.bit_length()]
        return vector

    for index, support in enumerate(generators):
        vector = reduced(sum(1 << (count + qubit) for qubit in support) | 1 << index)
        if vector >> count:
            pivots[vector.bit_length()] = vector
    records = [reduced(sum(1 << (count + qubit) for qubit in support)) for support in products]
    if any(record >> count for record in records):
        raise qecbench.InputError("cascade votes only if every logical qubit has an observable. Set votes = false.")
    return np.array([[record >> index & 1 for index in range(count)] for record in records])
