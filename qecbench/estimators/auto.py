"""`--estimator auto`: one method for each workload, and the reason for it.

The model alone decides between weighted shots and direct sampling, so the choice is the same on every machine.
"""

from __future__ import annotations

import dataclasses
import math
from typing import Any

from qecbench.estimators import methods
from qecbench.estimators.bench import Task
from qecbench.estimators.estimator import Estimator, Rate, Settings, no_faults_reason, with_screens
from qecbench.estimators.evidence import Evidence, sampled_rate
from qecbench.estimators.importance import Importance, importance_rate, no_weights_reason
from qecbench.estimators.ledgers import ChunkLedger, RepeatLedger
from qecbench.estimators.monte_carlo import CountChunks, MonteCarlo
from qecbench.estimators.peers import Peer
from qecbench.estimators.rare_event import Split, check_particles
from qecbench.estimators.screened import weighted_rate
from qecbench.store.header import Result, StoredRow
from qecbench.store.tally import Tally
from qecbench.workloads.workload import Workload

# Weights vary the more, the more faults a shot has. Above this product of the two, they gain too little.
_COMMON = 0.03
_PILOT_SHOTS = 500  # for each particle: a quarter of the decodes that five repeats take, or less
_PILOT_ERRORS = 1
_TRIAL_REPEATS = 3  # one alone can look like a collapse
_TIME_FOR_SPLITTING = 8  # times that of the pilot
_SPLITTING = "splitting, since its error model is not graphlike and direct sampling finds hardly any errors"


class Auto(Estimator):
    """Direct sampling. Where the model is not graphlike and errors turn out to be rare, it goes on to splitting."""

    name = "auto"
    chooses = shares_time = compares_quotients = True
    ledger: ChunkLedger

    def __init__(self, settings: Settings, workload: Workload, stored: StoredRow, peer: Peer) -> None:
        super().__init__(settings, workload, stored, peer)
        self.ledger = ChunkLedger(self.budget, workload, stored.tallies.values(), self.evidence, peer)
        self._repeats = RepeatLedger(self.budget, stored.repeats.values(), self.evidence)
        # Repeats add no shots and no errors, so they could never meet a limit on those.
        ends = self.is_time_boxed or self.budget.precision > 0 or self.budget.seconds < math.inf
        applies = not no_faults_reason(settings, workload) and no_weights_reason(settings, workload)
        self._may_split = bool(ends and applies and not self.budget.ratio_precision)

    @classmethod
    def check(cls, settings: Settings) -> None:
        super().check(settings)
        check_particles(settings)

    @classmethod
    def chosen_for(cls, settings: Settings, workload: Workload) -> tuple[type[Estimator], str | None]:
        if workload.weights is not None:
            return AutoImportance, "importance sampling, since its recorded shots have weights"
        if reason := no_weights_reason(settings, workload):
            return cls, f"direct sampling, since {reason}"
        if settings.budget and settings.budget.errors < math.inf:
            return cls, "direct sampling, since --max-errors counts plain errors"
        from qecbench.shots.weighted import WeightedSampler

        sampler = WeightedSampler(workload.true_problem)
        if not sampler.guessed_rate:
            return cls, "direct sampling, since no chain of faults flips an observable unseen"
        guess = f"its error model suggests a rate near {sampler.guessed_rate:.0e}"
        if sampler.guessed_rate * (1 + sampler.sparse.total_rate) > _COMMON:
            return cls, "direct sampling, since its error model suggests that errors are common enough to count"
        return AutoImportance, f"importance sampling, since {guess}"

    @property
    def has_task(self) -> bool:
        # The repeats that are out may take all the time that is left.
        return self.wants_more and (not self._splits() or self._repeats.wants_more)

    @property
    def wants_more(self) -> bool:
        return super().wants_more and not self._repeats.ran_out_of_time

    def next_task(self) -> Task[Any]:
        if not self._splits():
            return CountChunks.next_of(self.ledger, self.workload)
        self.choice, self.has_long_tasks = _SPLITTING, True
        return Split(self._repeats.hand_out(), self.settings.particles, self._seconds_allowed())

    def _seconds_allowed(self) -> float:
        if self.is_time_boxed:
            return self.peer.box.most_seconds_left(self.evidence)
        return self.budget.seconds - self.evidence.seconds

    def _splits(self) -> bool:
        """The first row to finish its direct pilot decides for all. One whose splitting fails goes back to sampling."""
        evidence, peers = self.evidence, self.peer.peers
        if not self._may_split or evidence.drawn.shots < _PILOT_SHOTS * self.settings.particles or evidence.discards:
            return False
        if evidence.repeats.count:
            is_early = evidence.repeats.count < _TRIAL_REPEATS
            return evidence.repeats.found and (is_early or not evidence.splitting_doubt())
        if peers.split is None:
            peers.split = evidence.drawn.errors <= _PILOT_ERRORS
        return peers.split and self._seconds_allowed() > _TIME_FOR_SPLITTING * evidence.seconds

    def take_in(self, outcome: Any) -> list[Result]:
        if isinstance(outcome, list) and outcome and isinstance(outcome[0], Tally):
            return super().take_in(outcome)
        return list(self._repeats.take_in(outcome))

    @classmethod
    def rate(cls, evidence: Evidence) -> Rate:
        """Its counts are those of the direct part. Stores of earlier releases may also hold screened chunks."""
        if evidence.is_plain:
            return MonteCarlo.rate(evidence)
        if evidence.weighted.drawn:
            return importance_rate(evidence, evidence.direct)
        estimate = evidence.estimate()
        rate, notes = weighted_rate(evidence, estimate.method, evidence.direct), []
        bound = f"direct sampling alone bounds its rate by {sampled_rate(evidence.direct, 0.95).high:.1e}"
        if evidence.sample != evidence.direct and evidence.used_reference:
            bound += f", and its reference's by {sampled_rate(evidence.sample, 0.95).high:.1e}"
        if estimate.method == methods.HYBRID:
            share = estimate.easy.value / (estimate.rate.value or 1)
            notes.append(f"splitting puts {share:.0%} of its failures on easy shots, and {bound}")
        elif estimate.method == methods.SPLITTING:
            notes.append(bound)
        if doubt := evidence.splitting_doubt():
            notes.append(f"splitting was set aside: {doubt}")
        return dataclasses.replace(rate, notes=rate.notes + notes)


class AutoImportance(Importance):
    """Its chunks are not those of direct sampling, so its rows are stored under a name of their own."""

    name = Auto.name
    chooses = True

    @classmethod
    def stored_name(cls, settings: Settings) -> str:
        return with_screens(f"{cls.name} {Importance.name}", settings)
