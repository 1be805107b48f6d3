"""How a run with no budget flag shares its time among the rows."""

from __future__ import annotations

from qecbench.estimators.evidence import Evidence

RESOLVED = 0.27  # a little under ±30%
_SHARP = 0.03
_USEFUL = 1.0  # a rate that is known to a factor of two
_SECONDS_IF_RESOLVED = 6.0
_OWN_SECONDS = 20.0
_POOLED_SECONDS = 30.0  # per row
_LEAST_ROWS = 5  # a smaller run has the time of this many
_SHOTS_IF_FAULTLESS = 10_000_000


class TimeBox:
    """Seconds are the workers', summed over resumed runs.

    A row stops once it is sharp, or soon after it is resolved. Until then it has some time of its own. After that it
    draws on what the other rows have left, for as long as that may be enough to give a useful rate.
    """

    def __init__(self, rows: int) -> None:
        self._rows = rows
        self._members: list[Evidence] = []

    def join(self, evidence: Evidence) -> None:
        self._members.append(evidence)

    def allows(self, evidence: Evidence) -> bool:
        return self.seconds_left(evidence) > 0

    def seconds_left(self, evidence: Evidence) -> float:
        precision, spent = evidence.precision(), evidence.seconds
        if precision <= RESOLVED:
            return max(0.0, min(_SECONDS_IF_RESOLVED, spent * (precision / _SHARP) ** 2) - spent)
        if evidence.sample.shots >= _SHOTS_IF_FAULTLESS and not evidence.drawn.errors and not evidence.repeats.found:
            return 0.0
        if not spent:
            return _SECONDS_IF_RESOLVED
        spare = self._spare_seconds()
        pooled = spare if _seconds_to_reach(_USEFUL, evidence) <= spare else 0.0
        return min(_seconds_to_reach(RESOLVED, evidence), max(0.0, pooled, _OWN_SECONDS - spent))

    def _spare_seconds(self) -> float:
        waiting = self._rows - len(self._members)
        spent = sum(member.seconds for member in self._members)
        return _POOLED_SECONDS * max(self._rows, _LEAST_ROWS) - spent - _OWN_SECONDS * waiting


def _seconds_to_reach(precision: float, evidence: Evidence) -> float:
    """A wide interval narrows faster than by the root of the time, so this is a fair guess and not a bound."""
    return evidence.seconds * (min(evidence.precision(), 1e3) / precision - 1)
