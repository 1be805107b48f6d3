"""Study files: the settings of a run, in TOML."""

from __future__ import annotations

import importlib.metadata
import inspect
import sys
from pathlib import Path
from typing import Any

import msgspec

from qecbench import quantities
from qecbench.api.run import run
from qecbench.api.workloads import select_workloads
from qecbench.api.write_study import PATHS, RECORDS
from qecbench.errors import InputError, unknown_name
from qecbench.quantities import PathLike
from qecbench.reports.cells import printable
from qecbench.store.merge import read_workload
from qecbench.workloads.text import read_toml
from qecbench.workloads.workload import Workload

_SPELLINGS = {"plugin": "plugins", "form": "format", "distance": "distances"}
_SWITCHES = ("timing", "tune", "allow_gauge_detectors")


class _StoredWorkload(msgspec.Struct, forbid_unknown_fields=True):
    key: str
    name: str
    code: str | None = None
    noise: str | None = None
    basis: str | None = None
    distance: int | None = None
    rounds: int | None = None
    p: float | None = None
    labels: dict[str, Any] | None = None


def read_study(path: PathLike) -> dict[str, Any]:
    """A study file as the arguments of `run`, so that `run(**read_study(path))` repeats it.

    Its paths count from its own folder. If it names other versions of libraries than those installed, it warns.

    Raises:
        InputError: If the file or one of its settings is bad.
    """
    return {
        name: value for name, value in study_with_format(quantities.path(path, "config")).items() if name != "format"
    }


def study_with_format(path: Path) -> dict[str, Any]:
    """`format` is a setting of the command alone."""
    known = {"format", *inspect.signature(run).parameters, *inspect.signature(select_workloads).parameters}
    known -= {"workload_flags", "progress"}
    settings: dict[str, Any] = {}
    for key, value in read_toml(path).items():
        name = _SPELLINGS.get(key, key.replace("-", "_"))
        if name in RECORDS and isinstance(value, dict):
            _warn_of_other_versions(value if name == "versions" else {}, path)
        elif name not in known:
            raise unknown_name(f"setting in {path}:", key, known)
        elif name in settings:
            raise InputError(f"{path} gives the setting {key} twice.")
        elif isinstance(value, dict) or (name in _SWITCHES) != isinstance(value, bool):
            raise InputError(f"the setting {key} in {path} cannot be {value!r}.")
        elif name in (*PATHS, "out"):
            paths = [path.parent / quantities.path(item, key) for item in quantities.several(value)]
            settings[name] = paths if isinstance(value, list) else paths[0]
        else:
            settings[name] = _stored_workloads(value, path) if name == "workloads" else value
    return settings


def _stored_workloads(value: Any, path: Path) -> list[Workload]:
    try:
        listed = [msgspec.structs.asdict(own) for own in msgspec.convert(value, list[_StoredWorkload])]
    except msgspec.ValidationError as error:
        raise InputError(f"the workloads in {path} are not as a run writes them: {error}.") from None
    return [read_workload([path.parent], own.pop("key"), own["name"]).relabelled(**own) for own in listed]


def _warn_of_other_versions(versions: dict[str, Any], path: Path) -> None:
    others = []
    for name, version in versions.items():
        installed = next(iter(importlib.metadata.distributions(name=name)), None) if name else None
        if installed and installed.version != version:
            others.append(f"{name} {version} (here {installed.version})")
    if others:
        print(printable(f"warning: {path} was run with {', '.join(others)}."), file=sys.stderr)
