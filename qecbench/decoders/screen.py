"""The base class of screens, which tell the estimators which shots are hard."""

from __future__ import annotations

import abc
import contextlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar

from qecbench.errors import Unsupported

if TYPE_CHECKING:
    import numpy as np

    from qecbench.workloads.problem import Problem
    from qecbench.workloads.workload import Shots


class Screen(abc.ABC):
    """A quick judge of shots. A poor one costs time, and cannot bias a rate.

    Raise `Unsupported` from `__init__` for a problem that it cannot take.

    Attributes:
        sharp: True for a slow screen that judges well. It takes a second look at the shots for very slow decoders.
    """

    sharp: ClassVar[bool] = False

    def __init__(self, problem: Problem) -> None:  # noqa: B027
        """Does all the set-up."""

    @abc.abstractmethod
    def margins(self, shots: Shots) -> np.ndarray:
        """One float per shot: the natural logarithm of the odds of its true observables, given its events."""


def first_screen(kinds: Iterable[type[Screen]], problem: Problem, *, sharp: bool = False) -> Screen | None:
    """The first of these that takes the problem, among the quick ones or among the sharp ones."""
    for kind in kinds:
        with contextlib.suppress(Unsupported):
            if kind.sharp == sharp:
                return kind(problem)
    return None
