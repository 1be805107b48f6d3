import json

import numpy as np
import pytest

import qecbench
from made_up import workload
from qecbench_fpga.beam_matching.decoder import BeamMatching
from qecbench_fpga.matching_core.image import MatchingImage
from qecbench_fpga.simulation.verilator import Design, require_passed


@pytest.mark.parametrize(
    ("flags", "sizes"),
    [
        pytest.param({"distances": 5, "rounds": 3}, {"window": 5, "beam": 20, "ends": 3}, marks=pytest.mark.slow),
        ({"distances": 3, "rounds": 6, "basis": "x"}, {"window": 1, "beam": 2, "ends": 5}),
    ],
)
def test_the_streams(flags, sizes, tmp_path, monkeypatch, request):
    problem = workload(p=0.005, **flags).problem
    reference = BeamMatching(problem, **sizes)
    image = MatchingImage(reference)
    densities = [0.05, 0, 0, 1, 0.5, 0.02, 1, 0.2, 0.1, 0.3, 0.1, 0.05]
    detections = qecbench.pack(np.random.default_rng(0).random((12, problem.num_detectors)) < np.c_[densities])
    answers = reference.decode(detections)
    flagged = answers.flags["over_beam"] + 2 * answers.flags["over_witnesses"]
    assert set(answers.observables[:, 0]) == {0, 1} and {0, 3} <= set(flagged)
    rounds = problem.split_rounds(detections)
    plan = {
        "configuration": image.configuration(),
        "shots": [[int.from_bytes(each[shot].tobytes(), "little") for each in rounds] for shot in range(12)],
        "results": np.column_stack([answers.observables, flagged]).tolist(),
        "interrupted": 7,
        "after a reset": 8,
    }
    (tmp_path / "plan.json").write_text(json.dumps(plan))

    monkeypatch.syspath_prepend(request.path.parents[1])
    Design(image.core.sources, image.core.top, image.core.parameters).start("stream_bench", tmp_path, {}).wait(600)
    require_passed(tmp_path)
    assert (tmp_path / "results.xml").read_text().count("<testcase") == 6
