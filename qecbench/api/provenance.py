"""How a run was made: its settings, its machine, and the versions of what each row used."""

from __future__ import annotations

import importlib.metadata
import inspect
import platform
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import msgspec

from qecbench.execution.machine import host_name, processor_name
from qecbench.plugins.fingerprints.identity import library_versions
from qecbench.store.header import RowHeader
from qecbench.store.run_details import RunDetails
from qecbench.workloads.workload import Workload

_HARNESS_PACKAGES = ("qecbench", "stim", "numpy", "numba", "scipy")


def changed_arguments(function: Callable[..., Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a function's named arguments that were not left at their defaults."""
    parameters = inspect.signature(function).parameters.values()
    return {p.name: values[p.name] for p in parameters if p.default is not p.empty and values[p.name] is not p.default}


def describe_run(started: str, seed: int, baseline: str | None, settings: Mapping[str, Any]) -> RunDetails:
    installed = {name: next(iter(importlib.metadata.distributions(name=name)), None) for name in _HARNESS_PACKAGES}
    versions = {"python": platform.python_version()} | {name: d.version for name, d in installed.items() if d}
    from_script = bool(sys.argv) and sys.argv[0] not in ("", "-", "-c")
    command = [Path(sys.argv[0]).name, *sys.argv[1:]] if from_script else ["qecbench.run"]
    given = {name: plain(value) for name, value in settings.items() if name != "progress"}
    return RunDetails(started, command, seed, baseline, versions, host_name(), processor_name(), given)


def with_libraries(details: RunDetails, headers: Iterable[RowHeader]) -> RunDetails:
    """Those that the workers found in each decoder."""
    libraries: dict[str, dict[str, str]] = {}
    for header in headers:
        for name in header.names if header.identity else ():
            libraries.setdefault(name.decoder, {}).update(library_versions(header.identity))
    versions = {name: version for own in libraries.values() for name, version in own.items()}
    return msgspec.structs.replace(details, versions=details.versions | versions, libraries=libraries)


def plain(value: Any) -> Any:
    """As JSON can hold it."""
    if isinstance(value, Workload):
        return value.title
    if isinstance(value, type):
        return getattr(value, "name", value.__name__)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [plain(item) for item in value]
    return value if value is None or type(value) in (bool, int, float, str) else str(value)
