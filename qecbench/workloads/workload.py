"""A workload: a circuit or an error model, its labels, and any recorded shots."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import stim

from qecbench.errors import InputError
from qecbench.workloads import stim_text
from qecbench.workloads.heralds import find_heralds
from qecbench.workloads.model_text import model_text, stim_writes_alike
from qecbench.workloads.priors import fitted_prior
from qecbench.workloads.problem import Problem

LABELS = ("code", "noise", "basis", "distance", "rounds", "p")


@dataclasses.dataclass(frozen=True, eq=False)
class Shots:
    """Detection events and true observable flips: uint8, one row per shot, bit-packed, little bit order."""

    detections: np.ndarray
    observables: np.ndarray

    def __len__(self) -> int:
        return len(self.detections)

    def __getitem__(self, rows: slice | np.ndarray) -> Shots:
        return Shots(self.detections[rows], self.observables[rows])


@dataclasses.dataclass(frozen=True, eq=False)
class Workload:
    """Something to decode. Give `circuit_text`, `dem_text`, or both.

    With both, shots come from the circuit and decoders are told the error model.
    The fields are text because Stim's objects lose digits on their way to another process.

    Attributes:
        prior_text: An error model that decoders are told in place of the true one. It changes no shot.
        postselect: A shot is discarded if one of these detectors fires.
        postselect_observables: A shot is discarded if one of these observables is predicted wrongly.
        gauge_detectors: Whether the circuit may have detectors that are random without noise.
        heralds: Detectors that announce an erasure. Those of a circuit's heralded channels need not be listed.
        labels: Any further labels. Rows that differ in one are never drawn or fitted as one curve.
        path: The file or folder that it was read from, and `source` the flags that name it.
        weights: One for each recorded shot, if the error rate is the sum of the failures' weights.
        skipped: How many shots of the recording were left out, from its start.
        for_tuning: Whether it has other shots than the same workload without this, at every seed.
    """

    name: str
    circuit_text: str | None = None
    dem_text: str | None = None
    code: str | None = None
    noise: str | None = None
    basis: str | None = None
    distance: int | None = None
    rounds: int | None = None
    p: float | None = None
    recorded: Shots | None = None
    prior_text: str | None = None
    postselect: tuple[int, ...] = ()
    postselect_observables: tuple[int, ...] = ()
    gauge_detectors: bool = False
    heralds: tuple[int, ...] = ()
    labels: dict[str, Any] | None = None
    path: str | None = None
    source: str | None = None
    weights: np.ndarray | None = None
    skipped: int = 0
    for_tuning: bool = False

    def __post_init__(self) -> None:
        if self.circuit_text is None and self.dem_text is None:
            raise InputError(f"workload '{self.name}' needs circuit_text or dem_text.")

    @functools.cached_property
    def circuit(self) -> stim.Circuit | None:
        return None if self.circuit_text is None else stim_text.parse(self.circuit_text, stim.Circuit, self.name)[1]

    @functools.cached_property
    def _model(self) -> tuple[stim.DetectorErrorModel, bool]:
        if self.dem_text is not None:
            return stim_text.parse(self.dem_text, stim.DetectorErrorModel, self.name)[1], self.circuit is None
        assert self.circuit is not None
        return _error_model(self.circuit, self.name, self.gauge_detectors)

    @property
    def dem_is_exact(self) -> bool:
        """Whether sampling the error model is the same as sampling the workload."""
        return self._model[1]

    @functools.cached_property
    def true_problem(self) -> Problem:
        """With the error model of the shots, whatever the prior."""
        labels = {label: getattr(self, label) for label in LABELS}
        heralds = self.heralds or (() if self.circuit is None else find_heralds(self.circuit))
        return Problem(self._model[0], self.circuit, self.name, **labels, heralds=heralds, source=self.source)

    @functools.cached_property
    def problem(self) -> Problem:
        """What decoders are told. With a prior it has no circuit, which would give the true noise away."""
        if self.prior_text is None:
            return self.true_problem
        name = (self.labels or {}).get("prior", "the prior")
        prior = fitted_prior(
            stim_text.parse(self.prior_text, stim.DetectorErrorModel, name)[1], self.true_problem, name
        )
        return self.true_problem.with_model(prior)

    @functools.cached_property
    def key(self) -> str:
        """A hash of all that decides the counts: shots, weights, prior, heralds and post-selection."""
        return self._key(self.shots_key, model_text)

    @functools.cached_property
    def shots_key(self) -> str:
        """A hash of the content, which seeds the shots. Names, labels, comments and spacing do not enter it."""
        return self._shots_key(model_text)

    def with_released_keys(self) -> Workload:
        """A copy with the keys that release 0.2 gave it on this processor, which came from Stim's own text."""
        if stim_writes_alike() or (self.dem_text is None and self.prior_text is None):
            return self
        copy, shots_key = self.replaced(), self._shots_key(str)
        vars(copy).update(shots_key=shots_key, key=self._key(shots_key, str))
        return copy

    def _key(self, shots_key: str, as_text: Callable[[stim.DetectorErrorModel], str]) -> str:
        prior = None if self.prior_text is None else as_text(self.problem.dem)
        more = prior, *(sorted(map(int, own)) for own in (self.postselect, self.postselect_observables, self.heralds))
        if self.weights is not None:
            more += (hashlib.sha256(np.ascontiguousarray(self.weights, dtype="<f8").data).hexdigest(),)
        return hashlib.sha256(repr((shots_key, more)).encode()).hexdigest()[:32] if any(more) else shots_key

    def _shots_key(self, as_text: Callable[[stim.DetectorErrorModel], str]) -> str:
        digest = hashlib.sha256(b"tuning" * self.for_tuning)
        if self.circuit is not None:
            digest.update("\n".join(_exact_lines(self.circuit)).encode())
        if self.dem_text is not None:
            digest.update(b"dem" + as_text(self._model[0]).encode())
        if self.recorded is not None:
            digest.update(np.ascontiguousarray(self.recorded.detections).data)
            digest.update(np.ascontiguousarray(self.recorded.observables).data)
        return digest.hexdigest()[:32]

    @property
    def title(self) -> str:
        """The name, with the distance and p where they are known."""
        labels = {"d": self.distance, "p": self.p}
        return " ".join([self.name, *(f"{name}={value:g}" for name, value in labels.items() if value is not None)])

    def without_shots(self) -> Workload:
        """A light copy to send to a worker. It carries the circuit's error model, so that no worker derives it."""
        return self.replaced(recorded=None, weights=None)

    def relabelled(self, **labels: Any) -> Workload:
        """A copy that also keeps its keys."""
        copy = self.replaced(**labels)
        vars(copy).update(shots_key=self.shots_key, key=self.key)
        return copy

    def replaced(self, **changes: Any) -> Workload:
        """A copy with the same circuit and error model, which are not derived again."""
        copy = dataclasses.replace(self, **changes)
        vars(copy)["_model"] = self._model
        return copy


def _exact_lines(circuit: stim.Circuit) -> Iterator[str]:
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            yield f"REPEAT {item.repeat_count} {{"
            yield from _exact_lines(item.body_copy())
            yield "}"
        else:
            yield f"{item} {item.gate_args_copy()}"


def _error_model(circuit: stim.Circuit, name: str, gauge_detectors: bool) -> tuple[stim.DetectorErrorModel, bool]:
    """The circuit's error model, decomposed if possible, and whether it is exact."""
    # Within a loop, Stim decomposes an error only into edges that it has already met. It may meet them elsewhere.
    has_loop = any(isinstance(item, stim.CircuitRepeatBlock) for item in circuit)
    attempts = [(True, False), *([(True, True)] if has_loop else []), (False, False)]
    message = ""
    for approximate in (False, True):
        for decompose, flatten in attempts:
            try:
                dem = circuit.detector_error_model(
                    decompose_errors=decompose,
                    flatten_loops=flatten,
                    approximate_disjoint_errors=approximate,
                    allow_gauge_detectors=gauge_detectors,
                )
                return dem, not approximate
            except (ValueError, IndexError) as error:
                message = str(error)
    if "non-deterministic" in message:
        what = "observable" if "non-deterministic observables" in message else "detector"
        gauge = "\nIf it is a gauge detector, add --allow-gauge-detectors." if what == "detector" else ""
        raise InputError(
            f"{name} has a non-deterministic {what}: its value is random even without noise.\n"
            f"Check its measurement records and bases; stim.Circuit.detector_error_model() gives the details.{gauge}"
        )
    raise InputError(f"Stim cannot derive an error model from {name}: {message.strip().splitlines()[0]}")
