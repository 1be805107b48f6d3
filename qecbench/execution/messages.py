"""What the scheduler can ask of a worker. Each request names the type of its reply.

A reply comes with the decoder's `Description`. A worker that cannot go on replies with `RowEnded` instead.
"""

from __future__ import annotations

import dataclasses
from typing import Any, Generic, TypeVar

from qecbench.decoders.api import Hardware
from qecbench.estimators.bench import Task
from qecbench.execution.setup import RowSetup
from qecbench.plugins.fingerprints.identity import Identity
from qecbench.plugins.fingerprints.released import AsReleased
from qecbench.store.timing import Timing
from qecbench.workloads.workload import Shots

Reply = TypeVar("Reply")


class Request(Generic[Reply]):
    pass


@dataclasses.dataclass(frozen=True)
class Description:
    """A decoder that has been built. `identity` is everything that decides its answers."""

    identity: Identity
    setup_seconds: float
    settings: dict[str, Any]
    notes: list[str]
    hardware: Hardware | None
    memory_share: float = 0.0  # its worker's, of the machine's


@dataclasses.dataclass(frozen=True)
class Open(Request[None]):
    """Build this row's decoder, in place of any other."""

    setup: RowSetup


class Close(Request[None]):
    """Let the decoder release what it holds."""


class Describe(Request[Description]):
    """Do no work."""


class DescribeAsReleased(Request[AsReleased]):
    """Asked only if the store has a row of release 0.2 that the decoder may go on with."""


@dataclasses.dataclass(frozen=True)
class Work(Request[Reply]):
    """Run a task of the row's estimator."""

    task: Task[Reply]


@dataclasses.dataclass(frozen=True)
class WarmUp(Request[bool]):
    """Get ready for `Time`. The reply is whether the decoder has a software time at all."""

    recorded: Shots | None = None


@dataclasses.dataclass(frozen=True)
class Time(Request[Timing]):
    """Run one timing pass, on fresh shots or else on these. Passes with the same index have the same shots."""

    index: int
    recorded: Shots | None = None


@dataclasses.dataclass(frozen=True)
class Check(Request[list[tuple[str, str | None]]]):
    """Run the contract suite on so many shots. The reply has each check's name, and what went wrong or None."""

    shots: int
