import json
import os
import subprocess
import sys
import threading
import zlib
from pathlib import Path

import numpy as np
import pytest

import qecbench
from made_up import workload
from qecbench_fpga.beam_matching.decoder import BeamMatching
from qecbench_fpga.simulation.verilator import Design, require_passed

EXPORT = "fpga export fpga-matching:window=4:beam=11:ends=4 --distance 3 --rounds 6 --p 0.01 --part ecp5-25f --out"


@pytest.fixture
def project(cli, tmp_path):
    assert cli(EXPORT, tmp_path / "project").status == 0
    return tmp_path / "project"


def make(project, *arguments):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return subprocess.run(["make", *arguments], cwd=project, env=os.environ | {"PATH": path}, capture_output=True)


@pytest.mark.slow
def test_the_top_level_from_its_pins_on_more_rounds_than_it_was_exported_for(project, tmp_path, monkeypatch, request):
    chosen = workload(distances=3, rounds=40, p=0.01)
    detections = qecbench.sample(chosen, 20).detections
    answers = BeamMatching(chosen.problem, window=4, beam=11, ends=4).decode(detections)
    flagged = answers.flags["over_beam"] + 2 * answers.flags["over_witnesses"]
    assert set(answers.observables[:, 0]) == {0, 1}
    rounds, line = chosen.problem.split_rounds(detections), "0" * 24 + "\n"
    plan = {
        "bit cycles": 8,
        "load": (project / "load.txt").read_text(),
        "short load": f"!{line}{zlib.crc32(line.encode()):08x}?",
        "shots": [[(int(each[shot, 0]), int(r >= 39)) for r, each in enumerate(rounds)] for shot in range(20)],
        "results": np.column_stack([answers.observables, flagged]).tolist(),
    }
    (tmp_path / "plan.json").write_text(json.dumps(plan))

    listed = [project / line.strip('"') for line in (project / "sources.f").read_text().splitlines() if line[0] != "-"]
    design = Design([*listed, *sorted((project / "board").iterdir())], "board_top", {"ClockKhz": 8, "Baud": 1000})
    monkeypatch.syspath_prepend(request.path.parents[1])
    design.start("board_bench", tmp_path, {}).wait(900)
    require_passed(tmp_path)
    assert (tmp_path / "results.xml").read_text().count("<testcase") == 3 and not design.warnings()


def test_the_clock_pin_is_a_little_slower_than_the_decoders_ten_nanoseconds(project):
    assert "CLOCK_KHZ ?= 90000\n" in (project / "Makefile").read_text()


@pytest.mark.slow
def test_make_ends_in_a_bitstream(project):
    done = make(project, "CLOCK_KHZ=25000")
    assert done.returncode == 0, done.stderr
    assert b"LFE5U-25F" in (project / "board_top.bit").read_bytes()[:100]


@pytest.mark.parametrize(("reply", "status"), [(b"K", 0), (b"E", 2)])
def test_make_load_sends_the_tables_and_reads_the_verdict(project, reply, status):
    (board, port), received = os.openpty(), bytearray()

    def serve():
        while not received.endswith(b"?"):
            received.extend(os.read(board, 4096))
        os.write(board, reply)

    threading.Thread(target=serve, daemon=True).start()
    assert make(project, "load", f"PORT={os.ttyname(port)}").returncode == status
    assert received == (project / "load.txt").read_bytes()


def test_a_second_export_keeps_the_pins_and_a_bad_part_is_refused(cli, project):
    (project / "pins.lpf").write_text("mine")
    assert cli(EXPORT, project).status == 0 and (project / "pins.lpf").read_text() == "mine"
    outcome = cli(EXPORT.replace("ecp5-25f", "ecp5-99f"), project / "other")
    assert outcome.status != 0 and "ecp5-85f" in outcome.err and not (project / "other").exists()
