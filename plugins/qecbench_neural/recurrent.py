"""Networks that read one round at a time. They stream, and serve any number of rounds."""

from __future__ import annotations

import abc
import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

import qecbench
from qecbench_neural.geometry import positions
from qecbench_neural.model import Facts, Model


def _places(problem: qecbench.Problem) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct sites in space, and each detector's round and site."""
    problem.require_rounds()
    sites, site = np.unique(positions(problem)[:, :2].round(4), axis=0, return_inverse=True)
    round_of = np.zeros(problem.num_detectors, dtype=np.int64)
    for index, detectors in enumerate(problem.detector_rounds):
        round_of[detectors] = index
    if len(np.unique(round_of * len(sites) + site)) < problem.num_detectors:
        raise qecbench.Unsupported("it needs distinct coordinates for every detector, with time as the last of them")
    return sites, round_of, site


class RecurrentModel(Model):
    """`facts["sites"]` lists the checks' positions, and `facts["first"]` whether each has a detector in round 0.

    `present` (rounds × sites) says which sites have a detector in the bound problem. `partial` marks the rounds in
    which some have none: the first and the last, which also have other noise.
    """

    any_rounds = True

    @classmethod
    def study(cls, problem: qecbench.Problem) -> Facts:
        sites, round_of, site = _places(problem)
        return {"sites": sites.tolist(), "first": np.isin(range(len(sites)), site[round_of == 0]).tolist()}

    def bind(self, problem: qecbench.Problem, scales: Sequence[float] = (1.0,)) -> None:
        super().bind(problem)
        sites, self._round, self._site = _places(problem)
        self.present = np.zeros((self._round.max() + 1, len(sites)), dtype=bool)
        self.present[self._round, self._site] = True
        self.partial = np.bincount(self._round) < len(sites)
        self.round_sites = [self._site[detectors] for detectors in problem.detector_rounds]
        self.inference_batch = min(2048, max(1, 2**17 // problem.num_detectors))

    def logits(self, events: np.ndarray) -> torch.Tensor:
        rounds = np.zeros((len(events), *self.present.shape), dtype=np.uint8)
        rounds[:, self._round, self._site] = events
        return self.conclude(self.advance(None, rounds, 0))

    @abc.abstractmethod
    def advance(self, state: Any, rounds: np.ndarray, first: int) -> Any:
        """The state after more rounds (shots × rounds × sites), from round `first` on. It starts as None."""

    @abc.abstractmethod
    def conclude(self, state: Any) -> torch.Tensor:
        """The logits, shots × observables. The state stays as it was."""


class RecurrentStream(qecbench.Stream):
    def __init__(self, network: RecurrentModel, shots: int) -> None:
        self._network, self._shots, self._state, self._pushed = network, shots, None, 0

    def push(self, detections: np.ndarray) -> None:
        network = self._network
        if self._pushed == len(network.round_sites):
            raise qecbench.InputError(f"the problem has {self._pushed} rounds of detectors, and all have been pushed.")
        sites = network.round_sites[self._pushed]
        if detections.shape != (shape := (self._shots, qecbench.packed_size(len(sites)))):
            raise qecbench.InputError(f"round {self._pushed} needs shape {shape}, not {detections.shape}.")
        events = np.zeros((self._shots, 1, network.present.shape[1]), dtype=np.uint8)
        events[:, 0, sites] = np.unpackbits(detections, axis=1, count=len(sites), bitorder="little")
        with torch.inference_mode():
            self._state = network.advance(self._state, events, self._pushed)
        self._pushed += 1

    def predict(self) -> qecbench.Predictions:
        if not self._pushed:
            raise qecbench.InputError("push a round before asking for a prediction.")
        with torch.inference_mode():
            logits = self._network.conclude(self._state).cpu().numpy()
        return self._network.predictions(logits * self._network.config["temperature"])


class RestoredStream(qecbench.Stream):
    """A stream that decodes a canonical form, with its answers for the observables as the user drew them."""

    def __init__(self, stream: qecbench.Stream, form: qecbench.CanonicalForm, shots: int) -> None:
        self._stream, self._factors = stream, form.problem.unpack(form.factors)
        self._rounds = iter(form.problem.detector_rounds if form.moves_observables else ())
        self._parities = np.zeros((shots, len(form.factors)), dtype=np.uint8)

    def push(self, detections: np.ndarray) -> None:
        self._stream.push(detections)
        if (detectors := next(self._rounds, None)) is not None:
            events = np.unpackbits(detections, axis=1, count=len(detectors), bitorder="little")
            self._parities ^= events @ self._factors[:, detectors].T & 1

    def predict(self) -> qecbench.Predictions:
        predictions = self._stream.predict()
        return dataclasses.replace(predictions, observables=predictions.observables ^ qecbench.pack(self._parities))
