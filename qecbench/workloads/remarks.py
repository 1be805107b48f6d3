"""What a row should say about its workload: things in the user's file that may not do what they expect."""

from __future__ import annotations

import re

from qecbench.workloads.postselection import flagged_detectors
from qecbench.workloads.workload import Workload

_COLOUR_ANNOTATIONS = {-1, 0, 1, 2, 3, 4, 5}  # Chromobius's use of the fourth coordinate
_LONGEST_COMPARISON = 2  # rounds, between the measurements that one detector of a recorded experiment lists
_TAGGED = re.compile(r"(?:^|[{}])\s*(\w+)\[([^\]]*)\]", re.MULTILINE)
_DOES_NOTHING = re.compile(r"(?:^|[{}])\s*(II?_ERROR)\b(?!\[)", re.MULTILINE | re.IGNORECASE)
_BEYOND_STIM = re.compile(r"leak|los[st]|^T(_DAG)?$|^R_?[XYZ]\b", re.IGNORECASE)
_LISTED = 3


def remarks(workload: Workload) -> list[str]:
    return [note for note in (_unused_flags(workload), _no_noise(workload), _ignored_tags(workload)) if note]


def _unused_flags(workload: Workload) -> str | None:
    # Searching the text is far quicker than listing a large model's coordinates.
    text = (workload.circuit_text or "") + (workload.dem_text or "")
    if workload.postselect or not re.search(r"(?i)detector[^(\n]*\((?:[^,)]*,){3}", text):
        return None
    places = list(workload.true_problem.coordinates.values())
    marks = {place[3] if len(place) > 3 else None for place in places}
    if (marks <= _COLOUR_ANNOTATIONS and len(marks) >= 3) or all(map(_lists_measurements, places)):
        return None
    count = len(flagged_detectors(workload))
    return f"{count:,} detectors are flagged, and no shot is discarded without --postselect flagged" if count else None


def _lists_measurements(place: list[float]) -> bool:
    """Google's circuits give (x, y, t) for each of a detector's measurements in turn, so the fourth is no flag."""
    times = place[2::3]
    return len(place) % 3 == 0 and max(times, default=0) - min(times, default=0) <= _LONGEST_COMPARISON


def _no_noise(workload: Workload) -> str | None:
    """A generated circuit has the p that its row shows, so it needs no remark."""
    dem = workload.true_problem.dem
    if workload.noise is not None or (dem.num_errors and re.search(r"error(\[[^\]]*\])?\((?!0\))", str(dem))):
        return None
    label = f"; p={workload.p:g} only labels the row, and adds none" if workload.p else ""
    label += "; --noise adds a model's" if workload.circuit_text else ""
    return f"its file has no noise that a detector or an observable would show{label}"


def _ignored_tags(workload: Workload) -> str | None:
    """Other simulators read such instructions as leakage, loss or a gate that is not Clifford."""
    text = workload.circuit_text or ""
    if "[" not in text and "I_ERROR" not in text.upper():
        return None
    found = [name.upper() for name in _DOES_NOTHING.findall(text)]
    for name, tag in _TAGGED.findall(text):
        if name.upper() in ("I", "II", "I_ERROR", "II_ERROR") or _BEYOND_STIM.search(tag):
            found.append(f"{name}[{tag[:40]}]")
    if not (distinct := list(dict.fromkeys(found))):
        return None
    listed = ", ".join(distinct[:_LISTED]) + " and more" * (len(distinct) > _LISTED)
    return f"Stim ignores tags and I_ERROR, so what they stand for is not simulated: {listed}"
