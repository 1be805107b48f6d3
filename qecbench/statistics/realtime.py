"""Whether a decoder keeps up with a quantum computer: its measured work, fed through a queue."""

from __future__ import annotations

import collections
import dataclasses
import math
from typing import Literal

import numpy as np

from qecbench.store.header import StoredRow

Source = Literal["simulated", "native", "Python call"]

_PIECES = 1_000_000  # shots, or the rounds of a decoder that streams


@dataclasses.dataclass(frozen=True, eq=False)
class Latencies:
    """Distinct times of one shot in µs, ascending, and how many shots had each."""

    values: np.ndarray
    counts: np.ndarray
    source: Source

    @property
    def mean(self) -> float:
        return float(np.average(self.values, weights=self.counts))

    def quantile(self, share: float) -> float:
        return float(self.values[np.searchsorted(np.cumsum(self.counts), share * self.counts.sum())])

    def within(self, deadline_us: float) -> int:
        return int(self.counts[self.values <= deadline_us * (1 + 1e-12)].sum())


def latencies(stored: StoredRow) -> Latencies | None:
    """Simulated cycles at the row's clock; or else the native times; or else those of calls from Python."""
    if cycles := stored.cycle_counts():
        values, counts = np.array(sorted(cycles.items())).T
        return Latencies(values * stored.clock_ns / 1000, counts, "simulated")
    if (timing := stored.header.timing) is None or not timing.single_us:
        return None
    if timing.native_us:
        values, counts = np.array(timing.native_us).T
        return Latencies(values, counts.astype(np.int64), "native")
    return Latencies(*np.unique(timing.single_us, return_counts=True), "Python call")


@dataclasses.dataclass(frozen=True, eq=False)
class Work:
    """What some shots cost, in µs. A shot arrives in pieces, which are its rounds or the whole of it.

    Attributes:
        times: Shots × pieces: how long each keeps the decoder busy.
        reactions: Likewise: from its arrival until it is done, if nothing waits before it.
        counts: How many shots each row stands for.
        streams: Whether the decoder works on a shot while it still arrives.
        least: The time of a shot if Python took none, as far as that can be told.
    """

    times: np.ndarray
    reactions: np.ndarray
    counts: np.ndarray
    source: Source
    streams: bool
    least: float = math.inf

    @property
    def mean(self) -> float:
        """Of a whole shot."""
        return float(np.average(self.times.sum(axis=1), weights=self.counts))


def measured_work(stored: StoredRow) -> Work | None:
    if stored.cycle_counts():
        return _of_core(stored)
    if (whole := latencies(stored)) is None or (timing := stored.header.timing) is None:
        return None
    if timing.rounds_us and (timing.rounds_are_native or whole.source != "native"):
        times, source = np.array(timing.rounds_us), "native" if timing.rounds_are_native else whole.source
        work = Work(times, times, np.ones(len(times)), source, streams=True)
    else:
        work = Work(whole.values[:, None], whole.values[:, None], whole.counts, whole.source, streams=False)
    if work.source == "native":
        return work
    without_calls = work.mean - (timing.overhead_us or 0.0) * work.times.shape[1]
    return dataclasses.replace(work, least=min(without_calls, float(np.mean(timing.batch_us))))


def _of_core(stored: StoredRow) -> Work | None:
    """A reaction time says nothing of the work before it, so a paced core has to give that too."""
    is_paced = bool(stored.header.hardware and stored.header.hardware.round_ns)
    pairs = stored.work_counts()
    if not pairs and not is_paced:
        pairs = collections.Counter({(cycles, cycles): shots for cycles, shots in stored.cycle_counts().items()})
    if not pairs:
        return None
    reactions, times = np.array(list(pairs)).T[:, :, None] * stored.clock_ns / 1000
    return Work(times, reactions, np.array(list(pairs.values())), "simulated", streams=is_paced)


@dataclasses.dataclass(frozen=True)
class Backlog:
    """A piece's lag runs from its arrival until it is done. `queue_rounds` is the most that had to be held."""

    lag_mean_us: float
    lag_p999_us: float
    queue_rounds: int


def lags(times: np.ndarray, reactions: np.ndarray, period: float) -> np.ndarray:
    """Lindley's recursion, lag[k] = max(reactions[k], lag[k - 1] + times[k] - period), with no loop."""
    drift = np.cumsum(times - period)
    lag: np.ndarray = drift + np.maximum.accumulate(reactions - drift)
    return lag


def backlog(work: Work, rounds: int, round_us: float) -> Backlog:
    """For shots of so many rounds that follow one another with no pause. The load must be under 1."""
    pieces, rng = work.times.shape[1], np.random.default_rng(0)
    shots = rng.choice(len(work.counts), -(-_PIECES // pieces), p=work.counts / work.counts.sum())
    lag = lags(work.times[shots].ravel(), work.reactions[shots].ravel(), rounds * round_us / pieces)
    held = math.ceil(round(lag.max() / round_us, 6)) + (0 if work.streams else rounds - 1)
    return Backlog(float(lag.mean()), float(np.quantile(lag, 0.999)), max(held, 1))
