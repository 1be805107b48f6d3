"""Study files: the settings of one run or of several, in TOML."""

from __future__ import annotations

import dataclasses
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


@dataclasses.dataclass(frozen=True)
class StudyRun:
    settings: dict[str, Any]  # the arguments of `run`
    files_from: str | None = None  # where to get its files. Only a run that says so is skipped without them


@dataclasses.dataclass(frozen=True)
class Study:
    runs: list[StudyRun]
    format: str = "table"  # a setting of the command alone

    @classmethod
    def read(cls, path: Path) -> Study:
        """Each `[[runs]]` table is a run, with the settings above them as its defaults."""
        top = read_toml(path)
        tables = top.pop("runs", [{}])
        if not (isinstance(tables, list) and tables and all(isinstance(table, dict) for table in tables)):
            raise InputError(f"the runs in {path} must be tables. Start each with a line [[runs]].")
        shared, runs = _settings(top, path), []
        form = str(shared.pop("format", "table"))
        for table in tables:
            settings = shared | _settings(table, path)
            if "format" in settings:
                raise InputError(f"the runs in {path} are printed as one table. Give its format above the first.")
            source = settings.pop("files_from", None)
            runs.append(StudyRun(settings, source and str(source)))
        return cls(runs, form)


def read_study(path: PathLike) -> dict[str, Any]:
    """A study file of one run as the arguments of `run`, so that `run(**read_study(path))` repeats it.

    Its paths count from its own folder. If it names other versions of libraries than those installed, it warns.

    Raises:
        InputError: If the file or one of its settings is bad, or if it has several runs, which `run_study` takes.
    """
    runs = Study.read(quantities.path(path, "config")).runs
    if len(runs) > 1:
        raise InputError(f"{path} has {len(runs)} runs. Use qecbench.run_study.")
    return runs[0].settings


def _settings(table: dict[str, Any], path: Path) -> dict[str, Any]:
    known = {*inspect.signature(run).parameters, *inspect.signature(select_workloads).parameters}
    known = known - {"workload_flags", "progress"} | {"format", "files_from"}
    settings: dict[str, Any] = {}
    for key, value in table.items():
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
