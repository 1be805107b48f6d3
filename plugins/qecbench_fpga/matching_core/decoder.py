"""`fpga-matching`."""

from __future__ import annotations

import numpy as np

import qecbench
from qecbench_fpga.beam_matching.decoder import FLAGS, BeamMatching
from qecbench_fpga.beam_matching.sizes import Sizes
from qecbench_fpga.memory_images import Memory
from qecbench_fpga.rtl_decoder import RtlDecoder
from qecbench_fpga.simulation.core import Core
from qecbench_fpga.simulation.toolchain import ShotError


class MatchingCore(RtlDecoder):
    """The matching core in rtl/matching, simulated by cocotb. Every answer is checked against beam-matching."""

    name = "fpga-matching"
    reference = "beam-matching"
    version = "2"
    deterministic = True

    def __init__(
        self,
        problem: qecbench.Problem,
        *,
        beam: int | None = None,
        window: int | None = None,
        companions: int = Sizes.companions,
        ends: int = Sizes.ends,
        clock_ns: float = 10.0,
    ) -> None:
        from qecbench_fpga.matching_core.image import MatchingImage

        self.model = BeamMatching(problem, beam=beam, window=window, companions=companions, ends=ends)
        self.image = MatchingImage(self.model)
        super().__init__(problem, clock_ns=clock_ns)

    def configuration(self, problem: qecbench.Problem) -> list[tuple[int, int]]:
        return self.image.configuration()

    def core(self, has_cfg: bool) -> Core:
        return self.image.core

    def memories(self) -> list[Memory]:
        return self.image.memories()

    def decode(self, detections: np.ndarray) -> qecbench.Predictions:
        users = [self.image.users(len(self.model.problem.detector_rounds))] * len(detections)
        outputs, expected = self.simulator.run(detections, users), self.model.decode(detections)
        user = np.array(outputs.user, dtype=np.int64)
        flags = {name: (user >> bit & 1).astype(bool) for bit, name in enumerate(FLAGS)}
        differing = (outputs.observables != expected.observables).any(axis=1) | (user >> len(FLAGS) > 0)
        for name in FLAGS:
            differing |= flags[name] != expected.flags[name]
        if differing.any():
            shot = int(differing.argmax())
            raise ShotError(
                f"the core differs from the integer reference on {differing.sum()} of {len(detections)} shots. "
                f"On one it predicts {outputs.observables[shot].tolist()}, with the flags {user[shot]:03b}",
                detections,
                shot,
            )
        return qecbench.Predictions(outputs.observables, flags=flags, **self.timing_fields(outputs))

    def row_notes(self) -> list[str]:
        return self.model.row_notes()
