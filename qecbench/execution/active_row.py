"""A row while a run works on it: how it finds its place in the store, and what it saves there."""

from __future__ import annotations

import dataclasses
import sys
from typing import Any

from qecbench.estimators.budget import Budget
from qecbench.estimators.estimator import Estimator, Settings
from qecbench.estimators.time_box import TimeBox
from qecbench.execution.messages import Description
from qecbench.execution.setup import RowEnded, RowSetup
from qecbench.plugins.fingerprints.identity import agree, differences, fingerprint
from qecbench.store.header import RowHeader, Timing
from qecbench.store.sqlite import Store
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
    box: TimeBox
    begun: bool = False
    estimator: Estimator | None = None

    def __post_init__(self) -> None:
        self.budget: Budget = self.kind.budget_for(self.settings, self.workload)

    @property
    def is_setting_up(self) -> bool:
        return self.header.status == "ok" and self.estimator is None

    @property
    def wants_more(self) -> bool:
        return self.header.status == "ok" and self.estimator is not None and self.estimator.wants_more

    @property
    def has_task(self) -> bool:
        return self.header.status == "ok" and self.estimator is not None and self.estimator.has_task

    def open(self, store: Store, description: Description) -> None:
        """Its decoder has been built. It goes on from what the store holds for that very decoder."""
        header = self.header
        header.identity, header.fingerprint = description.identity, fingerprint(description.identity)
        header.setup_seconds, header.hardware = description.setup_seconds, description.hardware
        header.settings, header.notes = description.settings, [*header.notes, *description.notes]
        if stored := store.header(header.key):
            header.position, header.timing, header.choice = stored.position, stored.timing, stored.choice
        elif earlier := store.namesake(header):
            cause = differences(earlier.identity, header.identity)
            print(f"note: {header.decoder} on {self.workload.title} starts a new row: {cause}.", file=sys.stderr)
        store.save_header(header)
        self.estimator = self.kind(self.settings, self.workload, store.row(header, self.seed), self.box)

    def require_same_decoder(self, description: Description) -> None:
        if self.header.identity and not agree(self.header.identity, description.identity):
            raise RowEnded("failed", "its code or weights changed during the run, or differ between workers")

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
        store.save_header(self.header)
