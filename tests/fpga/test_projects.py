import contextlib
import shutil

import pytest

import qecbench
import qecbench_fpga
from made_up import problem_from, shots_with
from qecbench_fpga import RtlDecoder
from qecbench_fpga.implementation import yosys
from qecbench_fpga.simulation.toolchain import SimulationError

PROBLEM = problem_from("error(0.1) D0 L0\nerror(0.1) D1\nerror(0.1) D2\nerror(0.1) D3")
CORE = """
`include "../../parameters/sizes.sv"
`include "shared.svh"
module own (
    input logic clk_i, rst_ni, in_valid_i, in_event_i, in_last_i, out_ready_i,
    input logic [3:0] in_detector_i,
    output logic in_ready_o, out_valid_o, out_observables_o
);
  logic [1:0] cut;
  assign cut = in_detector_i;
  assign in_ready_o = !out_valid_o;
  always_ff @(posedge clk_i) begin
    out_valid_o <= rst_ni && in_valid_i && in_ready_o && in_last_i;
    out_observables_o <= in_event_i && cut == 2'(`FIRST + `SECOND + `THIRD);
  end
endmodule
"""
VHDL = """
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity Own is
  generic (Chosen : natural := 0);
  port (
    clk_i, rst_ni, in_valid_i, in_event_i, in_last_i, out_ready_i : in std_logic;
    in_detector_i : in std_logic_vector(15 downto 0);
    in_ready_o, out_valid_o, out_observables_o : out std_logic
  );
end entity;

architecture rtl of Own is
begin
  in_ready_o <= not out_valid_o;
  process (clk_i) begin
    if rising_edge(clk_i) then
      out_valid_o <= rst_ni and in_valid_i and in_ready_o and in_last_i;
      out_observables_o <= in_event_i when unsigned(in_detector_i) = Chosen else '0';
    end if;
  end process;
end architecture;
"""


def written(folder, texts):
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def built(**attributes):
    return contextlib.closing(type("Own", (RtlDecoder,), {"name": "own", "top": "own", **attributes})(PROBLEM))


def chosen_detector(core):
    return core.decode(shots_with(4, [0], [1], [2], [3])).observables[:, 0].tolist().index(1)


@pytest.fixture
def project(tmp_path):
    root = tmp_path / "my project"
    texts = {"parameters/sizes.sv": '`include "first.svh"\n', "parameters/first.svh": "`define FIRST 1\n"}
    written(root, texts | {"design/top/own.sv": CORE, "common/shared.svh": "`define SECOND 0\n"})
    return root, {"sources": [root / "design/top/own.sv"], "include_dirs": [root / "common"], "defines": {"THIRD": 1}}


@pytest.mark.slow
def test_a_project_builds_as_it_lies_and_an_edit_of_a_header_counts(project):
    root, attributes = project
    with built(**attributes) as core:
        assert chosen_detector(core) == 2 and "WIDTHTRUNC" in core.design.warnings()
        assert core.row_notes() == [
            "the port in_detector_i of own has 4 bits, and should have 16; this workload loses none"
        ]
        assert yosys.elaborate(core.simulated_core)["latches"] == 0
    (root / "parameters/first.svh").write_text("`define FIRST 2\n")
    with built(**attributes) as edited:
        assert chosen_detector(edited) == 3 and edited.fingerprint() != core.fingerprint()
    with (
        pytest.raises(SimulationError, match="WIDTHTRUNC"),
        built(**attributes, verilator_flags=["-Werror-WIDTHTRUNC"]),
    ):
        pass


def test_what_the_flags_name_counts_as_a_source(project, monkeypatch):
    root, attributes = project
    written(root, {"more.f": "-y cells\n", "cells/adder.v": "module adder; endmodule\n"})
    monkeypatch.chdir(root)
    core = qecbench_fpga.Core(attributes["sources"], "own", verilator_flags=["-F", "more.f", "+incdir+common"])
    names = {file.name for file in core.design().files()}
    assert names == {"own.sv", "sizes.sv", "first.svh", "shared.svh", "more.f", "adder.v"}


@pytest.mark.slow
@pytest.mark.skipif(shutil.which("ghdl") is None, reason="it needs GHDL")
def test_vhdl_as_the_top_and_under_verilog(tmp_path):
    ports = CORE[CORE.index("(") : CORE.index(";") + 1].replace("[3:0]", "[15:0]")
    written(tmp_path, {"own.vhd": VHDL, "wrapper.sv": f"module wrapper {ports} own u_own (.*); endmodule"})
    with built(sources=[tmp_path / "own.vhd"], parameters={"Chosen": 3}) as core:
        assert chosen_detector(core) == 3
    with built(sources=[tmp_path / "own.vhd", tmp_path / "wrapper.sv"], top="wrapper") as core:
        assert chosen_detector(core) == 0
    written(tmp_path, {"own.vhd": VHDL.replace("not out", "nut out")})
    with pytest.raises(SimulationError, match=r"GHDL could not translate own: .*own\.vhd:17"):
        built(sources=[tmp_path / "own.vhd"])


def test_vhdl_without_ghdl_says_what_to_install(tmp_path, monkeypatch):
    written(tmp_path, {"own.vhd": VHDL})
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(qecbench.Unsupported, match=r"own\.vhd is VHDL, which needs GHDL"):
        built(sources=[tmp_path / "own.vhd"])


@pytest.mark.slow
def test_synthesis_gives_the_real_error(tmp_path):
    written(
        tmp_path, {"own.sv": "module own (input logic a, output logic y); always @(a) fork y = a; join_none endmodule"}
    )
    with pytest.raises(SimulationError, match=r"could not synthesize the core: .*Feature unimplemented") as raised:
        yosys.elaborate(qecbench_fpga.Core([tmp_path / "own.sv"], "own"))
    assert "GiB" not in str(raised.value)
