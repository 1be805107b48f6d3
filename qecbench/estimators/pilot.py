"""Before a row's weighted shots: whether its decoder is slow enough to thin them, and how far."""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Callable

import msgspec
import numpy as np

from qecbench.estimators.bench import Bench, Task
from qecbench.shots.chunks import largest_chunk
from qecbench.shots.thinning import Thinning
from qecbench.workloads.workload import Shots

_SAMPLE = 2**12
_TIMED_SECONDS = 0.15
_TIMED_SHARE = 1 / 16
_SLOW = 20  # times the drawing of a shot; a quicker decoder gains less from thinning than the screen costs
_LEAST_SLOW_SECONDS = 1e-4
_DECODING = 5  # a thinned row spends about so many times as long on decoding as on drawing and screening
_SHARPENING = 1.5  # and so many on the second screen
_VERY_SLOW_SECONDS = 0.02  # a second screen can take milliseconds a shot, and ten seconds to build
_SECONDS_FOR_SCREENS = 4.0, 120.0  # a row with less time has none for the first, or for the second
_BEARABLE_SECONDS = 30.0  # if all the shots that were asked for take less, all are decoded


@dataclasses.dataclass(frozen=True)
class Pace:
    """`thinning` is None if the decoder gets every shot. `seconds` is what the pilot took."""

    thinning: Thinning | None = None
    seconds: float = 0.0

    def prepare(self, bench: Bench) -> None:
        """Builds what it needs, before any chunk's clock starts. The pilot has been charged for that."""
        shots = bench.weighted.sample(1, np.random.default_rng(0)).shots
        if self.thinning is not None:
            bench.quick_margins(shots)
            if self.thinning.sharp:
                bench.sharp_margins(shots)


@dataclasses.dataclass(frozen=True)
class Pilot(Task[Pace]):
    """`seconds` and `shots` are the row's limits. Shares are powers of two, so that like decoders get like shots."""

    seconds: float
    shots: float

    def run(self, bench: Bench) -> Pace:
        from numba.core import event

        compiling: list[float] = []
        started = time.perf_counter()
        with event.install_timer("numba:compile", compiling.append):  # a cost of the installation, not of the row
            thinning = self._thinning(bench)
        return Pace(thinning, time.perf_counter() - started - sum(compiling))

    def _thinning(self, bench: Bench) -> Thinning | None:
        Pace().prepare(bench)
        size, started = min(_SAMPLE, largest_chunk(bench.problem.num_detectors)), time.perf_counter()
        sample = bench.weighted.sample(size, bench.stream("calibration", 2))
        drawing = (time.perf_counter() - started) / len(sample)

        def decode(shots: Shots) -> None:
            bench.own.timed(shots.detections)

        decoding = _seconds_per_shot(decode, sample.shots)
        is_slow = decoding > max(_SLOW * drawing, _LEAST_SLOW_SECONDS) and decoding * self.shots > _BEARABLE_SECONDS
        if not is_slow or self.seconds < _SECONDS_FOR_SCREENS[0]:
            return None

        drawing += _seconds_per_shot(bench.quick_margins, sample.shots)
        margins, uniform = bench.quick_margins(sample.shots), bench.stream("calibration", 3).random(size)
        # Many decoders take longer over the shots that thinning keeps.
        kept = sample[uniform < Thinning.keeping(_TIMED_SHARE, sample, margins).first_chances(sample, margins)]
        decoding = _seconds_per_shot(decode, kept.shots) if len(kept) > 2 else decoding
        share = _rounded(_DECODING * drawing / decoding)
        if bench.own.clock_ns is not None:  # cycles are counted on ordinary shots, so a core needs more of those
            thinning = msgspec.structs.replace(Thinning.keeping(share / 2, sample, margins), ordinary=share / 2)
            return thinning if share < 1 else None
        if decoding > _VERY_SLOW_SECONDS and self.seconds >= _SECONDS_FOR_SCREENS[1] and bench.sharp_screen:
            first = _rounded(_SHARPENING * drawing / _seconds_per_shot(bench.sharp_margins, sample.shots))
            if first > 4 * share:
                sharper = bench.sharp_margins(sample.shots)
                return Thinning.keeping(first, sample, margins).sharpened(share / first, sample, margins, sharper)
        return Thinning.keeping(share, sample, margins) if share < 1 and bench.quick_screen else None


def _rounded(share: float) -> float:
    return min(1.0, 2.0 ** round(math.log2(share)))


def _seconds_per_shot(work: Callable[[Shots], object], shots: Shots) -> float:
    """In the last of some calls of growing size, since a first call may compile, and each has its overhead."""
    work(shots[:1])
    done, size, spent, each = 1, 2, 0.0, math.inf
    while done + size <= len(shots) and spent < _TIMED_SECONDS:
        started = time.perf_counter()
        work(shots[done : done + size])
        seconds = time.perf_counter() - started
        done, size, spent, each = done + size, 4 * size, spent + seconds, seconds / size
    return each
