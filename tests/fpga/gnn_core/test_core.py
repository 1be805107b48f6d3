import dataclasses

import numpy as np
import pytest

import qecbench
from made_up import workload
from qecbench_fpga.debugging.syndromes import shots_of_size
from qecbench_fpga.gnn_core.decoder import load_image
from qecbench_fpga.gnn_core.image import CoreImage, sized_core
from qecbench_fpga.implementation import yosys
from qecbench_fpga.simulation.toolchain import SimulationError
from random_networks import loaded, random_integers


@pytest.mark.slow
@pytest.mark.parametrize("distance", [3, 5, 7])
def test_the_shipped_networks_match_the_reference(cli, distance):
    outcome = cli(f"fpga verify --distance {distance} --p 0.003 --syndromes 100 --failures 20")
    assert outcome.status == 0
    assert (
        "on 100 distinct syndromes" in outcome.out
        and "on 20 distinct syndromes that the reference gets wrong" in outcome.out
    )
    assert ("Worst case: 203 cycles" in outcome.out and "31 (flagged)" in outcome.out) or distance == 3


@pytest.mark.slow
@pytest.mark.parametrize(("graph", "gain"), [("dem", 30), ("dem", 2), ("geometric", 1)])
def test_random_weights_match_the_reference(graph, gain):
    image = CoreImage(random_integers(workload(distances=3, rounds=5).problem, graph=graph, gain=gain), 8192)
    sizes = [*range(33), 40, 0, 1]
    with loaded(image) as simulator:
        logits, dropped, outputs = image.simulate(simulator, shots_of_size(40, sizes, np.random.default_rng(0)))
    assert dropped.tolist() == [size > 30 for size in sizes]
    assert outputs.cycles.max() <= 206 and np.array_equal(outputs.stage_cycles.sum(axis=1), outputs.cycles)
    assert (np.abs(logits[1:33]) >= 2**16 - 1).any() if gain == 30 else len(set(logits)) > 10


@pytest.mark.slow
def test_a_small_array_takes_its_edges_from_the_host():
    image = CoreImage(random_integers(workload(distances=3, rounds=5).problem, graph="geometric", gain=1), 256)
    sizes = [0, 1, 2, 3, 17, 30, 31, 2]
    with loaded(image) as simulator:
        logits, dropped, _ = image.simulate(simulator, shots_of_size(40, sizes, np.random.default_rng(0)))
    assert dropped.tolist() == [size > 30 for size in sizes] and len(set(logits)) > 3


@pytest.mark.slow
def test_one_flipped_weight_bit_fails_the_comparison():
    chosen = workload(distances=3, p=0.01)
    image = load_image(chosen.problem, 8192)
    weights = image.network.tensors["weights.0"].copy()
    weights[5, 7] ^= 1 << 11
    flipped = CoreImage(
        dataclasses.replace(image.network, tensors=image.network.tensors | {"weights.0": weights}), 8192
    )
    changed = [
        sum((a.rows[k] ^ b.rows[k]).bit_count() for k in a.rows)
        for a, b in zip(image.memories(), flipped.memories(), strict=True)
    ]
    assert sum(changed) == 2  # the bit, in each of the array's two halves
    with loaded(flipped) as simulator, pytest.raises(SimulationError, match="differs from the integer reference"):
        image.simulate(simulator, qecbench.sample(chosen, 200).detections)


@pytest.mark.slow
def test_hardware_rows():
    names = "gnn-quantized,fpga:clock_ns=4,fpga-lookup,gnn-quantized:max_nodes=1"
    software, core, table, _ = qecbench.run(names, distances=3, p=0.004, shots=1500)
    assert (core.shots, core.errors, core.vs_baseline) == (1500, software.errors, 1)
    assert (core.reference, core.compared, core.agreed) == ("gnn-quantized", 1500, 1500) and 100 < core.decoded < 1000
    assert (
        core.hw_latency_ns == 4 * core.cycles_max
        and core.batch_us is core.latency_p50_us is software.cycles_max is None
    )
    assert (table.cycles_max, table.batch_us) == (1, None) and table.vs_baseline < 1.6


def test_a_core_that_never_answers_gives_a_failed_row(tmp_path):
    (tmp_path / "mute.sv").write_text(
        "module mute (input clk_i, rst_ni, in_valid_i, in_event_i, in_last_i, out_ready_i,\n"
        "  input [15:0] in_detector_i, output in_ready_o, out_valid_o, out_observables_o);\n"
        "  assign {in_ready_o, out_valid_o, out_observables_o} = 3'b100;\nendmodule\n"
    )
    from qecbench_fpga import RtlDecoder

    class Mute(RtlDecoder):
        name, sources, top, watchdog = "mute", [tmp_path / "mute.sv"], "mute", 5000

    (row,) = qecbench.run([Mute], distances=3, shots=10)
    assert row.status == "failed" and "no answer within 5,000 cycles" in row.reason


def test_a_missing_compiler_affects_only_the_hardware_rows(tmp_path, monkeypatch):
    monkeypatch.setenv("QECBENCH_CACHE", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CXX", raising=False)
    software, core = qecbench.run("gnn-quantized,fpga", distances=3, shots=100, timing=False)
    assert (software.status, core.status) == ("ok", "skipped") and "g++ was not found" in core.reason


def test_export_is_complete(cli, tmp_path):
    assert cli("fpga export --distance 3 --clock-ns 5 --out", tmp_path).status == 0
    words = [(int(line[:8], 16), int(line[8:], 16)) for line in (tmp_path / "configuration.hex").read_text().split()]
    assert words == load_image(workload(distances=3).problem, 8192).configuration()
    script = (tmp_path / "build.tcl").read_text()
    assert "UNTESTED" in script and all(f"rtl/{path.name}" in script for path in (tmp_path / "rtl").iterdir())
    assert "-period 5 " in (tmp_path / "core.xdc").read_text() and len(list((tmp_path / "memories").iterdir())) == 13


@pytest.mark.slow
def test_yosys_finds_no_latch_and_no_multiplier_outside_the_array():
    counts = yosys.elaborate(sized_core(128, 3, 8))
    assert (counts["multipliers"], counts["latches"]) == (128, 0)
