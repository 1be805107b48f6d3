"""A CSS code from the user's two parity-check matrices."""

from __future__ import annotations

import collections
import itertools
from pathlib import Path

import numpy as np

from qecbench.errors import InputError
from qecbench.workloads.css import Check, CssCode, rank
from qecbench.workloads.files import MAX_OBSERVABLES
from qecbench.workloads.matrices import Matrix, read_matrix
from qecbench.workloads.stim_text import require_within

_MOST_ONES = 1_000_000
_MOST_WEIGHT = 1_000
_SEARCH_WORK = 50 * 1000**2  # orders of elimination, times the qubits squared


def read_code(x_path: Path, z_path: Path) -> CssCode:
    """Its X checks are all measured first, and then its Z checks, so any order of gates within each is valid."""
    readings = list(itertools.product(read_matrix(x_path, "hx"), read_matrix(z_path, "hz")))
    readings.sort(key=lambda pair: -sum(matrix.shape[1] >= matrix.shape[0] for matrix in pair))
    objections = [_objection(hx, hz, x_path, z_path) for hx, hz in readings]
    if None not in objections:
        raise InputError(objections[0])
    hx, hz = readings[objections.index(None)]
    x_layers, z_layers = _layers(hx), _layers(hz)
    x_wait, z_wait = (None,) * x_layers.shape[1], (None,) * z_layers.shape[1]
    checks = [Check("x", (row, 1), _schedule(own) + z_wait) for row, own in enumerate(x_layers)]
    checks += [Check("z", (row, 2), x_wait + _schedule(own)) for row, own in enumerate(z_layers)]
    data = [(qubit, 0) for qubit in range(hx.shape[1])]
    return CssCode(data, [check for check in checks if check.support], min(50, _SEARCH_WORK // len(data) ** 2))


def _schedule(qubits: np.ndarray) -> tuple[int | None, ...]:
    return tuple(None if qubit < 0 else qubit for qubit in qubits.tolist())


def _objection(hx: Matrix, hz: Matrix, x_path: Path, z_path: Path) -> str | None:
    qubits = hx.shape[1]
    if hz.shape[1] != qubits:
        return (
            f"{x_path} has {qubits} columns, and {z_path} has {hz.shape[1]}.\n"
            "Each needs a column for each qubit, and a row for each check."
        )
    for matrix, path in ((hx, x_path), (hz, z_path)):
        require_within(path, "ones", matrix.nnz, _MOST_ONES)
        require_within(path, "ones in one row or column", _largest_weight(matrix), _MOST_WEIGHT)
    overlaps = (hx @ hz.T).tocoo()
    if odd := sorted(zip(overlaps.row[overlaps.data % 2 == 1], overlaps.col[overlaps.data % 2 == 1], strict=True)):
        others = f", and so do {len(odd) - 1:,} other pairs" if len(odd) > 1 else ""
        return (
            f"the checks do not commute: row {odd[0][0] + 1} of {x_path} and row {odd[0][1] + 1} of {z_path} share "
            f"an odd number of qubits{others}.\nRows count from 1. Check that both files are of one code."
        )
    x_rank, z_rank = rank(_supports(hx)), rank(_supports(hz))
    if x_rank + z_rank == qubits:
        return (
            f"the code encodes nothing: the {hx.shape[0]} rows of {x_path} have rank {x_rank} and the {hz.shape[0]} "
            f"rows of {z_path} have rank {z_rank}, which fixes all {qubits} qubits.\n"
            "Check that no row is a logical operator."
        )
    require_within("the code", "logical qubits", qubits - x_rank - z_rank, MAX_OBSERVABLES // 2)
    return None if hx.nnz + hz.nnz else f"{x_path} and {z_path} hold only zeros, so there is nothing to decode."


def _supports(matrix: Matrix) -> list[list[int]]:
    return [matrix.indices[start:end].tolist() for start, end in itertools.pairwise(matrix.indptr)]


def _largest_weight(matrix: Matrix) -> int:
    return int(max(matrix.sum(axis=0).max(initial=0), matrix.sum(axis=1).max(initial=0)))


def _layers(matrix: Matrix) -> np.ndarray:
    """Checks × layers: the qubit that each meets, or -1. By König's edge colouring, there are as few as can be."""
    rows, depth = matrix.shape[0], _largest_weight(matrix)
    partners: dict[int, dict[int, int]] = collections.defaultdict(dict)  # by node and layer; qubits follow the checks
    for check, support in enumerate(_supports(matrix)):
        for qubit in (rows + column for column in sorted(support)):
            layer, other = (next(n for n in range(depth) if n not in partners[node]) for node in (check, qubit))
            # Frees the layer at the qubit, by swapping the two along the path on which they alternate.
            path, turns = [qubit], itertools.cycle((layer, other))
            while (turn := next(turns)) in partners[path[-1]]:
                path.append(partners[path[-1]][turn])
            swap = {layer: other, other: layer}
            for node in path:
                partners[node] = {swap.get(own, own): partner for own, partner in partners[node].items()}
            partners[check][layer], partners[qubit][layer] = qubit, check
    table = [[partners[check].get(layer, rows - 1) - rows for layer in range(depth)] for check in range(rows)]
    return np.array(table, dtype=int).reshape(rows, depth)
