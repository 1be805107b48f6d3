"""A row while a run works on it: how it finds its place in the store, and what it saves there."""

from __future__ import annotations

import dataclasses
import sys
from typing import Any

from qecbench.estimators.budget import Budget
from qecbench.estimators.estimator import Estimator, Settings
from qecbench.estimators.peers import Peer
from qecbench.execution.messages import Description
from qecbench.execution.setup import RowEnded, RowSetup
from qecbench.plugins.fingerprints.identity import agree, differences, fingerprint, with_new_libraries
from qecbench.plugins.fingerprints.released import (
    NEVER_RELEASED,
    AsReleased,
    continues,
    in_todays_terms,
    is_from_release,
)
from qecbench.store.header import Extent, RowHeader, StoredRow
from qecbench.store.sqlite import Store
from qecbench.store.timing import Timing
from qecbench.workloads.workload import Workload


@dataclasses.dataclass(eq=False)
class ActiveRow:
    """`setup` is None if its plugin is broken. `estimator`, of the class `kind`, is there once its decoder is built."""

    header: RowHeader
    setup: RowSetup | None
    workload: Workload
    kind: type[Estimator]
    settings: Settings
    seed: int
    peer: Peer
    begun: bool = False
    estimator: Estimator | None = None
    twin: ActiveRow | None = None
    decoding: int = 0  # shots, in its tasks that are running
    memory_share: float = 0.0  # the most that a worker has needed for it, of its machine's

    def __post_init__(self) -> None:
        self.budget: Budget = self.kind.budget_for(self.settings, self.workload)
        self.name = self.header.names[0]
        self._sound = Extent()  # its results from attempts that did not fail

    @property
    def is_setting_up(self) -> bool:
        return self.header.status == "ok" and self.estimator is None and self.twin is None

    @property
    def wants_more(self) -> bool:
        return self.header.status == "ok" and self.estimator is not None and self.estimator.wants_more

    @property
    def has_task(self) -> bool:
        return self.header.status == "ok" and self.estimator is not None and self.estimator.has_task

    @property
    def needs_timing(self) -> bool:
        """Times from a busy machine are not kept for good."""
        timing = self.header.timing
        return self.header.status == "ok" and self.twin is None and (timing is None or timing.was_busy)

    def open(self, store: Store, description: Description, released: AsReleased | None = None) -> bool:
        """Goes on from what the store holds for the very decoder that was built.

        Returns False, and does nothing, if it has to know the decoder as `released` to tell which row that is.
        """
        header, identity = self.header, description.identity
        others = store.built_beside(header)
        stored = next((other for other in others if fingerprint(other.identity) == fingerprint(identity)), None)
        if stored is None and (older := [other for other in others if is_from_release(other.identity)]):
            if released is None:
                return False
            stored = next((other for other in older if continues(other.identity, identity, released)), None)
        header.identity, header.fingerprint = identity, stored.fingerprint if stored else fingerprint(identity)
        header.setup_seconds, header.hardware = description.setup_seconds, description.hardware
        header.settings, header.notes = description.settings, list(dict.fromkeys([*header.notes, *description.notes]))
        if stored:
            header.go_on_from(stored)
            if stored.status != "ok" and not stored.failed_after:  # an earlier format does not say which attempt it was
                header.failed_after[self.seed] = Extent()
        elif earlier := next((other for other in others if _is_namesake(other, header)), None):
            before = earlier.identity
            if released is not None and is_from_release(before):
                before = in_todays_terms(before, identity, released)
            cause = differences(before, identity)
            print(f"note: {header.decoder} on {self.workload.title} starts a new row: {cause}.", file=sys.stderr)
        results = store.row(header, self.seed)
        if stored and results.repeats:
            header.choice = stored.choice
        self._sound = header.failed_after.pop(self.seed, Extent(len(results.tallies), len(results.repeats)))
        store.save_header(header)
        self.estimator = self.kind(self.settings, self.workload, results, self.peer)
        return True

    def follow(self, store: Store, twin: ActiveRow) -> None:
        """Another row of this run is the same decoder on the same shots, so this one is only a further name of it."""
        self.twin, self.estimator = twin, None
        twin.peer.is_baseline |= self.peer.is_baseline
        self.peer.leave()
        twin.header.add_name(self.name)
        store.save_header(twin.header)

    def reconsider(self, store: Store, description: Description) -> bool:
        """Whether the decoder is still that of the row. If it has loaded a further library, it belongs to another."""
        if not self.header.identity:
            return True
        if not agree(self.header.identity, description.identity):
            raise RowEnded("failed", "its code or weights changed during the run, or differ between workers")
        if (grown := with_new_libraries(self.header.identity, description.identity)) is None:
            return True
        store.remove_if_empty(self.header)
        self.header.timing, self.header.failed_after = None, {}
        self.open(store, dataclasses.replace(description, identity=grown), NEVER_RELEASED)
        return False

    def shown(self, store: Store) -> StoredRow:
        """Under the name that this run gave it, and with the results of its own seed."""
        return store.row((self.twin or self).header, self.seed).named(self.name)

    def take_in(self, store: Store, outcome: Any) -> None:
        """What a task of its estimator returned."""
        assert self.estimator is not None
        results = self.estimator.take_in(outcome)
        store.save_results(self.header.key, self.seed, results)
        if self.header.timing is None and any(result.clock_ns for result in results):
            self.timed(store, Timing())
        if self.estimator.choice not in (None, self.header.choice):
            self.header.choice = self.estimator.choice
            store.save_header(self.header)

    def timed(self, store: Store, timing: Timing) -> None:
        self.header.timing = timing
        store.save_header(self.header)

    def end(self, store: Store, ended: RowEnded) -> None:
        self.header.status, self.header.reason, self.header.traceback = ended.status, ended.reason, ended.traceback
        self.header.failed_after[self.seed] = self._sound
        self.peer.leave()
        store.save_header(self.header)


def _is_namesake(earlier: RowHeader, header: RowHeader) -> bool:
    """One that differs only by libraries that it loaded later may yet turn out to be the same."""
    alike = any(name.decoder == header.decoder for name in earlier.names)
    return alike and not (
        agree(earlier.identity, header.identity) and with_new_libraries(header.identity, earlier.identity)
    )
