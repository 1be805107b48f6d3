// The receiving half of a serial link: eight data bits, the lowest first, and one stop bit.
module board_receiver #(
    parameter int unsigned BitCycles = 100
) (
    input  logic       clk_i,
    input  logic       rst_ni,
    input  logic       line_i,
    output logic       valid_o,
    output logic [7:0] data_o
);

  logic [1:0] line_q;  // it comes from another clock
  logic [$clog2(BitCycles)-1:0] wait_q;
  logic [3:0] left_q;  // bits, from the start bit to the stop bit

  always_ff @(posedge clk_i) begin
    line_q  <= {line_q[0], line_i};
    valid_o <= 1'b0;
    wait_q  <= wait_q - 1'b1;
    if (left_q == '0) begin
      wait_q <= $bits(wait_q)'(BitCycles / 2 - 1);  // so that each bit is read in its middle
      if (!line_q[1]) left_q <= 4'd10;
    end else if (wait_q == '0) begin
      wait_q <= $bits(wait_q)'(BitCycles - 1);
      left_q <= left_q == 4'd10 && line_q[1] ? '0 : left_q - 1'b1;  // a start bit that is gone was a glitch
      if (left_q == 4'd1) valid_o <= line_q[1];
      else data_o <= {line_q[1], data_o[7:1]};
    end
    if (!rst_ni) {line_q, left_q} <= {2'b11, 4'd0};
  end

endmodule
