"""From a decoder's answers on a chunk to its tally."""

from __future__ import annotations

from typing import Any

import numpy as np

from qecbench.decoders.answers import Answers
from qecbench.store.tally import CONFIDENCE_BINS_PER_UNIT, ConfidenceBin, Tally

_LOG_ODDS_RANGE = (-4.0, 20.0)  # stored results depend on it


def count_chunk(
    index: int,
    truth: np.ndarray,
    answers: Answers,
    *,
    kept: np.ndarray | None = None,
    postselected_observables: np.ndarray | None = None,
) -> Tally:
    """Counts a decoder's answers.

    Args:
        index: The chunk's.
        truth: The whole chunk's observables. The answers may cover only its first shots.
        answers: One for each shot that was kept.
        kept: One boolean for each of those first shots, if post-selection on detectors dropped some.
        postselected_observables: A bit-packed mask. A shot is discarded if one of these is predicted wrongly.
    """
    mistakes = answers.observables ^ (truth[: len(answers)] if kept is None else truth[: len(kept)][kept])
    dropped = np.zeros(len(answers), dtype=bool) if answers.discard is None else answers.discard
    if postselected_observables is not None:
        dropped = dropped | (mistakes & postselected_observables).any(axis=1)
    wrong = (mistakes[:, 0] != 0 if mistakes.shape[1] == 1 else mistakes.any(axis=1)) & ~dropped
    own_discards = int(np.count_nonzero(dropped))
    counted = ~dropped if own_discards else slice(None)
    tally = Tally(
        index,
        shots=0,
        errors=0,
        observable_errors=_bit_counts(mistakes[np.flatnonzero(wrong)]),
        flags={name: int(column.sum()) for name, column in answers.flags.items()},
        discards=own_discards + (0 if kept is None else len(kept) - len(answers)),
        own_discards=own_discards,
        confidence=[] if answers.confidence is None else _confidence_bins(answers.confidence[counted], wrong[counted]),
        cycles=None if answers.cycles is None else _histogram(answers.cycles),
        work=None if answers.work_cycles is None else _histogram(answers.cycles, answers.work_cycles),
    )
    if kept is not None:
        wrong, among_kept = np.zeros(len(kept), dtype=bool), wrong
        wrong[kept] = among_kept
    return tally.with_failures(wrong, truth)


def _bit_counts(packed: np.ndarray) -> list[int]:
    """How many rows have each bit set, up to the last that any has."""
    return np.trim_zeros(np.unpackbits(packed, axis=1, bitorder="little").sum(axis=0).tolist(), "b")


def _histogram(*columns: Any) -> list[Any]:
    """Each distinct row of the columns, followed by its count."""
    sizes = [column.max(initial=0) + 1 for column in columns]
    distinct, counts = np.unique(np.ravel_multi_index(columns, sizes), return_counts=True)
    return list(zip(*(values.tolist() for values in (*np.unravel_index(distinct, sizes), counts)), strict=True))


def _confidence_bins(confidence: np.ndarray, wrong: np.ndarray) -> list[ConfidenceBin]:
    with np.errstate(divide="ignore"):
        log_odds = np.clip(np.log(confidence / (1 - confidence)), *_LOG_ODDS_RANGE)
    lowest = int(_LOG_ODDS_RANGE[0] * CONFIDENCE_BINS_PER_UNIT)
    bins = np.floor(log_odds * CONFIDENCE_BINS_PER_UNIT).astype(np.int64) - lowest
    shots, errors, expected = (np.bincount(bins, weights) for weights in (None, wrong, 1 - confidence))
    return [
        ConfidenceBin(int(b + lowest), int(shots[b]), int(errors[b]), float(expected[b])) for b in np.flatnonzero(shots)
    ]
