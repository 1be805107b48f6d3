"""Workloads from the user's circuit and error model files."""

import itertools
import re
from pathlib import Path
from typing import Any

import stim

from qecbench.errors import InputError
from qecbench.workloads.text import read_text
from qecbench.workloads.workload import Workload

MAX_DETECTORS = 2_000_000
MAX_OBSERVABLES = 10_000
MAX_QUBITS = 100_000
MAX_UNROLLED_WORDS = 200_000_000
MAX_NESTING = 32

_NAME_LABELS = {"d": "distance", "r": "rounds", "rounds": "rounds", "p": "p"}


def circuit_workload(path: Path, **labels: Any) -> Workload:
    text, circuit = _parse(path, stim.Circuit)
    _limit(path, "qubits", circuit.num_qubits, MAX_QUBITS)
    return Workload(path.name, circuit_text=text, **labels_from_name(path.name) | labels)


def dem_workload(path: Path, **labels: Any) -> Workload:
    text, _ = _parse(path, stim.DetectorErrorModel)
    return Workload(path.name, dem_text=text, **labels_from_name(path.name) | labels)


def labels_from_name(name: str) -> dict[str, Any]:
    """Labels from a name in sinter's style, such as `d=5,r=5,p=0.001.stim`."""
    labels: dict[str, Any] = {}
    for key, value in re.findall(r"(?:^|,)(\w+)=(\d+(?:\.\d+)?(?:e-?\d+)?)(?=,|\.[A-Za-z]|$)", name):
        if key == "p" or (key in _NAME_LABELS and value.isdigit() and int(value) > 0):
            labels[_NAME_LABELS[key]] = float(value) if key == "p" else int(value)
    return labels


def _parse(path: Path, parser: Any) -> tuple[str, Any]:
    kind, other = ("circuit", "--dem") if parser is stim.Circuit else ("detector error model", "--circuit")
    lines = [line.partition("#")[0].replace("\xa0", " ").strip() for line in read_text(path, strict=False).split("\n")]
    _check_unrolled_size(path, lines)
    text = "\n".join(lines) + "\n"
    try:
        parsed = parser(text)
    except (ValueError, IndexError) as error:
        cause = "Unrecognized text" if isinstance(error, UnicodeError) else str(error).strip().splitlines()[0]
        raise InputError(
            f"{path} is not a valid Stim {kind}{_first_bad_line(lines, parser)}: {cause[:200]}\n"
            f"Check that it is whole, and that it does not belong with {other}."
        ) from None
    _limit(path, "detectors", parsed.num_detectors, MAX_DETECTORS)
    _limit(path, "observables", parsed.num_observables, MAX_OBSERVABLES)
    if parsed.num_observables == 0:
        raise InputError(
            f"{path} has no observable, so no prediction could be wrong.\nCheck that it is whole, and declares one."
        )
    return text, parsed


def _first_bad_line(lines: list[str], parser: Any) -> str:
    for number, line in enumerate(lines, 1):
        try:
            parser(line + "\n}" if line.endswith("{") else line.lstrip("}"))
        except (ValueError, IndexError):
            return f" (line {number})"
    return ""


def _check_unrolled_size(path: Path, lines: list[str]) -> None:
    """Reads the text, because Stim's own counts overflow on huge repeats, and its parser recurses."""
    repeats, words = [1], 0
    for piece in itertools.chain.from_iterable(re.split(r"(?<=[{}])", line) for line in lines):
        words += repeats[-1] * len(piece.split())
        if piece.endswith("{"):
            count = re.search(r"(\d{1,30})\s*\{$", piece)
            repeats.append(repeats[-1] * int(count[1] if count else 1))
            _limit(path, "levels of nested repeats", len(repeats) - 1, MAX_NESTING)
        elif piece.endswith("}") and len(repeats) > 1:
            repeats.pop()
    _limit(path, "gates and targets once its repeats are unrolled", words, MAX_UNROLLED_WORDS)


def _limit(path: Path, what: str, count: int, limit: int) -> None:
    if count > limit:
        raise InputError(f"{path} has {count:,} {what}, over the limit of {limit:,}. Use a smaller workload.")
