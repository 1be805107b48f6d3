"""What a worker needs to know about a row, and how the row can end badly."""

from __future__ import annotations

import dataclasses
import functools
import io
import uuid
from typing import Any

import cloudpickle

from qecbench.plugins.loading import Origin
from qecbench.plugins.spec import DecoderSpec
from qecbench.workloads.workload import Workload


@dataclasses.dataclass(frozen=True)
class RowSetup:
    """The spec stays pickled until the worker has loaded the plugin files that it refers to."""

    label: str
    pickled_spec: bytes
    plugin_files: tuple[Origin, ...]
    workload: Workload
    shots_key: str
    sampler: str
    seed: int
    timeout: float
    recorded_shots: int | None = None
    token: str = dataclasses.field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def create(cls, spec: DecoderSpec, workload: Workload, sampler: str, seed: int, timeout: float) -> RowSetup:
        _Pickler(pickled := io.BytesIO()).dump(spec)
        light, shots = workload.without_shots(), None if workload.recorded is None else len(workload.recorded)
        return cls(spec.label, pickled.getvalue(), spec.files, light, workload.shots_key, sampler, seed, timeout, shots)


class _Pickler(cloudpickle.Pickler):
    """cloudpickle sends a function under `functools.cache` by name, which a worker cannot find in `__main__`."""

    def reducer_override(self, value: Any) -> Any:
        if hasattr(type(value), "cache_clear") and value.__module__ == "__main__":
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


class RowEnded(Exception):
    """The decoder cannot go on. `status` is `skipped`, `failed`, or `refused` for a bad option."""

    def __init__(self, status: str, reason: str, traceback: str | None = None) -> None:
        super().__init__(status, reason, traceback)
        self.status, self.reason, self.traceback = status, reason, traceback
