import pytest

from made_up import problem_from, shots_with
from qecbench_fpga import RtlDecoder
from qecbench_fpga.simulation.toolchain import SimulationError

CORE = """
module rom #(parameter File = "../tables/flips.mem") (
    input logic clk_i, rst_ni, in_valid_i, in_event_i, in_last_i, out_ready_i,
    input logic [15:0] in_detector_i,
    output logic in_ready_o, out_valid_o, out_observables_o
);
  logic flips[2];
  initial $readmemb(File, flips);
  assign in_ready_o = !out_valid_o;
  always_ff @(posedge clk_i) begin
    out_valid_o <= rst_ni && in_valid_i && in_ready_o && in_last_i;
    out_observables_o <= in_event_i && flips[in_detector_i[0]];
  end
endmodule
"""


def test_a_memory_file_is_loaded_counts_in_the_fingerprint_and_must_exist(tmp_path):
    (tmp_path / "rtl").mkdir()
    (tmp_path / "tables").mkdir()
    (tmp_path / "rtl" / "rom.sv").write_text(CORE)

    class Rom(RtlDecoder):
        name, top, sources = "rom", "rom", (tmp_path / "rtl" / "rom.sv",)

    def answers():
        decoder = Rom(problem_from("error(0.1) D0 L0\nerror(0.1) D1"))
        try:
            return decoder.decode(shots_with(2, [0], [1])).observables[:, 0].tolist(), decoder.fingerprint()
        finally:
            decoder.close()

    with pytest.raises(SimulationError, match=r"memory file was not loaded.*flips\.mem"):
        answers()
    (tmp_path / "tables" / "flips.mem").write_text("1 0")
    first = answers()
    (tmp_path / "tables" / "flips.mem").write_text("0 1")
    second = answers()
    assert (first[0], second[0]) == ([1, 0], [0, 1]) and first[1] != second[1]
