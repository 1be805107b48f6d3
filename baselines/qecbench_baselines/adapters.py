"""Bringing an error model into the form that a library expects, without dropping anything in silence."""

from __future__ import annotations

import abc
import dataclasses
import functools
import importlib
import operator
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

import qecbench

if TYPE_CHECKING:
    import stim

Symptom = tuple[tuple[int, ...], tuple[int, ...]]
Error = tuple[float, list[Symptom]]
Basis = Literal["observables", "all"]

_FEW_FAULTS = 4  # per detector. A bicycle code has 3 under code-capacity noise, and over 30 in a circuit


def require_library(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise qecbench.Unsupported(f"{error}. In the qecbench folder, run: pip install '.[{extra}]'") from None


def require_at_least(least: int, **options: float) -> None:
    for name, value in options.items():
        if value < least:
            raise qecbench.InputError(f"{name} must be {least} or more, not {value}.")


def inner_spec(text: str) -> str:
    """A decoder within another's option has its own options in brackets: `bposd[order=0;iterations=5]`."""
    return re.sub(r"\[(.*)\]$", lambda match: ":" + match[1].replace(";", ":"), text)


def build_dem(errors: Iterable[Error], detectors: int, observables: int) -> stim.DetectorErrorModel:
    """A flat model with these errors, and so many detectors and observables."""
    import stim

    sizes = [f"logical_observable L{observables - 1}", *([f"detector D{detectors - 1}"] if detectors else [])]
    return stim.DetectorErrorModel("\n".join([*sizes, *(qecbench.error_line(p, parts) for p, parts in errors)]))


def is_graphlike(dem: stim.DetectorErrorModel) -> bool:
    return bool(np.all(np.diff(qecbench.Decomposition.from_dem(dem, shortened=True).detector_starts) <= 2))


def usual_basis(problem: qecbench.Problem) -> Basis:
    """For a model that is not graphlike. In a circuit, the authors of BP+OSD and Relay-BP decode one basis."""
    return "all" if len(problem.faults) <= _FEW_FAULTS * problem.num_detectors else "observables"


def overridden(settings: Any, **options: Any) -> Any:
    """A dataclass of settings, with the options that the user gave. Those that are None were not given."""
    return dataclasses.replace(settings, **{name: value for name, value in options.items() if value is not None})


class LibraryDecoder(qecbench.Decoder):
    """Takes care of what libraries disagree on, so that a subclass sees an ordinary error model.

    A fault of probability p > 1/2 becomes a certain flip, applied here, and a fault of probability 1 - p.
    A fault that no detector sees is then best predicted not to happen. With no other fault, nothing is decoded.

    Attributes:
        reads_heralds: If not, heralds are taken out of the model and of the shots, and the row says so.
        may_guess: Whether an answer can fail to explain the events. Such an answer depends on where the observables
            are drawn, so the problem is put into canonical form first.
    """

    deterministic = True
    reads_heralds = True
    may_guess = False

    def prepare(self, problem: qecbench.Problem) -> stim.DetectorErrorModel | None:
        """The model that is left to decode. If there is none, `decode_ordinary` is never called."""
        self._problem = problem
        self._form = (qecbench.CanonicalForm.of if self.may_guess else qecbench.CanonicalForm.unchanged)(problem)
        self._ignored = frozenset(() if self.reads_heralds else problem.heralds)
        flips = np.zeros((1, problem.num_detectors), bool), np.zeros((1, problem.num_observables), bool)
        dem = self._form.problem.dem
        if self._ignored or _unusual_errors(dem, shortened=True):
            dem = self._ordinary(dem, flips)
        self._detection_flips, self._observable_flips = map(qecbench.pack, flips)
        self._kept = qecbench.pack(~np.isin(np.arange(problem.num_detectors), list(self._ignored))[None])
        self._adapting = bool(flips[0].any() or flips[1].any() or self._ignored or self._form.moves_observables)
        self._idle = dem.num_errors == 0
        return None if self._idle else dem

    def faults_of(self, dem: stim.DetectorErrorModel, basis: Basis = "all") -> qecbench.Faults:
        """The faults of the model that `prepare` gave."""
        from qecbench_baselines.bases import observables_basis

        faults = self._problem.faults if dem is self._problem.dem else qecbench.Faults.from_dem(dem)
        return faults if basis == "all" else observables_basis(faults, self._problem)

    def _ordinary(self, dem: stim.DetectorErrorModel, flips: tuple[np.ndarray, np.ndarray]) -> stim.DetectorErrorModel:
        errors, changes = qecbench.Decomposition.from_dem(dem), {}
        for error in range(len(errors.probabilities)) if self._ignored else _unusual_errors(dem):
            p = errors.probabilities[error]
            parts = [(tuple(d for d in part[0] if d not in self._ignored), part[1]) for part in errors.parts(error)]
            for part in parts if p > 0.5 else ():
                for bits, indices in zip(flips, part, strict=True):
                    bits[0, list(indices)] ^= True
            seen = functools.reduce(operator.xor, (set(detectors) for detectors, _ in parts))
            changes[error] = min(p, 1 - p), parts if 0 < p < 1 and seen else []
        return qecbench.rewritten_model(dem, changes)

    def decode(self, detections: np.ndarray) -> qecbench.Predictions:
        if self._idle or not len(detections):
            predictions = qecbench.Predictions(np.zeros_like(self._observable_flips).repeat(len(detections), axis=0))
        elif self._adapting:
            predictions = self.decode_ordinary((detections ^ self._detection_flips) & self._kept)
        else:
            return self.decode_ordinary(detections)
        flips = self._form.convert(predictions.observables ^ self._observable_flips, detections)
        return dataclasses.replace(predictions, observables=flips)

    @abc.abstractmethod
    def decode_ordinary(self, detections: np.ndarray) -> qecbench.Predictions: ...

    def row_notes(self) -> list[str]:
        return [f"it ignores the {len(self._ignored):,} heralds, which mwpm-erasure reads"] if self._ignored else []


def _unusual_errors(dem: stim.DetectorErrorModel, *, shortened: bool = False) -> list[int]:
    errors = qecbench.Decomposition.from_dem(dem, whole=True, shortened=shortened)
    unusual = (errors.probabilities > 0.5) | (errors.probabilities == 0) | (np.diff(errors.detector_starts) == 0)
    repeats = errors.repeats_targets and qecbench.Decomposition.from_dem(dem, shortened=True).repeats_targets
    return np.flatnonzero(unusual | repeats).tolist()


class MatrixDecoder(LibraryDecoder):
    """For libraries that take a check matrix and priors, and return the faults that they think happened.

    Attributes:
        flag_names: The flags that `correction` may raise.
    """

    flag_names: tuple[str, ...] = ()

    def matrices(self, dem: stim.DetectorErrorModel | None, basis: Basis = "all") -> tuple[Any, np.ndarray] | None:
        """The check matrix, with no empty row or column, and the priors. None if nothing is left to decode."""
        faults = None if dem is None else self.faults_of(dem, basis)
        if faults is None or not len(faults.detectors):
            self._idle, self._rows = True, np.zeros(0, dtype=int)
            return None
        columns, self._rows = np.flatnonzero(np.diff(faults.detector_starts)), np.unique(faults.detectors)
        self._observables = faults.observable_matrix()[:, columns].tocsr()
        return faults.check_matrix()[:, columns].tocsr()[self._rows], faults.probabilities[columns]

    def decode_ordinary(self, detections: np.ndarray) -> qecbench.Predictions:
        syndromes = np.ascontiguousarray(self._problem.unpack(detections)[:, self._rows])
        flips = np.zeros((len(syndromes), self._problem.num_observables), dtype=np.uint8)
        flags = {name: np.zeros(len(syndromes), dtype=bool) for name in self.flag_names}
        for shot in np.flatnonzero(syndromes.any(axis=1)):
            correction, raised = self.correction(syndromes[shot])
            flips[shot] = self._observables @ correction.astype(np.uint8) & 1
            for name in raised:
                flags[name][shot] = True
        return qecbench.Predictions(qecbench.pack(flips), flags=flags)

    @abc.abstractmethod
    def correction(self, syndrome: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """Zeros and ones, one per column of the check matrix; and the flags that this shot raises."""

    def detectors_read(self) -> np.ndarray | None:
        return None if self._form.moves_observables else np.isin(np.arange(self._problem.num_detectors), self._rows)
