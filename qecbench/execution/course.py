"""One row's course: which request comes next under its estimator, and whether it has had enough."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable

from qecbench.estimators import auto
from qecbench.estimators.auto import Repeat
from qecbench.estimators.screened import Plan, Survey, fixed_plan
from qecbench.execution.budget import Budget, Ledger
from qecbench.execution.messages import Count, Explore, Split
from qecbench.execution.time_box import RESOLVED, TimeBox
from qecbench.shots.chunks import Chunk, chunk_at
from qecbench.statistics.evidence import Evidence
from qecbench.store.tally import Tally
from qecbench.workloads.workload import Workload

_OPEN_ENDED_PRECISION = 0.05  # what `auto` aims at when only time or shots limit a row


@dataclasses.dataclass(frozen=True)
class Method:
    """An estimator as the user chose it. `direct_only` is set where the others cannot take the workload."""

    estimator: str
    particles: int = 0
    direct_only: bool = False

    @property
    def series_name(self) -> str:
        return f"rare-event {self.particles}" if self.estimator == "rare-event" else self.estimator


class Course:
    """Under `auto` a row has chunks and repeats of splitting. Repeat r is then stored as chunk -1 - r."""

    def __init__(
        self, method: Method, budget: Budget, workload: Workload, stored: Iterable[Tally], box: TimeBox | None
    ) -> None:
        self._method, self._budget, self._workload, self._box = method, budget, workload, box
        self.evidence = Evidence()
        self._survey: Survey | None = None
        self._exploring, self._plan = False, Plan()
        tallies = list(stored)
        only_repeats = method.estimator == "rare-event"
        detectors, most_repeats = workload.problem.num_detectors, budget.shots if only_repeats else math.inf
        self._chunks = Ledger(
            budget,
            lambda index: chunk_at(index, detectors, budget.shots),
            [tally for tally in tallies if not tally.is_repeat],
            self.evidence,
        )
        self._repeats = Ledger(
            dataclasses.replace(budget, shots=most_repeats, errors=math.inf),
            lambda index: Chunk(index, index, 1, int(index < most_repeats)),
            sorted((self._renumbered(tally) for tally in tallies if tally.is_repeat), key=lambda tally: tally.index),
            self.evidence,
        )
        self._main = self._repeats if only_repeats else self._chunks
        if box is not None:
            box.join(self.evidence)

    def _renumbered(self, tally: Tally) -> Tally:
        """From a repeat's number to its place in the store, or back."""
        if not tally.is_repeat or self._method.estimator == "rare-event":
            return tally
        return dataclasses.replace(tally, index=-1 - tally.index)

    @property
    def wants_more(self) -> bool:
        return self._main.wants_more and (self._box is None or self._box.allows(self.evidence))

    @property
    def can_go_on(self) -> bool:
        """Whether it has a task for another worker now."""
        if not self.wants_more or self._exploring:
            return False
        # The repeats that are out may take all the time that is left.
        return self._repeats.wants_more or not isinstance(self._next_step(), Repeat)

    @property
    def seconds_left(self) -> float:
        if self._box is not None:
            return self._box.seconds_left(self.evidence)
        if self._method.estimator == "auto" and not self.evidence.is_plain:
            return min(self._budget.seconds - self.evidence.seconds, self.evidence.seconds)
        return self._main.seconds_left

    @property
    def share_done(self) -> float:
        if self._box is not None:
            return self.evidence.seconds / (self.evidence.seconds + self.seconds_left or 1)
        return self._main.share_done

    def next_request(self) -> Explore | Count | Split:
        step = self._next_step()
        if step is None:
            self._exploring = True
            return Explore()
        if isinstance(step, Repeat):
            with_margins = self._method.estimator == "auto" and bool(self._survey and self._survey.by_margin)
            if self._method.estimator == "auto":
                self._repeats.expect_other_work()
            return Split(self._repeats.hand_out(), step, with_margins)
        if step.sample_share > 2 * self._plan.sample_share or (step.own_share is None) != (
            self._plan.own_share is None
        ):
            self._chunks.expect_other_work()
        self._plan, chunks, recorded = step, self._chunks.hand_out(), self._workload.recorded
        return Count(chunks, recorded and recorded[chunks[0].start : chunks[-1].start + chunks[-1].size], step)

    def _next_step(self) -> Plan | Repeat | None:
        """None if it takes a survey to tell."""
        method, budget = self._method, self._budget
        if method.estimator == "rare-event":
            return Repeat(method.particles)
        if method.estimator == "screened":
            return fixed_plan(self._survey, trust_reference=not self.evidence.disagreed) if self._survey else None
        precision = RESOLVED if self._box else budget.precision or _OPEN_ENDED_PRECISION
        if method.estimator == "monte-carlo" or method.direct_only or not auto.needs_survey(self.evidence, precision):
            return Plan()
        # Repeats add no shots and no errors, so they could never meet a limit on those.
        may_split = self._box is not None or budget.precision > 0 or budget.seconds < math.inf
        if self._survey is None:
            return None
        return auto.next_step(self.evidence, self._survey, precision, self._chunks.next_size, may_split)

    def surveyed(self, survey: Survey) -> None:
        self._survey, self._exploring = survey, False

    def take_in(self, tallies: list[Tally]) -> list[Tally]:
        """Returns those to store."""
        ledger = self._repeats if tallies[0].is_repeat else self._chunks
        return [self._renumbered(tally) for tally in ledger.take_in(tallies)]
