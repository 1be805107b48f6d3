"""The `error` lines of a detector error model as arrays, with their `^`-separated parts.

Only the model's own text is parsed. Its loops are unrolled on the arrays, so no Python runs for each error.
"""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import stim

Symptom = tuple[tuple[int, ...], tuple[int, ...]]
"""The detectors and the observables that something flips, each sorted."""

_ERROR = re.compile(rb"^ *error\(([^)]*)\)(.*)", re.MULTILINE)
_DECLARATION = re.compile(rb"^ *(?:detector|logical_observable)", re.MULTILINE)
_CONTROL = re.compile(rb"^ *(?:shift_detectors(?:\([^)]*\))? (\d+)|repeat (\d+) \{|\})", re.MULTILINE)
_FAR = 2**31 - 1  # a shift beyond this can only follow the last detector
_NEW_ERROR, _NEW_PART, _OBSERVABLE = -1, -2, -3  # markers among the detectors' indices


@dataclasses.dataclass(frozen=True, eq=False)
class Decomposition:
    """One entry for each error of `dem.flattened()`, in its order.

    Error `e` has the parts `part_starts[e]` to `part_starts[e + 1]`. Part `k` flips
    `detectors[detector_starts[k]:detector_starts[k + 1]]`, which are sorted and distinct, and likewise observables.
    `repeats_targets` says whether the text names a target twice in one part, which some libraries misread.
    """

    probabilities: np.ndarray
    part_starts: np.ndarray
    detector_starts: np.ndarray
    detectors: np.ndarray
    observable_starts: np.ndarray
    observables: np.ndarray
    repeats_targets: bool = False

    @classmethod
    def from_dem(cls, dem: stim.DetectorErrorModel, *, whole: bool = False, shortened: bool = False) -> Decomposition:
        """Reads the model.

        Args:
            dem: The model.
            whole: Make each error one part, in which what is flipped twice is not flipped.
            shortened: Repeat a loop only until every way in which its errors can meet others has occurred.
                Detectors then have other numbers, so this serves only to ask what kinds of error there are.
        """
        text = str(dem.without_tags()).encode()
        lines = _parse(text, whole)
        reach = int(lines.detectors.max(initial=0)) + 1 if shortened else None
        runs, _ = _unroll(_statements(text, lines), reach)
        flat = _joined([lines.cut(0, 0), *runs])
        return cls(
            flat.probabilities,
            _starts(flat.part_counts),
            _starts(flat.detector_counts),
            flat.detectors,
            _starts(flat.observable_counts),
            flat.observables,
            text.count(b" D") + text.count(b" L") > lines.targets + len(_DECLARATION.findall(text)),
        )

    @property
    def owners(self) -> np.ndarray:
        """Each part's error."""
        return np.repeat(np.arange(len(self.probabilities), dtype=np.int32), np.diff(self.part_starts))

    def parts(self, error: int) -> list[Symptom]:
        return [
            (
                tuple(self.detectors[self.detector_starts[part] : self.detector_starts[part + 1]].tolist()),
                tuple(self.observables[self.observable_starts[part] : self.observable_starts[part + 1]].tolist()),
            )
            for part in range(self.part_starts[error], self.part_starts[error + 1])
        ]


def probability_bounds(dem: stim.DetectorErrorModel) -> tuple[float, float]:
    """The sum of the errors' probabilities and the largest one, found without unrolling a loop."""
    text = str(dem.without_tags()).encode()
    repeats, total, largest, position = [1], 0.0, 0.0, 0
    for control in [*_CONTROL.finditer(text), None]:
        end = control.start() if control else len(text)
        probabilities = [float(probability) for probability, _ in _ERROR.findall(text, position, end)]
        total, largest, position = total + repeats[-1] * sum(probabilities), max([largest, *probabilities]), end
        if control is None or control.lastindex is None:
            repeats.pop()
        elif control[2] is not None:
            repeats.append(repeats[-1] * int(control[2]))
    return total, largest


def undecomposed_share(dem: stim.DetectorErrorModel) -> float:
    """Of the errors' summed probability, that of errors with a part of over two detectors."""
    errors = Decomposition.from_dem(dem, shortened=True)
    undecomposed = np.unique(errors.owners[np.diff(errors.detector_starts) > 2])
    return float(errors.probabilities[undecomposed].sum() / (errors.probabilities.sum() or 1))


def error_line(probability: float, parts: list[Symptom]) -> str:
    """An error in Stim's text, with every digit of its probability."""
    targets = (" ".join([*(f"D{d}" for d in part[0]), *(f"L{o}" for o in part[1])]) for part in parts if any(part))
    return f"error({float(probability)!r}) {' ^ '.join(targets)}"


def rewritten_model(
    dem: stim.DetectorErrorModel, changes: dict[int, tuple[float, list[Symptom]]]
) -> stim.DetectorErrorModel:
    """The model with these errors replaced, by their index in `Decomposition`. One with no parts is removed.

    With no change it is the same object, loops and all.
    """
    if not changes:
        return dem
    lines = str(dem.flattened().without_tags()).splitlines()
    places = [place for place, line in enumerate(lines) if line.startswith("error")]
    for error, (probability, parts) in changes.items():
        lines[places[error]] = error_line(probability, parts) if any(map(any, parts)) else ""
    result = stim.DetectorErrorModel("\n".join(lines))
    if result.num_detectors < dem.num_detectors:
        result += stim.DetectorErrorModel(f"detector D{dem.num_detectors - 1}")
    if result.num_observables < dem.num_observables:
        result += stim.DetectorErrorModel(f"logical_observable L{dem.num_observables - 1}")
    return result


class _Run(NamedTuple):
    """Consecutive errors, with counts in place of starts, so that runs can be joined and repeated."""

    probabilities: np.ndarray
    part_counts: np.ndarray
    detector_counts: np.ndarray
    detectors: np.ndarray
    observable_counts: np.ndarray
    observables: np.ndarray


class _Lines:
    """The errors as they are written."""

    def __init__(self, run: _Run) -> None:
        self._run, self.detectors = run, run.detectors
        self.targets = len(run.detectors) + len(run.observables)
        self._starts = _starts(run.part_counts), _starts(run.detector_counts), _starts(run.observable_counts)

    def cut(self, start: int, stop: int) -> _Run:
        run, (part_starts, detector_starts, observable_starts) = self._run, self._starts
        first, last = part_starts[start], part_starts[stop]
        return _Run(
            run.probabilities[start:stop],
            run.part_counts[start:stop],
            run.detector_counts[first:last],
            run.detectors[detector_starts[first] : detector_starts[last]],
            run.observable_counts[first:last],
            run.observables[observable_starts[first] : observable_starts[last]],
        )


def _parse(text: bytes, whole: bool) -> _Lines:
    found = _ERROR.findall(text)
    probabilities = np.array([float(probability) for probability, _ in found])
    spelled = b"".join(b" %d%s" % (_NEW_ERROR, targets) for _, targets in found).replace(b"D", b"")
    spelled = spelled.replace(b"^", b"" if whole else b"%d" % _NEW_PART).replace(b"L", b"%d " % _OBSERVABLE)
    tokens = np.fromstring(spelled, dtype=np.int64, sep=" ") if found else np.zeros(0, dtype=np.int64)
    opens_part = (tokens == _NEW_ERROR) | (tokens == _NEW_PART)
    part, parts = np.cumsum(opens_part) - 1, int(opens_part.sum())
    is_observable = np.roll(tokens == _OBSERVABLE, 1)
    is_detector = (tokens >= 0) & ~is_observable
    return _Lines(
        _Run(
            probabilities,
            np.diff(part[tokens == _NEW_ERROR], append=parts).astype(np.int32),
            *_flipped(part[is_detector], tokens[is_detector], parts),
            *_flipped(part[is_observable], tokens[is_observable], parts),
        )
    )


def _flipped(part: np.ndarray, targets: np.ndarray, parts: int) -> tuple[np.ndarray, np.ndarray]:
    """How many targets each part names an odd number of times, and those targets in order."""
    pairs, times = np.unique(part << 32 | targets, return_counts=True)
    odd = pairs[times % 2 == 1]
    return np.bincount(odd >> 32, minlength=parts).astype(np.int32), (odd & 0xFFFFFFFF).astype(np.int32)


def _statements(text: bytes, lines: _Lines) -> Iterator[tuple[_Run, re.Match[bytes] | None]]:
    """Each run of errors, and the shift, loop or end of a loop that follows it."""
    position = error = 0
    for control in [*_CONTROL.finditer(text), None]:
        end = control.start() if control else len(text)
        count = text.count(b"error(", position, end)
        yield lines.cut(error, error + count), control
        position, error = end, error + count


def _unroll(statements: Iterator[tuple[_Run, re.Match[bytes] | None]], reach: int | None) -> tuple[list[_Run], int]:
    """The runs up to the end of this block, and how far the block shifts the detectors."""
    runs, shift = [], 0
    for run, control in statements:
        runs.append(run._replace(detectors=run.detectors + shift))
        if control is None or control.lastindex is None:
            break
        if control[1] is not None:
            shift = min(shift + int(control[1]), _FAR)
            continue
        body, step = _unroll(statements, reach)
        times = min(int(control[2]), 2 * (reach // step) + 4) if reach and step else int(control[2])
        once = _joined(body)
        if len(once.probabilities):
            detectors = (shift + step * np.arange(times)).astype(np.int32)[:, None] + once.detectors
            columns = (detectors.ravel() if column is once.detectors else np.tile(column, times) for column in once)
            runs.append(_Run(*columns))
        shift = min(shift + step * times, _FAR)
    return runs, shift


def _joined(runs: list[_Run]) -> _Run:
    return _Run(*(np.concatenate(columns) for columns in zip(*runs, strict=True)))


def _starts(counts: np.ndarray) -> np.ndarray:
    starts = np.zeros(len(counts) + 1, dtype=np.int32)
    np.cumsum(counts, out=starts[1:])
    return starts
