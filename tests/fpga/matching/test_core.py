import contextlib

import numpy as np
import pytest

import qecbench
from made_up import workload
from qecbench_fpga.beam_matching.decoder import BeamMatching
from qecbench_fpga.matching_core.decoder import MatchingCore
from qecbench_fpga.matching_core.image import MatchingImage
from qecbench_fpga.simulation.toolchain import SimulationError

SMALL = "fpga-matching:window=4:beam=11:ends=4"


@pytest.mark.slow
def test_the_core_matches_the_reference_at_the_size_that_is_placed(cli):
    outcome = cli("fpga verify fpga-matching --distance 7 --p 0.003 --syndromes 300 --failures 20")
    assert outcome.status == 0 and "on 300 distinct syndromes" in outcome.out
    assert "on 20 distinct syndromes that the reference gets wrong" in outcome.out and " 336 " in outcome.out


def test_one_build_serves_other_bases_and_noise():
    flags = [{}, {"basis": "x"}, {"noise": "si1000"}, {"p": 0.01}]
    cores = [MatchingImage(BeamMatching(workload(distances=5, **each).problem)).core for each in flags]
    assert all(core == cores[0] for core in cores)


def test_its_row_has_the_errors_and_the_flags_of_the_reference():
    names = [SMALL.replace("fpga", "beam"), SMALL, f"{SMALL}:round_ns=300"]
    software, at_once, paced = qecbench.run(names, distances=3, p=0.01, shots=1000, timing=False)
    for core in (at_once, paced):
        assert (core.errors, core.flags, core.agreed) == (software.errors, software.flags, 1000)
    assert software.flags["over_beam"] > 0 and paced.cycles_mean < at_once.cycles_mean


def test_one_wrong_table_entry_fails_the_comparison():
    chosen = workload(distances=3, p=0.01)
    with contextlib.closing(MatchingCore(chosen.problem, window=4, beam=11, ends=4)) as core:
        core.model.tables[0].exits[3] ^= 1
        with pytest.raises(SimulationError, match="differs from the integer reference"):
            core.decode(qecbench.sample(chosen, 200).detections)


@pytest.mark.slow
def test_export_and_synth(cli, tmp_path):
    assert cli(f"fpga export {SMALL} --distance 3 --out", tmp_path).status == 0
    words = [(int(line[:8], 16), int(line[8:], 16)) for line in (tmp_path / "configuration.hex").read_text().split()]
    image = MatchingImage(BeamMatching(workload(distances=3).problem, window=4, beam=11, ends=4))
    assert words == image.configuration() and "-top matching_core" in (tmp_path / "build.tcl").read_text()
    assert np.array_equal(*([p.name for p in sorted(s)] for s in (image.core.sources, (tmp_path / "rtl").iterdir())))
    counts = cli(f"fpga synth {SMALL} --distance 3 --elaborate-only")
    assert counts.status == 0 and counts.out.startswith("matching_core with")


def test_what_the_core_cannot_take():
    with pytest.raises(qecbench.Unsupported, match="one observable"):
        MatchingCore(workload(distances=3, noise="code-capacity", basis="xz").problem)
    with pytest.raises(qecbench.InputError, match="window is at most 10"):
        MatchingCore(workload(distances=3).problem, window=11)


def test_a_core_that_falls_behind_in_every_round_has_a_backlog_that_grows(cli, tmp_path):
    cores = f"{SMALL}:round_ns=40,{SMALL}:round_ns=1000"
    cli(f"run --decoders {cores} --distances 3 --rounds 60 --shots 20 --out", tmp_path)
    hurried, calm = cli("report --analysis real-time --round-us 0.04 --format json", tmp_path).rows["real-time"]
    assert (hurried["backlog"], calm["backlog"], calm["queue_rounds"]) == ("grows", "bounded", 1)
    row = qecbench.report(tmp_path)[0]
    # Each round leaves so many cycles undone, and they add up to the reaction time, near enough.
    assert 60 * (row.cycles_per_round - 4) == pytest.approx(row.cycles_mean, rel=0.2)
