"""One row's progress: which chunks or repeats are out, which are in, and whether the budget asks for more."""

from __future__ import annotations

import abc
import dataclasses
import math
from collections.abc import Iterable
from typing import Generic

from qecbench.estimators.budget import Budget
from qecbench.estimators.evidence import Evidence
from qecbench.estimators.peers import Peer
from qecbench.shots.chunks import Chunk, chunk_at
from qecbench.store.header import Kept
from qecbench.store.repeat import Repeat
from qecbench.store.tally import Tally
from qecbench.workloads.workload import Workload

_TASK_SECONDS = 0.5
_FAULTLESS_SHOTS = 10_000_000
_FAULTLESS_REPEATS = 20


@dataclasses.dataclass(frozen=True)
class OutOfTime:
    """What a task returns if the row's time ran out within it: the results that it had finished."""

    finished: list[Repeat]


class Ledger(abc.ABC, Generic[Kept]):
    """Accepts results in order only, so a row is always a prefix, whatever the workers do.

    Work is counted in units: shots for chunks, and one for each repeat. Every result that is accepted, the stored
    ones first, is added to `evidence`.
    """

    def __init__(self, budget: Budget, most_units: float, stored: Iterable[Kept], evidence: Evidence) -> None:
        self._budget, self._most_units, self._evidence = budget, most_units, evidence
        self._units = self._accepted = 0
        for result in stored:
            if result.index != self._accepted or self._is_cut_short(result):
                break
            self._accept(result)
        self._next = self._accepted
        self._waiting: dict[int, Kept] = {}
        self._task_units, self._seconds_per_unit, self._settled = 1.0, 0.0, False

    @abc.abstractmethod
    def _units_before(self, index: int) -> int: ...

    @abc.abstractmethod
    def _units_of(self, result: Kept) -> int: ...

    def _is_cut_short(self, result: Kept) -> bool:
        """Whether an earlier, smaller budget ended within it, so that it has to be done again."""
        return False

    def _accept(self, result: Kept) -> None:
        self._units += self._units_of(result)
        self._accepted += 1
        self._evidence.add(result)

    @property
    def _is_finished(self) -> bool:
        """Whether the prefix has reached a limit that does not depend on time."""
        evidence = self._evidence
        return self._budget.precision > 0 and evidence.precision() <= self._budget.precision and evidence.has_looked

    def _units_wanted(self) -> float:
        """Beyond those handed out."""
        start = self._units_before(self._next)
        if self._is_finished or self._evidence.seconds >= self._budget.seconds:
            return 0
        affordable = (self._budget.seconds - self._evidence.seconds) / max(self._seconds_per_unit, 1e-12)
        return min(self._most_units - start, self._next_stop() - start, affordable - (start - self._units))

    def _next_stop(self) -> float:
        """The units at which it has to wait for other rows."""
        return math.inf

    def _units_expected(self) -> float:
        if not self._budget.precision:
            return self._units_wanted()
        too_wide = min(self._evidence.precision() / self._budget.precision, 1e3)
        return min(self._units_wanted(), max(0.0, self._units * (too_wide**2 - 1)))

    @property
    def wants_more(self) -> bool:
        return self._units_wanted() > 0

    @property
    def seconds_left(self) -> float:
        """An estimate, and 0 until a task has been long enough to tell."""
        return self._units_expected() * self._seconds_per_unit if self._settled else 0.0

    @property
    def share_done(self) -> float:
        budget = self._budget
        resolved = (budget.precision / self._evidence.precision()) ** 2 if budget.precision else 0.0
        return min(1.0, max(self._units / self._most_units, self._evidence.seconds / budget.seconds, resolved))

    def hand_out(self) -> range:
        """The indices of the next task, which together take about half a second."""
        first = self._next
        while self.wants_more and self._units_before(self._next) - self._units_before(first) < self._task_units:
            self._next += 1
        return range(first, self._next)

    def expect_other_work(self) -> None:
        """The next task is of another kind, so what the last ones cost says nothing."""
        self._task_units = 1.0

    def take_in(self, results: list[Kept]) -> list[Kept]:
        """Returns those that now extend the prefix. Those past a limit are dropped."""
        units, seconds = sum(map(self._units_of, results)), sum(result.seconds for result in results)
        self._seconds_per_unit = seconds / units
        self._settled = self._accepted > 0 and seconds > _TASK_SECONDS / 5
        self._task_units = min(8 * units, _TASK_SECONDS / max(self._seconds_per_unit, 1e-12))
        self._waiting |= {result.index: result for result in results}
        accepted = []
        while self._accepted in self._waiting and not self._is_finished:
            accepted.append(self._waiting.pop(self._accepted))
            self._accept(accepted[-1])
        if self._is_finished:  # other rows may yet make it go on, from here
            self._waiting, self._next = {}, self._accepted
        self._next = max(self._next, self._accepted)
        return accepted


class ChunkLedger(Ledger[Tally]):
    def __init__(
        self, budget: Budget, workload: Workload, stored: Iterable[Tally], evidence: Evidence, peer: Peer
    ) -> None:
        self._problem, self._peer = workload.true_problem, peer
        self._detectors = self._problem.num_detectors
        super().__init__(budget, budget.shots, stored, evidence)
        peer.is_spent = self._is_spent

    def chunk(self, index: int) -> Chunk:
        return chunk_at(index, self._detectors, self._budget.shots)

    def _units_before(self, index: int) -> int:
        return self.chunk(index).start

    def _units_of(self, result: Tally) -> int:
        return result.shots

    @property
    def _errors(self) -> int:
        return self._evidence.drawn.errors

    def _is_cut_short(self, result: Tally) -> bool:
        return result.shots < self.chunk(result.index).taken and self._errors + result.errors < self._budget.errors

    @property
    def _is_finished(self) -> bool:
        if self._errors >= self._budget.errors or self._is_hopeless or self._units >= self._next_stop():
            return True
        return super()._is_finished and self._units >= self._peer.least_shots()

    @property
    def _is_hopeless(self) -> bool:
        """Whether only failures could end it, and there need never be one."""
        if self._errors or self._units < _FAULTLESS_SHOTS or min(self._budget.shots, self._budget.seconds) < math.inf:
            return False
        return not self._problem.faults.can_flip_unseen

    def _is_spent(self) -> bool:
        """Whether it has reached a limit of its own."""
        budget = self._budget
        counted = self._units >= budget.shots or self._errors >= budget.errors or self._is_hopeless
        return counted or self._evidence.seconds >= budget.seconds or super()._is_finished

    def _next_stop(self) -> float:
        return self._peer.most_shots()

    def _units_expected(self) -> float:
        if not self._errors:
            return super()._units_expected()
        return min(super()._units_expected(), (self._budget.errors - self._errors) * self._units / self._errors)

    @property
    def share_done(self) -> float:
        return min(1.0, max(super().share_done, self._errors / self._budget.errors))


class RepeatLedger(Ledger[Repeat]):
    def __init__(self, budget: Budget, stored: Iterable[Repeat], evidence: Evidence) -> None:
        super().__init__(budget, budget.repeats, stored, evidence)
        self.ran_out_of_time = False

    @property
    def _is_finished(self) -> bool:
        """More repeats mend neither a collapse nor a lack of failures, so a precision is not waited for then."""
        repeats, unlimited = self._evidence.repeats, min(self._budget.repeats, self._budget.seconds) == math.inf
        is_hopeless = repeats.count >= _FAULTLESS_REPEATS and (not repeats.found or self._evidence.splitting_doubt())
        return bool(unlimited and is_hopeless) or super()._is_finished

    def _units_wanted(self) -> float:
        return 0 if self.ran_out_of_time else super()._units_wanted()

    def take_in(self, results: list[Repeat] | OutOfTime) -> list[Repeat]:
        if not isinstance(results, OutOfTime):
            return super().take_in(results)
        self.ran_out_of_time = True
        return super().take_in(results.finished) if results.finished else []

    def _units_before(self, index: int) -> int:
        return index

    def _units_of(self, result: Repeat) -> int:
        return 1
