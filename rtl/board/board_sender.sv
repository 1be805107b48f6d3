// The sending half of a serial link. A byte replaces any that is still being sent.
module board_sender #(
    parameter int unsigned BitCycles = 100
) (
    input  logic       clk_i,
    input  logic       rst_ni,
    input  logic       valid_i,
    input  logic [7:0] data_i,
    output logic       line_o
);

  logic [8:0] inverted_q;  // so that the line is idle from power-up on
  logic [$clog2(BitCycles)-1:0] wait_q;

  assign line_o = !inverted_q[0];

  always_ff @(posedge clk_i) begin
    wait_q <= valid_i || wait_q == '0 ? $bits(wait_q)'(BitCycles - 1) : wait_q - 1'b1;
    if (!rst_ni) inverted_q <= '0;
    else if (valid_i) inverted_q <= ~{data_i, 1'b0};
    else if (wait_q == '0) inverted_q <= inverted_q >> 1;
  end

endmodule
