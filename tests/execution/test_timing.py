"""The timing passes on a made-up clock, so that a busy machine changes nothing."""

import itertools
import types

import numpy as np
import pytest

from made_up import header
from qecbench.execution import machine, passes, timing
from qecbench.store.header import StoredRow
from qecbench.store.merge import merge
from qecbench.store.timing import Timing


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """In µs. Only the made-up decoders move it."""
    now = [0.0]
    monkeypatch.setattr(timing, "time", types.SimpleNamespace(perf_counter=lambda: now[0] / 1e6))
    return now


def draws(*seed):
    rng = np.random.default_rng(seed)
    return lambda shots: (rng.random((shots, 1)) < 0.01).astype(np.uint8)


def measured(clock, stalls=lambda *_: False, per_shot=1.0, per_call=10.0, **watches):
    """A call takes `per_call` µs and `per_shot` for each shot, and two seconds more where it `stalls`."""
    calls = itertools.count()

    def decode(detections):
        spent = per_call + per_shot * len(detections) + 2e6 * stalls(next(calls), detections)
        clock[0] += spent
        return spent

    timer = timing.Timer(timing.Stopwatches(decode, **watches), draws(99))

    def one_pass(index):
        return timer.one_pass(lambda part: draws(index, part))

    return passes.joined(passes.steadied([one_pass(index) for index in range(passes.PASSES)], one_pass))


def batch(result):
    return result.batch_size, np.mean(result.batch_us)


@pytest.mark.parametrize("per_call", [4e4, 3e5])
def test_a_large_cost_for_each_call_is_spread_over_a_batch(clock, per_call):
    assert batch(measured(clock, per_shot=100.0, per_call=per_call))[1] < 150


def test_a_slow_decoder_keeps_a_small_batch(clock):
    assert batch(measured(clock, per_shot=5e4))[0] == 1


def test_a_decoder_that_compiles_on_its_first_event_is_timed_like_one_that_does_not(clock):
    seen = []

    def on_first_event(call, detections):
        seen.append(detections.any())
        return seen[-1] and sum(seen) == 1

    assert batch(measured(clock, on_first_event)) == batch(measured(clock)) == (16_384, pytest.approx(1, rel=0.01))


@pytest.mark.parametrize("slow_call", range(22))
def test_no_single_slow_call_changes_the_batch_time(clock, slow_call):
    assert batch(measured(clock, lambda call, _: call == slow_call)) == (16_384, pytest.approx(1, rel=0.01))


def test_a_shot_that_is_always_slow_still_counts(clock):
    slow = draws(2, 0)(16_384).tobytes()
    result = measured(clock, lambda call, detections: detections.tobytes() == slow)
    assert [time > 100 for time in result.batch_us] == [False, False, True, False, False]


def test_a_repeat_that_only_recalls_its_answers_does_not_count():
    first = [Timing(1, [time], [time]) for time in (10, 11, 90, 10, 9)]
    assert passes.steadied(first, lambda index: Timing(1, [0.1], [0.1])) == first
    assert passes.steadied(first, lambda index: Timing(1, [12], [12]))[2].batch_us == [12]


@pytest.mark.parametrize("per_shot", [0.01, 50, 1e6])
def test_the_overhead_leaves_out_the_work_that_an_empty_shot_takes(clock, per_shot):
    assert measured(clock, per_shot=per_shot).overhead_us == pytest.approx(10)


@pytest.mark.parametrize(("each_us", "shots"), [(2.0, 100_000), (1000.0, 1500)])
def test_native_shots_are_taken_while_time_allows(clock, each_us, shots):
    def native(detections):
        clock[0] += each_us * len(detections)
        return np.full(len(detections), each_us)

    assert measured(clock, native=native).native_us == [(each_us, pytest.approx(shots, rel=0.01))]


def test_other_work_is_what_this_process_did_not_do(monkeypatch):
    readings = iter([(0, 0, 0), (20, 10.5, 10), (20, 20, 10)])
    monkeypatch.setattr(machine.OtherWork, "_reading", staticmethod(lambda: next(readings)))
    others = machine.OtherWork()
    assert [Timing(busy=others.share()).was_busy for _ in range(2)] == [False, True]


def test_a_merge_prefers_times_from_an_idle_machine():
    idle, busy = Timing(1, [1.0], [1.0]), Timing(1, [2.0], [2.0], busy=0.5)
    copies = [StoredRow(header("a", timing=own, updated=str(day))) for day, own in enumerate([idle, busy])]
    assert [row.header.timing for row in merge(copies)] == [idle]
