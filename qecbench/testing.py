"""pytest fixtures for plugin authors. Enable them with `pytest_plugins = ["qecbench.testing"]` in conftest.py."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pytest

import qecbench


@pytest.fixture
def assert_contract() -> Callable[..., None]:
    """Call it with a decoder's name or class, and any arguments of `qecbench.check`."""

    def check(decoder: Any, **arguments: Any) -> None:
        failed = [finding for finding in qecbench.check(decoder, **arguments) if finding.status == "failed"]
        if failed:
            pytest.fail("\n".join(f"{finding.workload}: {finding.check}: {finding.reason}" for finding in failed))

    return check


@pytest.fixture
def benchmark_decoder(benchmark: Any) -> Iterator[Callable[..., dict[str, Any]]]:
    """Times a decoder with pytest-benchmark, on one thread, and returns the `extra_info` that it records.

    Call it with a name or class, then `batch` (shots a call), `shots` (for the error rate) and workload flags.
    A decoder that cannot take the workload skips the test. For hardware the time is the simulator's.
    """
    import threadpoolctl

    built: list[qecbench.Decoder] = []

    def measure(decoder: Any, *, batch: int = 1, shots: int = 10_000, **workload_flags: Any) -> dict[str, Any]:
        (workload,) = qecbench.select_workloads(**workload_flags or {"distances": 3})
        problem = workload.problem
        try:
            built.append(qecbench.create_decoder(decoder, problem) if isinstance(decoder, str) else decoder(problem))
        except qecbench.Unsupported as reason:
            pytest.skip(str(reason))
        drawn = qecbench.sample(workload, max(shots, batch))
        batches = itertools.cycle(np.split(drawn.detections[: len(drawn) // batch * batch], len(drawn) // batch))
        with threadpoolctl.threadpool_limits(1):
            answers = built[-1].decode(drawn.detections.copy())
            benchmark(lambda: built[-1].decode(next(batches)))
        errors = int((answers.observables != drawn.observables).any(axis=1).sum())
        low, high = qecbench.rate_interval(errors, len(drawn))
        info = {
            "batch": batch,
            "shots": len(drawn),
            "errors": errors,
            "ler": errors / len(drawn),
            "ler_low": low,
            "ler_high": high,
        }
        if answers.cycles is not None:
            info |= {"cycles_mean": float(answers.cycles.mean()), "cycles_max": int(answers.cycles.max())}
        benchmark.extra_info.update(info)
        return info

    yield measure
    for decoder in built:
        decoder.close()
