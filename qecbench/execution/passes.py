"""The plan of the timing passes: which rows are timed together, which passes are repeated, and how they add up."""

from __future__ import annotations

import collections
from collections.abc import Callable, Iterator, Sequence

import msgspec
import numpy as np

from qecbench.estimators.peers import Peers
from qecbench.execution.active_row import ActiveRow
from qecbench.store.timing import Timing

PASSES = 5
_MOST_TOGETHER = 8  # decoders that are kept built at once, each in a process of its own
_MOST_MEMORY = 0.6  # their share of the machine's
_SLOW = 1.15  # times the usual pass
_REMEMBERED = 0.5  # a repeat that is this much quicker than the usual pass has only recalled its answers


def groups(rows: Sequence[ActiveRow]) -> Iterator[dict[int, ActiveRow]]:
    """Rows of one workload, by the process that serves each. A process stays with a decoder for all its workloads."""
    shares: dict[str, float] = collections.defaultdict(float)
    for row in rows:
        shares[row.header.decoder] = max(shares[row.header.decoder], row.memory_share)
    teams: list[list[str]] = [[]]
    for decoder, share in shares.items():
        needed = share + sum(shares[other] for other in teams[-1])
        if len(teams[-1]) == _MOST_TOGETHER or needed > _MOST_MEMORY:
            teams.append([])
        teams[-1].append(decoder)
    for team in teams:
        workloads: dict[Peers, dict[int, ActiveRow]] = collections.defaultdict(dict)
        for row in rows:
            if row.header.decoder in team:
                workloads[row.peer.peers][team.index(row.header.decoder)] = row
        yield from workloads.values()


def _speeds(timing: Timing) -> np.ndarray:
    return np.array([timing.batch_us[0], np.median(timing.single_us)])


def steadied(passes: Sequence[Timing], repeat: Callable[[int], Timing | None]) -> list[Timing]:
    """An unusually slow pass is repeated on the same shots, to tell a stall from shots that are slow."""
    usual, kept = np.median([_speeds(timing) for timing in passes], axis=0), list(passes)
    for index, first in enumerate(passes):
        if (_speeds(first) > _SLOW * usual).any() and (again := repeat(index)):
            is_quicker = _speeds(again).prod() < _speeds(first).prod()
            kept[index] = again if is_quicker and (_speeds(again) > _REMEMBERED * usual).all() else first
    return kept


def joined(passes: Sequence[Timing]) -> Timing:
    native: collections.Counter[float] = collections.Counter()
    for timing in passes:
        native.update(dict(timing.native_us))
    rounds = [timing.round_us for timing in passes if timing.round_us is not None]
    return msgspec.structs.replace(
        passes[0],
        batch_us=[time for timing in passes for time in timing.batch_us],
        single_us=[time for timing in passes for time in timing.single_us],
        round_us=round(float(np.mean(rounds)), 3) if rounds else None,
        overhead_us=round(float(np.median([timing.overhead_us or 0.0 for timing in passes])), 3),
        native_us=sorted(native.items()),
        rounds_us=[shot for timing in passes for shot in timing.rounds_us],
        busy=round(float(np.mean([timing.busy for timing in passes])), 3),
    )
