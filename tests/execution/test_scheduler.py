"""The scheduler in one process, with a pool that has no workers and an estimator that it has never heard of."""

import concurrent.futures
import dataclasses

import pytest

from made_up import header, workload
from qecbench.errors import InputError
from qecbench.estimators.budget import Budget
from qecbench.estimators.estimator import Estimator, Settings
from qecbench.estimators.ledgers import RepeatLedger
from qecbench.estimators.peers import Peers
from qecbench.estimators.time_box import TimeBox
from qecbench.execution.active_row import ActiveRow
from qecbench.execution.messages import Describe, Description, Time, WarmUp
from qecbench.execution.scheduler import Scheduler
from qecbench.execution.setup import RowEnded
from qecbench.store.repeat import Repeat
from qecbench.store.sqlite import Store
from qecbench.store.timing import Timing


class Numbering(Estimator):
    """Each task is one repeat, which takes `seconds`."""

    name, seconds = "numbering", 0.01

    def __init__(self, settings, workload, stored, peer):
        super().__init__(settings, workload, stored, peer)
        self.ledger = RepeatLedger(self.budget, stored.repeats.values(), self.evidence)

    def next_task(self):
        self.ledger.expect_other_work()
        return [Repeat(index, 0.5, self.seconds) for index in self.ledger.hand_out()]

    @classmethod
    def rate(cls, evidence):
        raise NotImplementedError


class Slow(Numbering):
    seconds = 60.0


@dataclasses.dataclass
class PoolWithoutWorkers:
    """Answers at once. A task is its own outcome, and a row's set-up is its name. `trouble` may spoil a reply."""

    size: int = 1
    trouble: object = lambda name, request, state: state
    busy: float = 0.0
    log: list = dataclasses.field(default_factory=list)

    def slots(self):
        return list(range(self.size))

    def submit(self, slot, name, request):
        self.log.append((slot, name, type(request).__name__))
        future = concurrent.futures.Future()
        try:
            identity = {"name": name, "data": {}, "state": self.trouble(name, request, "")}
        except RowEnded as ended:
            future.set_exception(ended)
            return future
        described = Description(identity, 0.0, {}, [], None)
        replies = {Describe: described, WarmUp: True, Time: Timing(1, [1.0], [1.0], busy=self.busy)}
        future.set_result((described, replies.get(type(request)) or request.task))
        return future

    def beside(self, slot, number):
        return number

    def decoded(self, slot):
        return 0

    def rest(self):
        self.log.append("rest")

    def work(self, name):
        return [entry[0] for entry in self.log if entry[1:] == (name, "Work")]


@pytest.fixture
def store():
    with Store.for_writing(None) as opened:
        yield opened


def run(store, pool, repeats, **kinds):
    chosen, settings, peers = workload(distances=3), Settings(Budget(repeats=repeats)), Peers(TimeBox(1))
    rows = [
        ActiveRow(header(name, fingerprint=""), name, chosen, kind, settings, 0, peers.add(is_baseline=False))
        for name, kind in kinds.items()
    ]
    scheduler = Scheduler(rows, pool, store, lambda phase: None)
    scheduler.count()
    scheduler.time()
    return [store.row(store.header(row.header.key)) for row in rows]


def test_every_row_meets_its_budget_and_is_then_timed_in_turns(store):
    rows = run(store, pool := PoolWithoutWorkers(2), 5, a=Numbering, b=Numbering, c=Numbering)
    assert [list(row.repeats) for row in rows] == [[(0, index) for index in range(5)]] * 3
    turns = [(slot, name, request) for request in ["WarmUp"] + ["Time"] * 5 for slot, name in enumerate("abc")]
    assert pool.log[-19:] == ["rest", *turns] and [row.header.timing.batch_us for row in rows] == [[1.0] * 5] * 3


def test_times_from_a_busy_machine_are_taken_again_and_others_are_kept(store):
    for busy, is_timed, was_busy in ((0.5, True, True), (0.0, True, False), (0.5, False, False)):
        (row,) = run(store, pool := PoolWithoutWorkers(busy=busy), 3, a=Numbering)
        assert ((0, "a", "Time") in pool.log, row.header.timing.was_busy) == (is_timed, was_busy)


def test_few_decoders_are_kept_built_at_once(store):
    rows = run(store, pool := PoolWithoutWorkers(), 1, **{f"d{index}": Numbering for index in range(11)})
    assert max(entry[0] for entry in pool.log if entry != "rest") == 7 and all(row.header.timing for row in rows)


def test_a_second_run_does_only_what_is_missing(store):
    run(store, PoolWithoutWorkers(), 3, a=Numbering)
    (row,) = run(store, pool := PoolWithoutWorkers(), 5, a=Numbering)
    assert len(row.repeats) == 5 and pool.log == [(0, "a", "Describe"), (0, "a", "Work"), (0, "a", "Work"), "rest"]


def test_a_free_slot_helps_only_a_row_for_which_that_pays():
    for kind, helpers in ((Numbering, {0}), (Slow, {0, 1})):
        with Store.for_writing(None) as store:
            (row,) = run(store, pool := PoolWithoutWorkers(2), 9, a=kind)
        assert set(pool.work("a")) == helpers and len(row.repeats) == len(pool.work("a")) == 9


def test_a_row_that_ends_badly_ends_alone(store):
    def trouble(name, request, state):
        if name == "a" and not isinstance(request, Describe):
            raise RowEnded("failed", "boom")
        return f"{request}" if name == "b" else state

    rows = run(store, pool := PoolWithoutWorkers(trouble=trouble), 4, a=Numbering, b=Numbering, c=Numbering)
    assert [(row.header.status, len(row.repeats)) for row in rows] == [("failed", 0), ("failed", 0), ("ok", 4)]
    assert rows[0].header.reason == "boom" and "changed during the run" in rows[1].header.reason
    assert len(pool.work("a")) == 1


def test_a_bad_option_stops_the_run(store):
    def trouble(name, request, state):
        raise RowEnded("refused", "beam must be positive")

    with pytest.raises(InputError, match="a: beam must be positive"):
        run(store, PoolWithoutWorkers(trouble=trouble), 1, a=Numbering)
