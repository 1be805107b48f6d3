import contextlib
from pathlib import Path

import numpy as np
import pytest

import qecbench
from made_up import problem_from, shots_with, workload
from qecbench_fpga import RtlDecoder
from qecbench_fpga.simulation.toolchain import SimulationError
from qecbench_fpga.simulation.verilator import Design

PROBLEM = workload(distances=3).problem  # its rounds start at detectors 0, 4, 12 and 20
SHOTS = [[], [0], [21], [0, 5, 20, 21, 23], list(range(12, 20))]


class Listed(RtlDecoder):
    """Its `__init__` names neither `device` nor `round_ns`, like one written for release 0.1."""

    name, top, sources = "listed", "listed", (Path(__file__).parent / "cores.sv",)

    def __init__(self, problem, *, wait: int = 2, delay: int = 5, clock_ns: float = 10):
        self.parameters = {"Wait": wait, "Delay": delay}
        super().__init__(problem, clock_ns=clock_ns)


class Dense(RtlDecoder):
    name, top, sources, round_bits = "dense", "dense", Listed.sources, 8


def answers(kind, shots=SHOTS, **options):
    with contextlib.closing(kind(PROBLEM, **options)) as decoder:
        predictions = decoder.decode(shots_with(24, *shots))
    return predictions.observables[:, 0].tolist(), predictions.cycles.tolist()


def test_cycles_count_from_the_last_beat_and_include_the_waits():
    assert answers(Listed) == ([0, 1, 1, 1, 0], [2 * max(len(shot), 1) + 5 for shot in SHOTS])


@pytest.mark.parametrize("pace", [{}, {"round_ns": 1000}])
def test_the_work_is_the_same_at_any_pace(pace):
    for kind, work in ((Listed, [3 * max(len(shot), 1) + 5 for shot in SHOTS]), (Dense, [4] * 5)):
        with contextlib.closing(kind(PROBLEM, **pace)) as decoder:
            assert decoder.decode(shots_with(24, *SHOTS)).work_cycles.tolist() == work


def test_the_reaction_time_counts_the_beats_of_the_last_round_and_of_the_readout():
    assert answers(Listed, round_ns=1000) == ([0, 1, 1, 1, 0], [3 * beats + 5 for beats in (1, 1, 1, 3, 8)])


def test_a_gap_before_the_readout_is_time_to_work_off_the_last_round():
    assert answers(Listed, round_ns=1000, readout_ns=1000)[1] == [3 * beats + 5 for beats in (1, 1, 1, 3, 1)]
    # Eight events take 24 cycles, of which a gap of 109 ns covers 10. The last of them is then the last beat.
    assert answers(Listed, round_ns=1000, readout_ns=109)[1][-1] == 24 - 10 + 5


def test_the_reaction_time_counts_a_backlog():
    assert answers(Listed, [list(range(4, 12))], round_ns=109)[1] == [24 - 10 + 5]


def test_a_last_round_that_is_a_true_one_keeps_its_time():
    circuit = PROBLEM.circuit[:-5] + PROBLEM.circuit[-1:]  # without the four detectors of the readout
    problem = qecbench.Problem(circuit.detector_error_model(), circuit)
    with contextlib.closing(Listed(problem, round_ns=1000)) as decoder:
        assert decoder.decode(shots_with(20, range(4, 12), [4, 12, 13])).cycles.tolist() == [3 + 5, 6 + 5]
        assert decoder.row_hardware().readout_ns is None


def test_dense_ports_get_one_beat_for_each_round():
    shots = [[], [0], [0, 4], [4, 12, 20], [1, 5, 23]]
    assert answers(Dense, shots) == ([0, 1, 0, 1, 0], [0] * 5)
    assert answers(Dense, shots, round_ns=50) == ([0, 1, 0, 1, 0], [2] * 5)
    assert answers(Dense, shots, round_ns=50, readout_ns=20) == ([0, 1, 0, 1, 0], [1] * 5)


def test_a_dense_core_can_choose_each_detectors_bit():
    class Chosen(Dense):
        def syndrome_bits(self, problem):
            return np.where(np.isin(np.arange(24), [3, 17]), 0, -1)

    assert answers(Chosen, [[0], [3], [3, 17], [16, 17]])[0] == [0, 1, 0, 1]
    Chosen.syndrome_bits = lambda self, problem: np.zeros(24, dtype=int)
    with pytest.raises(qecbench.InputError, match="same bit"):
        Chosen(PROBLEM)
    with pytest.raises(qecbench.Unsupported, match="has 8 bits, and this workload needs 24"):
        Dense(workload(distances=5).problem)


@pytest.mark.slow
def test_a_row_gives_the_percentiles_that_its_shots_allow(cli, tmp_path):
    plugin = tmp_path / "listed.py"
    plugin.write_text(
        f"import qecbench, qecbench_fpga\nclass Own(qecbench_fpga.RtlDecoder):\n"
        f"    name, top, sources, deterministic = 'own', 'listed', [{str(Listed.sources[0])!r}], True\n"
        "    parameters = {'Wait': 2, 'Delay': 5}\n"
        "@qecbench.hookimpl\ndef qecbench_decoders():\n    return [Own]\n"
    )
    flags = {"plugins": plugin, "distances": 3, "workers": 1}
    (few,), (many,) = (qecbench.run("own:clock_ns=10:round_ns=1000", shots=n, **flags) for n in (2000, 100_000))
    assert (few.round_ns, few.clock_source, few.device, few.hw_p9999_ns) == (1000, "assumed", None, None)
    assert 80 < many.hw_mean_ns < 83 and many.hw_p99_ns == 110 and 140 <= many.hw_p9999_ns <= many.hw_latency_ns
    assert many.readout_ns == 0 and "the data readout in the last" in qecbench.format_rows([many], width=300)
    (screened,) = qecbench.run("own:clock_ns=10:round_ns=1000", shots=200_000, estimator="screened", **flags)
    assert screened.hw_mean_ns == pytest.approx(many.hw_mean_ns, abs=0.3)


def test_a_failed_assertion_fails_the_row():
    with pytest.raises(SimulationError, match="NoDetectorIsForbidden"):
        answers(Listed, [[23]], delay=99)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"round_ns": 0}, "above 0"),
        ({"readout_ns": 100}, "needs round_ns"),
        ({"round_ns": 100, "readout_ns": -1}, "readout_ns must be from 0"),
        ({"round_ns": 3}, "from 1 to 1,000,000 cycles"),
        ({"device": "ecp5-85f", "clock_ns": 3}, "Leave out clock_ns"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(qecbench.InputError, match=cause):
        Listed(PROBLEM, **options)


def test_a_list_of_events_cannot_be_paced_if_the_detectors_are_out_of_order():
    problem = problem_from(
        "error(0.1) D0 D1 L0\nerror(0.1) D2 D3\n" + "".join(f"detector({d // 2}, {1 - d % 2}) D{d}\n" for d in range(4))
    )
    with pytest.raises(qecbench.Unsupported, match="not numbered round by round"):
        Listed(problem, round_ns=100)


@pytest.mark.slow
def test_a_build_needs_no_flag_of_one_linker_and_reuses_the_runtime(tmp_path, monkeypatch):
    def build(edit):
        (tmp_path / "cores.sv").write_text(f"{Listed.sources[0].read_text()}// {tmp_path} {edit}\n")
        return answers(type("Edited", (Listed,), {"sources": (tmp_path / "cores.sv",)}))

    first = build(1)
    compiler = tmp_path / "compiler"
    compiler.write_text(f'#!/bin/sh\necho "$@" >> "{tmp_path}/calls"\nexec g++ "$@"\n')
    compiler.chmod(0o755)
    monkeypatch.setenv("CXX", str(compiler))
    assert build(2) == first
    calls = (tmp_path / "calls").read_text()
    assert "main.cpp" in calls and "verilated.cpp" not in calls and "-Wl," not in calls


def test_a_comment_in_a_core_is_no_part_of_its_logic(tmp_path):
    def digest(text):
        (tmp_path / "a.sv").write_text(text)
        return Design([tmp_path / "a.sv"], "a").logic_digest()

    usual = 'module a; initial $display("// x"); endmodule'
    assert digest(usual) == digest(f"// Words.\n/* More\nwords. */ {usual}  // End.\n")
    assert digest(usual) not in (digest(usual.replace("x", "y")), digest(f"// synthesis translate_off\n{usual}"))
