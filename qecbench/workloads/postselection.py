"""From the user's words to the detectors and observables that a workload is post-selected on."""

from __future__ import annotations

import re

from qecbench import quantities
from qecbench.errors import InputError
from qecbench.workloads.workload import Workload


def flagged_detectors(workload: Workload) -> tuple[int, ...]:
    """sinter's rule: those with a fourth coordinate that is not zero."""
    return tuple(d for d, place in workload.true_problem.coordinates.items() if len(place) > 3 and place[3] != 0)


def chosen_detectors(words: object, workload: Workload) -> tuple[int, ...]:
    """`flagged`, `all`, or a list."""
    if [word.lower() for word in quantities.words(words, "postselect")] != ["flagged"]:
        return chosen_indices(words, "postselect", "detector", workload)
    if not (flagged := flagged_detectors(workload)):
        raise InputError(
            f"--postselect flagged: no detector of {workload.name} has a fourth coordinate that is not zero.\n"
            "Give all, or a list of detectors."
        )
    return flagged


def chosen_indices(words: object, flag: str, kind: str, workload: Workload) -> tuple[int, ...]:
    """`all`, or a list such as `0,4,10-19`, of detectors or observables. Stim's `D4` and `L0` are taken too."""
    size = getattr(workload.true_problem, f"num_{kind}s")
    chosen: set[int] = set()
    letter = "D" if kind == "detector" else "L"
    for word in quantities.words(words, flag):
        span = re.fullmatch(rf"{letter}?([0-9]{{1,18}})(?:-{letter}?([0-9]{{1,18}}))?", word.upper())
        first, last = (int(span[1]), int(span[2] or span[1])) if span else (0, size - 1)
        if (not span and word.lower() != "all") or (span and first > last):
            forms = "flagged, all" if flag == "postselect" else "all"
            raise InputError(f"--{flag} cannot be '{word}'. Give {forms} or a list of {kind}s, such as 0,4,10-19.")
        if last >= size:
            raise InputError(f"--{flag} names {kind} {last}, but {workload.name} has only {size}, numbered from 0.")
        chosen.update(range(first, last + 1))
    return tuple(sorted(chosen))
