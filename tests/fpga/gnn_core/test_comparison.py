"""The comparison with the reference, on a stand-in for the simulator that is wrong in one way at a time."""

import types

import numpy as np
import pytest

from made_up import workload
from qecbench_fpga.gnn_core.decoder import load_image
from qecbench_fpga.simulation.simulator import Outputs
from qecbench_fpga.simulation.toolchain import SimulationError


@pytest.mark.parametrize("spoiled", ["logit", "flag", "prediction"])
def test_any_one_wrong_output_is_noticed(spoiled):
    image, detections = load_image(workload(distances=3).problem, 8192), np.array([[0, 0, 0], [5, 1, 0]], np.uint8)
    logits, bits = image.network.logits(detections), image.formats.features.bits

    def simulator(spoiled):
        user, flips = [int(logit) % 2**bits for logit in logits], (logits > 0).astype(np.uint8)[:, None]
        user[1] ^= {"logit": 1, "flag": 1 << bits}.get(spoiled, 0)
        flips[1] ^= spoiled == "prediction"
        return types.SimpleNamespace(run=lambda *_: Outputs(flips, user, np.zeros(2), np.zeros((2, 16)), np.ones(2)))

    assert np.array_equal(image.simulate(simulator(None), detections)[0], logits)
    with pytest.raises(SimulationError, match="on 1 of 2 shots"):
        image.simulate(simulator(spoiled), detections)
