"""Inside a worker: the ways in which one decoder can be timed."""

from __future__ import annotations

import functools
import time

import numpy as np

from qecbench.decoders.calls import Calls
from qecbench.decoders.contract import hold_to_decode, native_paths
from qecbench.decoders.native_path import round_after_round
from qecbench.execution.native_loop import NativeLoop
from qecbench.execution.timing import Stopwatches
from qecbench.workloads.problem import Problem

_CHECK_SECONDS = 0.05


def stopwatches(calls: Calls, problem: Problem, detections: np.ndarray) -> Stopwatches:
    """A native path is first held to `decode` on some of these shots, so that it cannot be quick by being wrong."""
    with calls.watched():
        whole, rounds = native_paths(calls.decoder, problem)
        streams = calls.decoder.stream(1) is not None and not problem.timeline.doubt
    if calls.decoder.deterministic and (whole or rounds):
        started = time.perf_counter()
        for shot in np.split(detections, len(detections)):
            expected = calls.timed(shot)[0].observables
            with calls.watched():
                hold_to_decode(whole, rounds, problem, shot, expected)
            if time.perf_counter() - started > _CHECK_SECONDS:
                break
    return Stopwatches(
        lambda shots: 1e6 * calls.timed(shots)[1],
        functools.partial(_native, calls, NativeLoop(whole)) if whole else None,
        functools.partial(_stream, calls, problem) if streams else None,
        functools.partial(_native_stream, calls, problem, NativeLoop(rounds)) if rounds else None,
    )


def _native(calls: Calls, loop: NativeLoop, rows: np.ndarray) -> np.ndarray:
    own = rows.copy()
    with calls.watched():
        return loop(own)


def _native_stream(calls: Calls, problem: Problem, loop: NativeLoop, detections: np.ndarray) -> np.ndarray:
    times = _native(calls, loop, round_after_round(problem, detections))
    return _as_they_arrive(times.reshape(len(detections), -1), problem)


def _stream(calls: Calls, problem: Problem, detections: np.ndarray) -> np.ndarray:
    """The answer is part of the last round's work. Otherwise a stream that only stores rounds would be free."""
    rounds = problem.split_rounds(detections)
    times = np.empty((len(detections), len(rounds)))
    with calls.watched():
        for shot in range(len(detections)):
            stream = calls.decoder.stream(1)
            assert stream is not None
            for index, own in enumerate([every[shot : shot + 1].copy() for every in rounds]):
                started = time.perf_counter()
                stream.push(own)
                if index == len(rounds) - 1:
                    stream.predict()
                times[shot, index] = 1e6 * (time.perf_counter() - started)
    return _as_they_arrive(times, problem)


def _as_they_arrive(times: np.ndarray, problem: Problem) -> np.ndarray:
    """The final readout of the data comes with the last round."""
    if not problem.timeline.has_readout or times.shape[1] < 2:
        return times
    return np.column_stack([times[:, :-2], times[:, -2:].sum(axis=1)])
