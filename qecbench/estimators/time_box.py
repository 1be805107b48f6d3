"""How a run with no budget flag shares its time among the rows."""

from __future__ import annotations

from qecbench.estimators.evidence import Evidence

RESOLVED = 0.095  # leaves a ratio within ±10%, if the baseline is sharp
_SHARP = 0.03
_USEFUL = 1.0  # a rate that is known to a factor of two
_SECONDS_IF_RESOLVED = 2.0
_SECONDS_BESIDE_REFERENCE = 4.0
_POOLED_SECONDS = 13.0  # per row
_FAIR_SECONDS = 24.0
_ABOUT = 0.5  # of the best gain; a nearer race would keep building decoders anew
_LEAST_ROWS = 12  # a smaller run has the time of this many


class TimeBox:
    """Seconds are the workers', summed over resumed runs.

    A row stops once it is sharp, or soon after it is resolved. Until then it has some time of its own. After that it
    draws on what the other rows have left, for as long as that may be enough to give a useful rate. Beyond a
    fair share, it does so only when every row has begun, and while about no other would gain more.
    """

    own_seconds = 8.0

    def __init__(self, rows: int) -> None:
        self._rows, self._unused = rows, 0
        self._members: list[Evidence] = []
        self._beside_reference: set[Evidence] = set()

    def forget_row(self) -> None:
        """One that will never begin, since it was skipped, failed or is another's twin."""
        self._unused += 1

    def join(self, evidence: Evidence) -> None:
        self._members.append(evidence)

    def seconds_left(self, evidence: Evidence, *, has_reference: bool = False) -> float:
        """A row whose reference has run needs only enough shots to show that the two agree."""
        precision, spent = evidence.precision(), evidence.seconds
        if has_reference:
            self._beside_reference.add(evidence)
            return max(0.0, _SECONDS_BESIDE_REFERENCE - spent)
        if precision <= RESOLVED and evidence.has_looked:
            return max(0.0, min(_SECONDS_IF_RESOLVED, spent * (precision / _SHARP) ** 2) - spent)
        spare = self._spare_seconds()
        pooled = spare if _seconds_to_reach(_USEFUL, evidence) <= spare else 0.0
        if not self._is_neediest(evidence, spare):
            pooled = min(pooled, _FAIR_SECONDS - spent)
        return min(max(_seconds_to_reach(RESOLVED, evidence), 1.0), max(0.0, pooled, self.own_seconds - spent))

    def most_seconds_left(self, evidence: Evidence) -> float:
        return max(self._spare_seconds(), self.own_seconds - evidence.seconds)

    @property
    def _waiting(self) -> int:
        return max(0, self._rows - self._unused - len(self._members))

    def _is_neediest(self, evidence: Evidence, spare: float) -> bool:
        rivals = [own for own in self._members if own not in self._beside_reference and own.seconds]
        best = max((_gain(own) for own in rivals if _seconds_to_reach(_USEFUL, own) <= spare), default=0.0)
        return not self._waiting and _gain(evidence) >= _ABOUT * best

    def _spare_seconds(self) -> float:
        spent = sum(member.seconds for member in self._members)
        return _POOLED_SECONDS * max(self._rows, _LEAST_ROWS) - spent - self.own_seconds * self._waiting


def _gain(evidence: Evidence) -> float:
    """In proportion to how much another second would narrow its interval, or 0 if it is resolved."""
    return evidence.precision() / max(evidence.seconds, 1e-9) if evidence.precision() > RESOLVED else 0.0


def _seconds_to_reach(precision: float, evidence: Evidence) -> float:
    """A wide interval narrows faster than by the root of the time, so this is a fair guess and not a bound."""
    return evidence.seconds * (min(evidence.precision(), 10) / precision - 1)
