"""Several decoders in a row, each passing on the shots that it is unsure of."""

from __future__ import annotations

import re

import numpy as np

import qecbench
from qecbench_baselines.adapters import inner_spec


class Tiered(qecbench.Decoder):
    """Passes a shot to the next decoder while confidence is under the threshold, and reports each tier's share.

    Tiers are joined by `+`, with their options in brackets: `tiers=mwpm[confidence=true]+tesseract[beam=5;orders=1]`.
    `threshold` is one number, or one for each tier but the last.
    """

    name = "tiered"
    setup_allowance = 300.0

    def __init__(
        self, problem: qecbench.Problem, *, tiers: str = "gnn-pruned+gnn-matching+mwpm", threshold: str = "0.9"
    ) -> None:
        self._names = re.split(r"\+(?![^\[]*\])", tiers)
        try:
            self._thresholds = np.broadcast_to([float(t) for t in str(threshold).split("+")], len(self._names) - 1)
        except ValueError:
            raise qecbench.InputError("threshold must be one number, or one for each tier but the last.") from None
        if len(self._names) < 2 or not all(0 <= t <= 1 for t in self._thresholds):
            raise qecbench.InputError("tiered needs two or more tiers joined by +, and thresholds from 0 to 1.")
        self._tiers = []
        probe = np.zeros((1, qecbench.packed_size(problem.num_detectors)), dtype=np.uint8)
        for position, name in enumerate(self._names):
            try:
                tier = qecbench.create_decoder(inner_spec(name), problem)
            except qecbench.Unsupported as cause:
                raise qecbench.Unsupported(f"its tier {name}: {cause}") from None
            answer = tier.decode(probe.copy())
            if answer.cycles is not None:
                raise qecbench.InputError(f"the tier {name} is simulated hardware, so its time is not inference time.")
            if answer.confidence is None and position < len(self._thresholds) and len(problem.faults.detectors):
                raise qecbench.InputError(f"the tier {name} gives no confidence, so it can only come last.")
            self._tiers.append(tier)
        self.deterministic = all(tier.deterministic for tier in self._tiers)
        self._width = qecbench.packed_size(problem.num_observables)

    def decode(self, detections: np.ndarray) -> qecbench.Predictions:
        observables = np.zeros((len(detections), self._width), dtype=np.uint8)
        answered_by = np.zeros(len(detections), dtype=int)
        waiting, discard = np.arange(len(detections)), np.zeros(len(detections), dtype=bool)
        for position, tier in enumerate(self._tiers):
            if len(waiting):
                answer = tier.decode(detections[waiting])
                observables[waiting], answered_by[waiting] = answer.observables, position
                discard[waiting] = False if answer.discard is None else answer.discard
                if answer.confidence is None or position == len(self._thresholds):
                    break
                waiting = waiting[answer.confidence < self._thresholds[position]]
        shares = {f"tier {position + 1} ({name})": answered_by == position for position, name in enumerate(self._names)}
        return qecbench.Predictions(observables, flags=shares, discard=discard)

    def row_notes(self) -> list[str]:
        return [
            f"{name}: {note}" for name, tier in zip(self._names, self._tiers, strict=True) for note in tier.row_notes()
        ]

    def close(self) -> None:
        for tier in self._tiers:
            tier.close()
