"""What `qecbench check` tries on a core: the handshakes, a reset, and its claim to be deterministic."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

import qecbench
from qecbench_fpga.simulation.simulator import Simulator, Stress
from qecbench_fpga.simulation.toolchain import SimulationError

_SHOTS = 24
_RESETS = 8


def handshake_checks(
    core: qecbench.Decoder, simulator: Simulator, detections: np.ndarray
) -> dict[str, Callable[[], object]]:
    """They go through the core's own `decode`. A core that is not deterministic only has to keep the handshakes."""
    distinct = np.unique(detections, axis=0)
    busiest_first = distinct[np.argsort(-np.bitwise_count(distinct).sum(axis=1, dtype=np.int64), kind="stable")]
    shots = np.concatenate([busiest_first[: _SHOTS // 2], detections[: _SHOTS // 2]])

    def differs_under(stress: Stress, chosen: np.ndarray) -> bool:
        calm = core.decode(chosen)
        with simulator.under(stress):
            stressed = core.decode(chosen)
        return core.deterministic and not np.array_equal(calm.observables, stressed.observables)

    def unmoved_by(stress: Stress, what: str) -> Callable[[], None]:
        def check() -> None:
            if differs_under(stress, shots):
                raise SimulationError(f"its answers change {what}")

        return check

    def forgets_a_shot() -> None:
        length = int(simulator.arrival.beat_counts(shots[:1])[0] + np.max(_cycles(core, shots[:1])))
        for cycles in np.unique(np.geomspace(2, length + 2, _RESETS).astype(int)).tolist():
            # A core may lose its tables in a reset, so they are then written again.
            if differs_under(Stress(reset_after=cycles, reconfigure=True), shots[:2]):
                raise SimulationError(f"a reset in cycle {cycles} of a shot changes the answers after it")

    def takes_the_same_cycles() -> None:
        for shot in (shots[:1], shots[-1:]):
            simulator.close()
            first, *later = _cycles(core, np.concatenate([shot, shot, shots[1:2], shot]))[[0, 1, 3]].tolist()
            if {first} != set(later):
                raise SimulationError(
                    f"one shot takes {first} cycles right after the reset, and then {later[0]} and {later[1]}. "
                    "Set deterministic = False"
                )

    checks: dict[str, Callable[[], object]] = {
        "it waits through idle cycles": unmoved_by(Stress(idle=0.5), "if there are idle cycles between the beats"),
        "it holds its answer under backpressure": unmoved_by(Stress(backpressure=0.8), "if out_ready_i is often low"),
        "a reset drops the shot in progress": forgets_a_shot,
    }
    return checks | (
        {"the first shot takes as long as a later one": takes_the_same_cycles} if core.deterministic else {}
    )


def _cycles(core: qecbench.Decoder, detections: np.ndarray) -> np.ndarray:
    cycles = core.decode(detections).cycles
    return np.zeros(len(detections), dtype=np.int64) if cycles is None else cycles
