"""`predictions:file=FILE`: answers that were made elsewhere, such as on a board, for recorded shots."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from qecbench.decoders.api import Decoder, Predictions
from qecbench.errors import InputError, Unsupported

if TYPE_CHECKING:
    import numpy as np

    from qecbench.workloads.problem import Problem

_NEEDS_RECORDING = "it replays answers to recorded shots. Give those with --dets"


class Replay(Decoder):
    """Answers made elsewhere for recorded shots: a file of predicted observables, in any of Stim's formats."""

    name = "predictions"

    def __init__(self, problem: Problem, *, file: Path, format: str | None = None) -> None:
        from qecbench.workloads.recordings import read_predictions

        self._file, self._observables = file, read_predictions(file, format, problem)

    def fit(self, shots: int | None, skipped: int) -> None:
        """To a recording of so many shots, after some were skipped. The file may have answers for those too."""
        if shots is None:
            raise Unsupported(_NEEDS_RECORDING)
        if len(self._observables) not in (shots, shots + skipped):
            raise InputError(
                f"{self._file} has answers for {len(self._observables):,} shots, but there are {shots + skipped:,}.\n"
                "Check that it is whole, and was made from these detection events."
            )
        self._observables = self._observables[-shots:]

    def answers_at(self, places: np.ndarray) -> np.ndarray:
        """By place and not by syndrome, since a decoder may have answered equal shots differently."""
        return self._observables[places]

    def decode(self, detections: np.ndarray) -> Predictions:
        raise Unsupported(_NEEDS_RECORDING)
