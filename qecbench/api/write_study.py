"""The study file that each run leaves in its output folder."""

from __future__ import annotations

import itertools
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from qecbench import quantities
from qecbench.api.provenance import plain
from qecbench.plugins.spec import DecoderSpec
from qecbench.reports.leaderboard import write_whole
from qecbench.store.run_details import RunDetails
from qecbench.workloads.workload import LABELS, Workload

PATHS = (
    "circuit",
    "dem",
    "experiment",
    "checks",
    "dets",
    "obs",
    "weights",
    "measurements",
    "sweep",
    "prior",
    "plugins",
)
RECORDS = ("versions", "libraries")  # tables that say what a run used, and set nothing

_OF_THIS_MACHINE = ("out", "workers", "scheduler", "max_memory", "progress")
_HEADING = "# Written by qecbench. To repeat the run: qecbench run --config THIS_FILE --out ANOTHER_FOLDER\n"


def study_settings(
    asked: Mapping[str, Any], decoders: list[str], specs: Iterable[DecoderSpec], folder: Path
) -> dict[str, Any]:
    """The arguments of a run as TOML holds them. `decoders` are as typed, with any sweeps whole."""
    files = {value for spec in specs for value in spec.options.values() if isinstance(value, Path)}
    settings: dict[str, Any] = {"decoders": [_with_whole_paths(text, files) for text in decoders], "seed": 0}
    for name, value in asked.items():
        if value is None or name in ("decoders", *_OF_THIS_MACHINE):
            continue
        if name == "workloads":
            value = [_described(workload) for workload in value]
        elif name == "baseline":
            value = _with_whole_paths(value, files)
        elif name in PATHS:
            paths = [_relative(quantities.path(item, name), folder) for item in quantities.several(value)]
            value = paths[0] if isinstance(value, str | os.PathLike) else paths
        else:
            value = bool(value) if name in ("timing", "tune", "allow_gauge_detectors") else plain(value)
        if value != []:
            settings[name.replace("_", "-")] = value
    return settings


def write_study(settings: dict[str, Any], details: RunDetails, folder: Path) -> None:
    """As `study.toml`, or under the next free number. Only an earlier copy of the same study is ever replaced."""
    records = {"versions": details.versions, "libraries": details.libraries}
    text = (_HEADING + tomli_w.dumps(settings | records)).encode(errors="replace").decode()
    for number in itertools.count(1):
        path = folder / ("study.toml" if number == 1 else f"study-{number}.toml")
        is_same = path.is_file() and _settings(path.read_text("utf-8", "replace")) == _settings(text)
        if is_same or not os.path.lexists(path):
            return write_whole(path, text)


def _settings(text: str) -> dict[str, Any] | None:
    """None if it is not a file that a run wrote."""
    try:
        found = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return None
    is_ours = text == _HEADING + tomli_w.dumps(found)
    return {name: value for name, value in found.items() if name not in RECORDS} if is_ours else None


def _relative(path: Path, folder: Path) -> str:
    """A link keeps its own name, from which labels are read."""
    return os.path.relpath(path.parent.resolve() / path.name, folder.resolve())


def _with_whole_paths(text: str, files: set[Path]) -> str:
    """A decoder's options count from the working folder, which a later run need not share."""

    def whole(value: re.Match[str]) -> str:
        path = Path(value[0]).absolute()
        return str(path) if path in files else value[0]

    return re.sub(r"(?<=[=|])[^|]+?(?=\||:[\w-]+=|$)", whole, text)


def _described(workload: Workload) -> dict[str, Any]:
    """The store beside the file has its content."""
    fields = {field: plain(getattr(workload, field)) for field in ("key", "name", *LABELS)}
    fields["labels"] = {str(key): plain(own) for key, own in (workload.labels or {}).items() if own is not None} or None
    return {field: value for field, value in fields.items() if value is not None}
