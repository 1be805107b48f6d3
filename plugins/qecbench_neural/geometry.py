"""Where the detectors are: lattice positions, and the layout that a checkpoint belongs to."""

import hashlib

import numpy as np

import qecbench


def positions(problem: qecbench.Problem) -> np.ndarray:
    """Detectors × (x, y, t), each axis in units of its smallest step. Stim's x and y come out halved."""
    table = problem.positions.copy()
    for axis in range(3):
        steps = np.diff(np.unique(table[:, axis].round(6)))
        if len(steps):
            table[:, axis] /= steps.min()
    return table


def lattice_sites(problem: qecbench.Problem) -> np.ndarray:
    """The positions as whole numbers from zero. Shifting comes first, or half-integers would round together."""
    where = positions(problem)
    return (where - where.min(axis=0, initial=np.inf)).round().astype(np.int64)


def canonical(coordinates: np.ndarray) -> np.ndarray:
    """Coordinates that have equal bytes if they are equal to four decimals. -0.0 has other bytes than 0.0."""
    rounded = coordinates.round(4)
    return np.where(rounded == 0, 0.0, rounded)


def count_sites(problem: qecbench.Problem) -> int:
    """The distinct positions in space that have a detector."""
    return len(np.unique(positions(problem)[:, :2], axis=0))


def layout(problem: qecbench.Problem) -> str:
    """A hash of the detectors' order and positions. The noise does not enter it."""
    return hashlib.sha256(canonical(positions(problem)).tobytes()).hexdigest()[:16]


def standardised(columns: np.ndarray) -> np.ndarray:
    return (columns - columns.mean(axis=0)) / np.maximum(columns.std(axis=0), 1e-6)
