"""The weights that `--train` has made, cached by the error model that they were made for."""

from __future__ import annotations

import hashlib
from pathlib import Path

import qecbench
from qecbench_neural.weights.checkpoint import Checkpoint, read_header


def trained_path(problem: qecbench.Problem, family: str, minutes: float) -> Path:
    """`minutes` is the value of the flag, which all of a workload's networks shared."""
    model = hashlib.sha256(str(problem.dem).encode()).hexdigest()[:24]
    return qecbench.cache_folder() / "weights" / model / family / f"{minutes:g}.safetensors"


def longest_trained(problem: qecbench.Problem, family: str, at_least: float = 0.0) -> Path | None:
    """Of the runs that were finished, and whose files are whole."""
    enough = [path for path in _files(problem, family) if float(path.stem) >= float(f"{at_least:g}")]
    usable = [path for path in enough if _is_whole(path) and _is_finished(path)]
    return max(usable, key=lambda path: float(path.stem), default=None)


def damaged(problem: qecbench.Problem, family: str) -> list[Path]:
    return [path for path in _files(problem, family) if not _is_whole(path)]


def _files(problem: qecbench.Problem, family: str) -> list[Path]:
    return sorted(trained_path(problem, family, 0).parent.glob("[0-9]*.safetensors"))


def _is_whole(path: Path) -> bool:
    try:
        Checkpoint.load(path)
    except qecbench.InputError:
        return False
    return True


def _is_finished(path: Path) -> bool:
    return all(step.get("finished", True) for step in read_header(path).lineage)
