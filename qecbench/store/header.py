"""A row as it is stored: one decoder on one workload, by one sampler and one estimator. Only equal rows ever merge."""

from __future__ import annotations

import collections
import dataclasses
import hashlib
import json
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

import msgspec

from qecbench.decoders.api import Hardware
from qecbench.plugins.fingerprints.identity import Identity
from qecbench.store.repeat import Repeat
from qecbench.store.tally import Tally
from qecbench.store.timing import Timing

Result = Tally | Repeat
Kept = TypeVar("Kept", Tally, Repeat)
Place = tuple[int, int]
"""A seed, and the index of a chunk or a repeat."""


class Labels(msgspec.Struct, frozen=True):
    """What a row says of its workload. `labels` are any further ones."""

    workload: str
    code: str | None = None
    noise: str | None = None
    basis: str | None = None
    distance: int | None = None
    rounds: int | None = None
    p: float | None = None
    labels: dict[str, Any] | None = None
    path: str | None = None
    observables: int | None = None
    qubits: int | None = None


class Name(msgspec.Struct, frozen=True):
    """What a run called a row, and the place that it gave it."""

    decoder: str
    labels: Labels
    position: tuple[str, int]

    def is_like(self, other: Name) -> bool:
        """Whether the later of the two only corrects the labels of the other, or the place of its file."""
        if (self.decoder, self.labels.workload) != (other.decoder, other.labels.workload):
            return False
        return self.position[0] != other.position[0] or self.labels == other.labels


class Extent(NamedTuple):
    """The first so many results of one seed."""

    tallies: int = 0
    repeats: int = 0


class RowHeader(msgspec.Struct):
    """Everything about a row but its results.

    Attributes:
        position: The row's place in the run that first stored it.
        updated: When a run last touched it, in ISO 8601.
        fingerprint: Stands for `identity`. Both are empty if the decoder was never built.
        timing: None if there has been no timing pass.
        settings, notes: What the decoder chose for this workload, and what it remarked.
        choice: Why an estimator that chooses among methods last chose as it did.
        precision, ratio_precision: What the last run asked for, or 0.
        other_names: Equal files, or two spellings of one decoder, give one row several names. Each is shown.
        failed_after: For each seed whose last attempt failed, the results that earlier attempts had finished.
    """

    workload_key: str
    labels: Labels
    decoder: str
    sampler: str
    estimator: str
    position: tuple[str, int]
    updated: str
    fingerprint: str = ""
    identity: Identity = {}
    status: str = "ok"
    reason: str | None = None
    traceback: str | None = None
    setup_seconds: float | None = None
    timing: Timing | None = None
    settings: dict[str, Any] = {}
    notes: list[str] = []
    hardware: Hardware | None = None
    choice: str | None = None
    other_names: list[Name] = []
    failed_after: dict[int, Extent] = {}
    precision: float = 0.0
    ratio_precision: float = 0.0

    @property
    def names(self) -> list[Name]:
        return [Name(self.decoder, self.labels, self.position), *self.other_names]

    def add_name(self, name: Name) -> None:
        """One that is like a name that it has gives that name its place, if it is the earlier."""
        names = self.names
        like = next((index for index, own in enumerate(names) if own.is_like(name)), None)
        if like is None:
            names.append(name)
        else:
            names[like] = msgspec.structs.replace(names[like], position=min(names[like].position, name.position))
        self.position, self.other_names = names[0].position, names[1:]

    def go_on_from(self, earlier: RowHeader) -> None:
        """Takes over what an earlier run knew of the same row."""
        self.timing, self.failed_after = earlier.timing, dict(earlier.failed_after)
        for name in earlier.names:
            self.add_name(name)

    @property
    def has_shots(self) -> bool:
        """False for counts that came from sinter, which cannot be paired."""
        return self.sampler != "sinter"

    @property
    def shots_key(self) -> tuple[str, str, str]:
        """Rows with the same one saw the same shots, seed for seed."""
        return self.workload_key, self.sampler, self.estimator

    @property
    def key(self) -> str:
        return self._key(self.fingerprint) if self.fingerprint else self.unbuilt_key

    @property
    def unbuilt_key(self) -> str:
        """The key of an attempt in which the decoder of this name could not be built."""
        return self._key(f"never built: {self.decoder}")

    def _key(self, decoder: str) -> str:
        return hashlib.sha256(json.dumps([*self.shots_key, decoder]).encode()).hexdigest()[:32]


@dataclasses.dataclass
class StoredRow:
    """A header with its results."""

    header: RowHeader
    tallies: dict[Place, Tally] = dataclasses.field(default_factory=dict)
    repeats: dict[Place, Repeat] = dataclasses.field(default_factory=dict)

    @property
    def results(self) -> list[Result]:
        return [*self.repeats.values(), *self.tallies.values()]

    @property
    def is_measured(self) -> bool:
        """The counts of a failed row are not shown: a decoder may fail on just the hard shots."""
        return self.header.status == "ok" and bool(self.tallies or self.repeats)

    def cycle_counts(self) -> collections.Counter[int]:
        """How many shots took each number of cycles. Empty for software."""
        counts: collections.Counter[int] = collections.Counter()
        for tally in self.tallies.values():
            counts.update(dict(tally.cycles or ()))
        return counts

    def work_counts(self) -> collections.Counter[tuple[int, int]]:
        """How many shots had each pair of cycles and work cycles. Empty if the core gives no work cycles."""
        counts: collections.Counter[tuple[int, int]] = collections.Counter()
        for tally in self.tallies.values():
            counts.update({(cycles, work): shots for cycles, work, shots in tally.work or ()})
        return counts

    @property
    def clock_ns(self) -> float:
        """For a row that has cycles."""
        return next(tally.clock_ns for tally in self.tallies.values() if tally.clock_ns)

    def of_seed(self, seed: int) -> StoredRow:
        tallies = {place: tally for place, tally in self.tallies.items() if place[0] == seed}
        return StoredRow(self.header, tallies, {place: own for place, own in self.repeats.items() if place[0] == seed})

    def named(self, name: Name) -> StoredRow:
        changes = {"decoder": name.decoder, "labels": name.labels, "position": name.position, "other_names": []}
        return dataclasses.replace(self, header=msgspec.structs.replace(self.header, **changes))

    def under_each_name(self) -> Iterator[StoredRow]:
        return map(self.named, self.header.names)
