// The beats that a core is not ready for. The experiment cannot wait, so one that finds no room is lost, and flagged.
module board_queue #(
    parameter int unsigned Width = 50,
    parameter int unsigned Depth = 16   // a power of two. One more waits at the output
) (
    input  logic             clk_i,
    input  logic             rst_ni,
    input  logic             valid_i,
    input  logic [Width-1:0] data_i,
    output logic             valid_o,
    input  logic             ready_i,
    output logic [Width-1:0] data_o,
    output logic             overflow_o  // it stays high until the reset
);

  localparam int unsigned Bits = $clog2(Depth);

  logic [Width-1:0] mem[Depth];
  logic [Bits:0] written_q, read_q;
  logic is_empty, is_full, moving;

  assign is_empty = written_q == read_q;
  assign is_full = written_q == {!read_q[Bits], read_q[Bits-1:0]};
  assign moving = !valid_o || ready_i;

  always_ff @(posedge clk_i) begin
    if (valid_i && !is_full) begin
      mem[written_q[Bits-1:0]] <= data_i;
      written_q <= written_q + 1'b1;
    end
    if (valid_i && is_full) overflow_o <= 1'b1;
    if (moving) {valid_o, data_o} <= {!is_empty, mem[read_q[Bits-1:0]]};
    if (moving && !is_empty) read_q <= read_q + 1'b1;
    if (!rst_ni) {written_q, read_q, valid_o, overflow_o} <= '0;
  end

endmodule
