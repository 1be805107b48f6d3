"""`--estimator monte-carlo`: direct sampling, in which every shot is decoded."""

from __future__ import annotations

import dataclasses

import numpy as np

from qecbench.estimators.bench import Bench, Task
from qecbench.estimators.counting import count_chunk
from qecbench.estimators.estimator import Estimator, Rate, Settings
from qecbench.estimators.evidence import Evidence
from qecbench.estimators.ledgers import ChunkLedger
from qecbench.estimators.methods import DIRECT
from qecbench.estimators.peers import Peer
from qecbench.shots.chunks import Chunk
from qecbench.store.header import StoredRow
from qecbench.store.tally import Tally
from qecbench.workloads.workload import Shots, Workload


class MonteCarlo(Estimator):
    name = DIRECT
    ledger: ChunkLedger

    def __init__(self, settings: Settings, workload: Workload, stored: StoredRow, peer: Peer) -> None:
        super().__init__(settings, workload, stored, peer)
        self.ledger = ChunkLedger(self.budget, workload, stored.tallies.values(), self.evidence, peer)

    def next_task(self) -> CountChunks:
        return CountChunks.next_of(self.ledger, self.workload)

    @classmethod
    def rate(cls, evidence: Evidence) -> Rate:
        if evidence.discards == evidence.drawn.shots:
            return Rate(cls.name, reason="every shot was discarded", counts=evidence.drawn)
        interval = evidence.estimate().rate
        return Rate(cls.name, interval.value, interval, counts=evidence.drawn)


@dataclasses.dataclass(frozen=True)
class CountChunks(Task[list[Tally]]):
    """`recorded` holds the shots of these chunks, if they are not sampled."""

    chunks: list[Chunk]
    recorded: Shots | None = None

    @classmethod
    def next_of(cls, ledger: ChunkLedger, workload: Workload) -> CountChunks:
        chunks = [ledger.chunk(index) for index in ledger.hand_out()]
        if workload.recorded is None:
            return cls(chunks)
        return cls(chunks, workload.recorded[chunks[0].start : chunks[-1].start + chunks[-1].size])

    def run(self, bench: Bench) -> list[Tally]:
        return [bench.measured(self._count, bench, chunk) for chunk in self.chunks]

    def _count(self, bench: Bench, chunk: Chunk) -> Tally:
        if self.recorded is None:
            shots = bench.shots_of(chunk)
        else:
            shots = self.recorded[chunk.start - self.chunks[0].start :][: chunk.size]
        detections = shots.detections[: chunk.taken]
        kept = bench.kept(detections)
        places = None if self.recorded is None else chunk.start + np.arange(chunk.taken)
        if kept is not None:
            detections, places = detections[kept], None if places is None else places[kept]
        answers = bench.own.answer(detections, places)
        return count_chunk(
            chunk.index, shots.observables, answers, kept=kept, postselected_observables=bench.postselected_observables
        )
