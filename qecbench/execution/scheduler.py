"""Keeps a pool's slots busy until every row has met its budget, and stores what comes back."""

from __future__ import annotations

import concurrent.futures
import functools
import itertools
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qecbench.errors import InputError
from qecbench.estimators.estimator import Estimator
from qecbench.execution import passes
from qecbench.execution.active_row import ActiveRow
from qecbench.execution.messages import Describe, DescribeAsReleased, Description, Reply, Request, Time, WarmUp, Work
from qecbench.execution.pools import Pool
from qecbench.execution.setup import RowEnded
from qecbench.plugins.fingerprints.released import AsReleased
from qecbench.store.sqlite import Store
from qecbench.store.timing import Timing
from qecbench.workloads.workload import Shots, Workload

_START_SECONDS = 1.5  # about what a new worker process costs, besides the decoder's set-up
_TIMED_RECORDED_SHOTS = 2**16


class _Running(NamedTuple):
    """`estimator` is the one that the row had when the request was made."""

    slot: Any
    row: ActiveRow
    estimator: Estimator | None
    handle: Callable[..., None]


def _shots_to_time(workload: Workload) -> Shots | None:
    """Recorded ones. Those with weights are picked in proportion to them, which gives ordinary shots."""
    if workload.recorded is None or (weights := workload.weights) is None:
        return workload.recorded and workload.recorded[:_TIMED_RECORDED_SHOTS]
    count = min(len(weights), _TIMED_RECORDED_SHOTS)
    return workload.recorded[np.random.default_rng(0).choice(len(weights), count, p=weights / weights.sum())]


class Scheduler:
    def __init__(self, rows: list[ActiveRow], pool: Pool, store: Store, show: Callable[[str], None]) -> None:
        """`show` is called with the name of the phase whenever there may be progress to draw."""
        self._rows, self._pool, self._store, self._show = rows, pool, store, show
        self._homes: dict[Any, ActiveRow] = {}  # the row that each slot's decoder is set up for
        self._running: dict[concurrent.futures.Future[Any], _Running] = {}

    def count(self) -> None:
        for row in self._rows:
            if row.setup is None:
                row.begun = True
                row.peer.leave()
                self._store.save_header(row.header)
        while self._running or any(not row.begun or row.wants_more for row in self._rows):
            busy = {running.slot for running in self._running.values()}
            for slot in self._pool.slots():
                if slot not in busy and (chosen := self._choose(slot)):
                    self._start(slot, chosen)
            self._collect("counting" if self._running else "waiting for workers")

    def time(self) -> None:
        """Rows that a store has timed keep their times, unless the machine was busy then."""
        self._pool.rest()
        for group in passes.groups([row for row in self._rows if row.needs_timing]):
            while not (slots := self._pool.slots()):
                self._collect("waiting for workers")
            self._time_together({row: self._pool.beside(slots[0], number) for number, row in group.items()})
        if any(row.wants_more for row in self._rows):  # a decoder loaded a library only now, and began a new row
            self.count()
            self.time()

    def _time_together(self, slots: dict[ActiveRow, Any]) -> None:
        """The rows take turns, a pass each, so that whatever the machine does befalls them alike."""
        first = next(iter(slots))
        recorded, phase = _shots_to_time(first.workload), f"timing {first.workload.title}"
        is_software: dict[ActiveRow, bool] = {}
        for row, slot in slots.items():
            self._submit(slot, row, WarmUp(recorded), functools.partial(is_software.__setitem__, row))
        while self._running:
            self._collect(phase)

        def one_pass(row: ActiveRow, index: int) -> Timing | None:
            """None if the row has ended, or has become another."""
            replies: list[Timing] = []
            if row.header.status == "ok":
                self._submit(slots[row], row, Time(index, recorded), replies.append)
            while self._running:
                self._collect(phase)
            return replies[0] if replies else None

        done: dict[ActiveRow, list[Timing]] = {row: [] for row in slots if is_software.get(row)}
        for index, row in itertools.product(range(passes.PASSES), done):
            if timing := one_pass(row, index):
                done[row].append(timing)
        for row, own in done.items():
            if len(own) == passes.PASSES:
                row.timed(self._store, passes.joined(passes.steadied(own, functools.partial(one_pass, row))))
        for row in is_software.keys() - done.keys():
            row.timed(self._store, Timing())

    def _choose(self, slot: Any) -> ActiveRow | None:
        """The slot's own row; else a row not begun; else the row that most needs help, if that pays."""
        home = self._homes.get(slot)
        if home and home.has_task:
            return home
        waiting = [row for row in self._rows if not row.begun]
        if waiting:
            # A slot keeps its process by staying with its decoder, so leave other slots theirs.
            others = {row.header.decoder for place, row in self._homes.items() if place != slot}
            own = home.header.decoder if home else None
            return min(waiting, key=lambda row: (row.header.decoder != own, row.header.decoder in others))
        homes = list(self._homes.values())
        for row in self._rows:
            if row.is_setting_up and row.budget.workers_kept_busy > homes.count(row):
                return None if home is row else row
        served = {row for place, row in self._homes.items() if place in self._pool.slots()}
        gains = {
            row: row.estimator.seconds_left - (row.header.setup_seconds or 0) - _START_SECONDS
            for row in self._rows
            if row.has_task and row.estimator
        }
        helpful = [row for row, gain in gains.items() if gain > 0 or row not in served]
        return max(helpful, key=gains.__getitem__, default=None)

    def _start(self, slot: Any, row: ActiveRow) -> None:
        self._homes[slot], row.begun = row, True
        if row.estimator is None:
            self._submit(slot, row, Describe(), functools.partial(self._opened, slot, row))
        else:
            self._submit(slot, row, Work(row.estimator.next_task()), functools.partial(row.take_in, self._store))

    def _opened(self, slot: Any, row: ActiveRow, description: Description, released: AsReleased | None = None) -> None:
        if not row.is_setting_up:  # another worker, which set up at the same time, came first
            return
        same = (other for other in self._rows if other.header.identity == description.identity)
        if twin := next((other for other in same if other.header.shots_key == row.header.shots_key), None):
            row.follow(self._store, twin)
        elif not row.open(self._store, description, released):
            self._submit(slot, row, DescribeAsReleased(), functools.partial(self._opened, slot, row, description))

    def _submit(self, slot: Any, row: ActiveRow, request: Request[Reply], handle: Callable[[Reply], None]) -> None:
        assert row.setup is not None
        self._running[self._pool.submit(slot, row.setup, request)] = _Running(slot, row, row.estimator, handle)

    def _collect(self, phase: str) -> None:
        for row in self._rows:
            row.decoding = sum(self._pool.decoded(task.slot) for task in self._running.values() if task.row is row)
        self._show(phase)
        if not self._running:
            time.sleep(0.5)
        done, _ = concurrent.futures.wait(self._running, 0.5, concurrent.futures.FIRST_COMPLETED)
        for future in [future for future in self._running if future in done]:
            _, row, estimator, handle = self._running.pop(future)
            if row.header.status != "ok":
                continue
            try:
                description, reply = future.result()
                row.memory_share = max(row.memory_share, description.memory_share)
                if row.reconsider(self._store, description) and estimator in (None, row.estimator):
                    handle(reply)
            except RowEnded as ended:
                if ended.status == "refused":
                    raise InputError(f"{row.header.decoder}: {ended.reason}") from None
                row.end(self._store, ended)
