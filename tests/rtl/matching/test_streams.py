"""`decode` raises unless the core's predictions and flags are those of its model."""

import contextlib

import numpy as np
import pytest

import qecbench
from made_up import workload
from qecbench_fpga.matching_core.decoder import MatchingCore
from qecbench_fpga.simulation.simulator import Stress

DENSITIES = [0.05, 0, 0, 1, 0.5, 0.02, 1, 0.2, 0.1, 0.3, 0.1, 0.05]


@pytest.mark.parametrize(
    ("flags", "sizes"),
    [
        pytest.param({"distances": 5, "rounds": 3}, {"window": 5, "beam": 20, "ends": 3}, marks=pytest.mark.slow),
        pytest.param({"distances": 5, "rounds": 30}, {"window": 5, "beam": 20, "ends": 2}, marks=pytest.mark.slow),
        ({"distances": 3, "rounds": 6, "basis": "x"}, {"window": 1, "beam": 2, "ends": 5}),
    ],
)
def test_the_streams(flags, sizes):
    problem = workload(p=0.005, **flags).problem
    detections = qecbench.pack(np.random.default_rng(0).random((12, problem.num_detectors)) < np.c_[DENSITIES])
    with contextlib.closing(MatchingCore(problem, **sizes)) as core:
        calm = core.decode(detections)
        flagged = calm.flags["over_beam"] + 2 * calm.flags["over_witnesses"]
        assert set(calm.observables[:, 0]) == {0, 1} and {0, 3} <= set(flagged)
        for stress in (Stress(idle=0.5), Stress(backpressure=0.8), Stress(idle=0.5, backpressure=0.8)):
            with core.simulator.under(stress):
                assert np.array_equal(core.decode(detections).observables, calm.observables)
        for cycles in [*range(1, 70), 200, 2000]:
            with core.simulator.under(Stress(reset_after=cycles, reset_cycles=1)):
                assert np.array_equal(core.decode(detections[7:9]).observables, calm.observables[7:9])
