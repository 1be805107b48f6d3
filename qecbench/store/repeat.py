"""What is kept of one repeat of splitting."""

from __future__ import annotations

from typing import NamedTuple

import msgspec

from qecbench.store.tally import Agreement


class Family(NamedTuple):
    """The final failures of one margin that descend from one starting failure, and what they add to the rate."""

    ancestor: int
    margin: int
    weight: float


class Check(NamedTuple):
    """A direct sample at a multiple of the noise, beside the rate that splitting predicted there."""

    scale: float
    shots: int
    errors: int
    predicted: float


class Repeat(msgspec.Struct, frozen=True, omit_defaults=True):
    """One independent estimate of the rate. Stores of format 1 hold no more than that.

    Attributes:
        seconds: All of its time; and `pilot_seconds`, the part that went into finding where to start.
        most_shots: The direct shots that its start was worth, for a failure with as few faults as the simplest.
    """

    index: int
    estimate: float
    seconds: float = 0.0
    particles: int = 1
    families: list[Family] = []
    checks: list[Check] = []
    most_shots: float = msgspec.field(default=0.0, name="reach")
    pilot_seconds: float = 0.0
    decoded: int = 0
    clock_ns: float | None = None
    reference: Agreement | None = None
    difference: str | None = None
