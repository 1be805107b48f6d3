"""`--estimator auto`: what a row should do next, to be resolved soonest.

Direct sampling assumes nothing, so it stays unless another method is clearly quicker.
"""

from __future__ import annotations

import dataclasses
import math

from qecbench.estimators.screened import Plan, Survey
from qecbench.statistics.evidence import Evidence

_PILOT_SECONDS = 1.0
_QUICK_SECONDS = 8.0  # trying another method costs a good part of this
_CLEARLY = 2.0  # times as quick
_LONGEST_CHUNK_SECONDS = 5.0
_REPEAT_SECONDS = 2.0
_PARTICLES = (40, 2000)
_HARD_SHARES = (1e-3, 0.03)
_CHECKING = 0.3  # the time of a check by random sampling, as a share of the time of what it checks
_LEAST_LEFT = 0.25  # a row may go on after it is resolved
_TRIAL_SECONDS = 3.0  # of splitting, before its cost is judged


@dataclasses.dataclass(frozen=True)
class Repeat:
    """One repeat of splitting."""

    particles: int
    by_reference: bool = False


def needs_survey(evidence: Evidence, precision: float) -> bool:
    """Whether to look beyond direct sampling."""
    if not evidence.is_plain:
        return True
    if evidence.seconds < _PILOT_SECONDS or any("own_discards" in tally.extras for tally in evidence.tallies[-1:]):
        return False
    return _shots_to_go(evidence, precision) * _own_seconds(evidence) > _QUICK_SECONDS


def next_step(evidence: Evidence, survey: Survey, precision: float, chunk_size: int, may_split: bool) -> Plan | Repeat:
    own = cost = _own_seconds(evidence)
    if survey.reference_seconds is not None and not evidence.disagreed and _CLEARLY * survey.reference_seconds < own:
        cost = survey.reference_seconds
    threshold = survey.threshold(min(max(survey.screen_seconds / cost, _HARD_SHARES[0]), _HARD_SHARES[1]))
    hard_share = survey.hard_shares[threshold]
    screen_cost = survey.screen_seconds + (1 + _CHECKING) * hard_share * cost

    def plan(screened: bool, share: float) -> Plan:
        share = min(share, _LONGEST_CHUNK_SECONDS / (cost * chunk_size))
        own_share = min(share, _CHECKING * (screen_cost * screened + share * cost) / own) if cost < own else None
        return Plan(threshold if screened else None, share, own_share)

    repeats = evidence.repeats
    if not repeats.count and (not may_split or _shots_to_go(evidence, precision) * cost < _QUICK_SECONDS):
        return plan(False, 1.0)
    particles = _REPEAT_SECONDS * repeats.particles / repeats.seconds if repeats.count else 0
    repeat = Repeat(int(min(max(particles, _PARTICLES[0]), _PARTICLES[1])), by_reference=cost < own)
    if not repeats.count or (repeats.found and repeats.seconds < _TRIAL_SECONDS):
        return repeat
    split_cost = repeats.seconds / repeats.worth if repeats.found and not evidence.splitting_doubt() else cost
    if _CLEARLY * split_cost * _share_left_to_split(evidence, precision) > cost:
        wide_share = math.sqrt(screen_cost / cost)  # about the best, when the sample must bound the easy failures
        return plan(True, wide_share) if survey.by_margin and _CLEARLY * wide_share < 1 else plan(False, 1.0)
    if not survey.by_margin or screen_cost > split_cost:
        return repeat
    return repeat if _splitting_gains_more(evidence) else plan(True, _CHECKING * hard_share)


def _own_seconds(evidence: Evidence) -> float:
    """Per shot, in the latest chunks that the decoder had whole: a cache of syndromes makes later ones cheaper."""
    plain = [tally for tally in evidence.tallies if tally.is_plain][-8:]
    return max(sum(tally.seconds for tally in plain) / sum(tally.shots for tally in plain), 1e-9)


def _shots_to_go(evidence: Evidence, precision: float) -> float:
    """For direct sampling. While there are few errors it guesses too few shots, and corrects itself as they come."""
    errors_needed = (2 / precision + 1) ** 2
    return evidence.sample.shots * (errors_needed / (evidence.sample.errors + 1) - 1)


def _share_left_to_split(evidence: Evidence, precision: float) -> float:
    """The two methods do not add up, so sampling would have to repeat all that splitting has done."""
    if evidence.estimate().estimator not in ("hybrid", "rare-event"):
        return 1.0
    return max(1 - (precision / evidence.precision()) ** 2, _LEAST_LEFT)


def _splitting_gains_more(evidence: Evidence) -> bool:
    """A part's variance falls as one over its time, so a second gains the variance over the time so far."""
    estimate = evidence.estimate()
    if estimate.threshold is None:
        return False
    hard, easy = (part.high - part.value for part in (estimate.hard, estimate.easy))
    return easy**2 * evidence.screened_seconds > hard**2 * evidence.repeats.seconds
