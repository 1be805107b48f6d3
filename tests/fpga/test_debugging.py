import re
import shlex
from pathlib import Path

import pytest

import qecbench
from made_up import workload

PLUGIN = Path(__file__).with_name("faulty.py")
FLAGS = f"--plugin {shlex.quote(str(PLUGIN))} --distance 3 --p 0.01"


def run(decoders, **flags):
    return qecbench.run(decoders, plugins=PLUGIN, distances=3, p=0.01, shots=3000, timing=False, workers=1, **flags)


def test_a_port_of_the_wrong_width_fails_the_row():
    (row,) = run("faulty:fault=narrow")
    assert row.status == "failed" and "in_syndrome_i of faulty has 7 bits, and should have 8" in row.reason


@pytest.mark.parametrize("estimator", ["monte-carlo", "screened", "importance"])
def test_a_run_says_that_a_core_differs_and_how_to_see_it(cli, estimator):
    right, wrong = run("faulty,faulty:fault=wrong", estimator=estimator)
    assert not any("differs" in note for note in right.notes)
    assert "differs from its reference model" in qecbench.format_rows([right, wrong], width=200)
    outcome = cli(re.search(r"run:\nqecbench (.* --events \S+)", " ".join(wrong.notes))[1])
    assert outcome.status == 1 and "Its reference DIFFERS" in outcome.out and "crowded: " in outcome.out


def test_a_hang_names_the_shot_the_handshake_and_what_the_core_printed(cli):
    (row,) = run("faulty:fault=hangs")
    assert re.search(r"no answer within 500 cycles.*in_valid_i=1 in_ready_o=0.*crowded: \d{5}111", row.reason)
    outcome = cli(f"fpga replay faulty:fault=hangs {FLAGS} --events", row.reason.split()[-1])
    assert outcome.status == 1 and "no answer within 500" in outcome.out


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["wrong", "hangs"])
def test_verify_saves_what_goes_wrong_for_replay(cli, tmp_path, fault):
    outcome = cli(f"fpga verify faulty:fault={fault} {FLAGS} --out {tmp_path} --waveform {tmp_path}/one.vcd")
    assert outcome.status == 1 and "hard shots" in outcome.out and "crowded_q" in (tmp_path / "one.vcd").read_text()
    command = outcome.err.splitlines()[-1].removeprefix("qecbench ").replace("shots.vcd", f"{tmp_path}/all.vcd")
    again = cli(command)
    assert again.status == 1 and "as its reference does" not in again.out and (tmp_path / "all.vcd").stat().st_size
    assert cli(command.replace(f"fault={fault}", "fault=none").partition(" --waveform")[0]).status == 0


def test_verify_passes_a_sound_core_and_writes_nothing(cli, tmp_path):
    outcome = cli(f"fpga verify faulty {FLAGS} --failures 5 --out", tmp_path / "out")
    assert outcome.status == 0 and outcome.out.count("equals the reference's") == 3 and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("verify mwpm", "not an RTL decoder"),
        ("verify fpga-lookup", "has no reference"),
        ("verify faulty:fault=narrow", "in_syndrome_i"),
        ("replay faulty", "either as --dets"),
        ("replay faulty --events 3,24", "from 0 to 23"),
        ("replay faulty --dets {folder}/short.b8", "could not be read as shots of 24 detectors"),
    ],
)
def test_a_refusal_touches_no_file(cli, tmp_path, command, cause):
    (waveform := tmp_path / "kept.vcd").write_text("kept")
    (tmp_path / "short.b8").write_bytes(b"1234")
    outcome = cli(f"fpga {command.format(folder=tmp_path)} {FLAGS} --waveform", waveform)
    assert outcome.status != 0 and cause in outcome.err and waveform.read_text() == "kept"


@pytest.mark.parametrize(
    ("fault", "failed"),
    [
        ("none", []),
        ("wrong", ["it gives the answers of its reference"]),
        pytest.param("slow-start", ["the first shot takes as long as a later one"], marks=pytest.mark.slow),
        pytest.param("impatient", ["it holds its answer under backpressure"], marks=pytest.mark.slow),
        pytest.param("greedy", ["it waits through idle cycles"], marks=pytest.mark.slow),
        pytest.param("remembers", ["a reset drops the shot in progress"], marks=pytest.mark.slow),
    ],
)
def test_check_finds_each_fault(fault, failed):
    findings = qecbench.check(f"faulty:fault={fault}", plugins=PLUGIN, workloads=[workload(distances=3, p=0.02)])
    assert [finding.check for finding in findings if finding.status != "ok"] == failed


def test_figures_from_elsewhere_are_labelled_as_reported(tmp_path):
    run("board,faulty:reported_ns=2:part=xcu280:luts=99", out=tmp_path)
    board, vendor = qecbench.report(tmp_path)
    assert (board.clock_source, board.cycles_source, board.hw_mean_ns) == ("reported", "reported", 100)
    assert (vendor.clock_source, vendor.cycles_source, vendor.clock_ns, vendor.luts) == ("reported", "simulated", 2, 99)
    text = qecbench.format_rows([board], "markdown")
    assert "reported by its user on the xcvu19p at 2.5 ns" in text and "cycles are reported" in text
    assert not re.search(r"assum|are simulated|shots simulated", text)


@pytest.mark.parametrize(
    ("options", "cause"),
    [("luts=5", "Give reported_ns too"), ("reported_ns=0", "above 0"), ("reported_ns=2:device=ecp5-25f", "as part")],
)
def test_bad_reports_are_refused(options, cause):
    with pytest.raises(qecbench.InputError, match=cause):
        qecbench.create_decoder(f"faulty:{options}", workload(distances=3).problem, plugins=PLUGIN)
