// Writes a core's configuration from a serial link, and checks it. The link carries text:
//   !                    starts a load, and stops the core
//   24 hex digits, LF    an address and its data
//   8 hex digits, ?      the CRC-32 of all between the ! and the last LF. The reply is K if it is right, and else E
module board_loader #(
    parameter int unsigned BitCycles = 100
) (
    input  logic clk_i,
    input  logic rst_ni,
    input  logic rx_i,
    output logic tx_o,

    output logic        cfg_valid_o,
    output logic [31:0] cfg_addr_o,
    output logic [63:0] cfg_data_o,
    output logic        loaded_o
);

  localparam logic [31:0] Polynomial = 32'hedb88320;

  logic received, loading_q, is_line_end_q, is_question_q, replying_q, is_right_q;
  logic [7:0] character;
  logic [95:0] word_q;
  logic [31:0] sum_d, sum_q, sum_of_lines_q;

  board_receiver #(.BitCycles(BitCycles)) u_receiver (
      .clk_i, .rst_ni, .line_i(rx_i), .valid_o(received), .data_o(character)
  );
  board_sender #(.BitCycles(BitCycles)) u_sender (
      .clk_i, .rst_ni, .valid_i(replying_q), .data_i(loaded_o ? "K" : "E"), .line_o(tx_o)
  );

  always_comb begin
    sum_d = sum_q ^ 32'(character);
    for (int k = 0; k < 8; k++) sum_d = sum_d >> 1 ^ (sum_d[0] ? Polynomial : '0);
  end

  assign {cfg_addr_o, cfg_data_o} = word_q;

  always_ff @(posedge clk_i) begin
    is_line_end_q <= received && character == "\n";
    is_question_q <= received && character == "?";
    replying_q    <= is_question_q;
    is_right_q    <= word_q[31:0] == ~sum_of_lines_q;
    cfg_valid_o   <= is_line_end_q && loading_q;
    if (received) sum_q <= sum_d;
    if (received && character != "\n" && character != "?") begin
      word_q <= {word_q[91:0], character[3:0] + (character[6] ? 4'd9 : 4'd0)};
    end
    if (is_line_end_q) sum_of_lines_q <= sum_q;
    if (is_question_q && loading_q) {loading_q, loaded_o} <= {1'b0, is_right_q};
    if (received && character == "!") {loading_q, loaded_o, sum_q, sum_of_lines_q} <= {2'b10, {64{1'b1}}};
    if (!rst_ni) {loading_q, loaded_o} <= '0;
  end

endmodule
