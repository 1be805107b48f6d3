import contextlib
import dataclasses

import numpy as np
import pytest

import qecbench
from made_up import shots_with, workload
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


def test_one_build_and_one_configuration_serve_any_number_of_rounds():
    first, *others = (MatchingImage(BeamMatching(workload(distances=3, rounds=r).problem)) for r in (5, 6, 77, 2001))
    assert all((image.core, image.configuration()) == (first.core, first.configuration()) for image in others)


def test_a_long_shot_wraps_no_counter_even_over_long_silences():
    """`decode` raises unless the core equals its model, whose counters have 64 bits."""
    chosen = workload(distances=3, rounds=9000, p=0.003)
    rounds, rng = chosen.problem.timeline.round_of, np.random.default_rng(0)
    busy = [np.isin(rounds % gap, [0, 1]) & (rng.random(len(rounds)) < 0.4) for gap in (15, 16, 31, 32, 33, 64, 65)]
    with contextlib.closing(MatchingCore(chosen.problem, window=4, beam=11, ends=4)) as core:
        answers = core.decode(np.concatenate([qecbench.sample(chosen, 5).detections, qecbench.pack(np.array(busy))]))
    assert chosen.problem.num_detectors > 2**16 and 0 < answers.observables.sum() < 12


@pytest.mark.parametrize(("rounds", "closing"), [(6, 0), (6, 0b1111100), (3, 0)])
def test_rounds_that_do_not_fit_the_tables_are_flagged(rounds, closing):
    """The last case has one beat more than tables that do not repeat."""
    with contextlib.closing(
        MatchingCore(workload(distances=3, rounds=rounds).problem, window=4, beam=11, ends=4)
    ) as core:
        arrival = core.simulator.arrival
        core.simulator.arrival = dataclasses.replace(arrival, rounds=arrival.rounds + (rounds == 3))
        assert core.simulator.run(shots_with(arrival.detectors, []), [closing]).user == [0b100]


def test_it_decodes_several_observables():
    flags = {"distances": 5, "noise": "code-capacity", "basis": "xz", "p": 0.08, "shots": 500, "timing": False}
    software, core = qecbench.run([SMALL.replace("fpga", "beam"), SMALL], **flags)
    assert core.observable_errors == software.observable_errors and min(core.observable_errors) > 5


@pytest.mark.slow
def test_lattice_surgery(third_party_data):
    flags = {"circuit": third_party_data / "field/tqec_cnot.stim", "shots": 3000, "timing": False}
    mwpm, core = qecbench.run("mwpm,fpga-matching", estimator="monte-carlo", **flags)
    assert core.errors < mwpm.errors and len(core.observable_errors) == 2 and min(core.observable_errors) > 0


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
    with pytest.raises(qecbench.InputError, match="window is at most 10"):
        MatchingCore(workload(distances=3).problem, window=11)


def test_a_core_that_falls_behind_in_every_round_has_a_backlog_that_grows(cli, tmp_path):
    cores = f"{SMALL}:round_ns=20,{SMALL}:round_ns=1000"
    cli(f"run --decoders {cores} --distances 3 --rounds 60 --shots 20 --out", tmp_path)
    hurried, calm = cli("report --analysis real-time --round-us 0.02 --format json", tmp_path).rows["real-time"]
    assert (hurried["backlog"], calm["backlog"], calm["queue_rounds"]) == ("grows", "bounded", 1)
    row = qecbench.report(tmp_path)[0]
    # Each round leaves so many cycles undone, and they add up to the reaction time, near enough.
    assert 60 * (row.cycles_per_round - 2) == pytest.approx(row.cycles_mean, rel=0.2)
