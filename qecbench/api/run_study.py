"""The job of `qecbench run --config`, as a Python function."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qecbench import quantities
from qecbench.api.read_study import Study, StudyRun
from qecbench.api.run import run
from qecbench.api.write_study import PATHS
from qecbench.errors import InputError
from qecbench.quantities import PathLike
from qecbench.reports import cells
from qecbench.reports.row import Row


def run_study(path: PathLike, **overrides: Any) -> list[Row]:
    """Makes each run of a study file in turn. The keywords are those of `run`, and replace the file's in every run.

    Returns:
        The rows of all its runs. A row that several of them measure is given as the last one left it.

    Raises:
        InputError: If the file, an argument or one of the settings is bad.
    """
    return run_each(Study.read(quantities.path(path, "config")).runs, overrides)


def run_each(runs: Sequence[StudyRun], overrides: Mapping[str, Any]) -> list[Row]:
    rows: dict[tuple[Any, ...], Row] = {}
    for own in runs:
        settings = own.settings | dict(overrides)
        if own.files_from and (missing := _missing_file(settings)):
            warning = f"warning: a run is skipped, as {missing} is absent. Its files are from {own.files_from}."
            print(cells.printable(warning), file=sys.stderr)
        else:
            rows |= {_identity(row): row for row in run(**settings)}
    if not rows:
        raise InputError("no run of the study has its files. Get them from the places that are named above.")
    return list(rows.values())


def _missing_file(settings: Mapping[str, Any]) -> Path | None:
    paths = (quantities.path(item, name) for name in PATHS for item in quantities.several(settings.get(name, ())))
    return next((path for path in paths if not path.exists()), None)


def _identity(row: Row) -> tuple[Any, ...]:
    method = row.sampler, row.estimator, row.auto, tuple(row.seeds or ())
    return cells.workload_title(row), row.workload_key, row.decoder, *method
