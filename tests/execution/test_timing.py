"""The timing pass on a made-up clock, so that a busy machine changes nothing."""

import itertools

import numpy as np
import pytest

from qecbench.execution import timing


def measured(stalls):
    rng, calls = np.random.default_rng(0), itertools.count()

    def timed_decode(detections):
        return 1e-5 + 1e-6 * len(detections) + 2.0 * stalls(next(calls), detections)

    result = timing.measure(timed_decode, lambda shots: (rng.random((shots, 1)) < 0.01).astype(np.uint8))
    return result.batch_size, np.mean(result.batch_us)


def test_a_decoder_that_compiles_on_its_first_event_is_timed_like_one_that_does_not():
    seen = []

    def on_first_event(call, detections):
        seen.append(detections.any())
        return seen[-1] and sum(seen) == 1

    assert measured(on_first_event) == measured(lambda *_: False) == (16_384, pytest.approx(1, rel=0.01))


@pytest.mark.parametrize("slow_call", range(25))
def test_no_single_slow_call_changes_the_batch_time(slow_call):
    assert measured(lambda call, _: call == slow_call) == (16_384, pytest.approx(1, rel=0.01))


def test_a_shot_that_is_always_slow_still_counts():
    batches = []

    def third_large_batch(call, detections):
        if len(detections) == 16_384:
            batches.append(detections.tobytes())
        return len(batches) > 3 and detections.tobytes() == batches[3]

    assert measured(third_large_batch)[1] > 10
