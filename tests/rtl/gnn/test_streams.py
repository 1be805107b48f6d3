import json
import random

import pytest

from made_up import shots_with, workload
from qecbench_fpga.gnn_core.image import CoreImage
from qecbench_fpga.simulation.verilator import Design, require_passed
from qecbench_gnn.graphconv.formats import Fixed, Formats
from random_networks import random_integers


@pytest.mark.slow
@pytest.mark.parametrize(
    ("multipliers", "max_nodes", "formats", "shape"),
    [
        (256, 5, Formats(Fixed(3, 5), Fixed(5, 3), Fixed(2, 2)), {"convs": (20, 40), "dense": (33,)}),
        (2048, 7, Formats(Fixed(3, 9), Fixed(6, 4), Fixed(1, 4)), {"convs": (32, 70, 20, 64), "dense": (65, 9)}),
        (8192, 11, Formats(), {"convs": (32, 40, 150), "dense": (256, 64)}),
    ],
)
def test_the_streams(multipliers, max_nodes, formats, shape, tmp_path, monkeypatch, request):
    problem, rng = workload(distances=3).problem, random.Random(0)
    network = random_integers(problem, formats=formats, max_nodes=max_nodes, **shape)
    image = CoreImage(network, multipliers)
    shots = [rng.sample(range(24), size) for size in (2, 0, 0, max_nodes, 1, max_nodes + 1, 24, 4, 3)]
    logits = network.logits(shots_with(24, *(events[:max_nodes] for events in shots))).tolist()
    assert len(set(logits)) > 4
    bits = formats.features.bits
    results = [
        [int(x > 0), (len(events) > max_nodes) << bits | x % 2**bits] for x, events in zip(logits, shots, strict=True)
    ]
    plan = {"configuration": image.configuration(), "shots": shots, "results": results}
    plan |= {"interrupted": 0, "after a reset": 8}
    (tmp_path / "plan.json").write_text(json.dumps(plan))

    monkeypatch.syspath_prepend(request.path.parents[1])
    design = Design(image.core.sources, "gnn_core", {**image.core.parameters, "Detectors": 24})
    design.start("stream_bench", tmp_path, {}).wait(timeout=600)
    require_passed(tmp_path)
    assert (tmp_path / "results.xml").read_text().count("<testcase") == 6
