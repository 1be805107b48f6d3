// Predicts the parity of bit 0 over the rounds, but for the fault that it is given.
module faulty #(parameter int Fault = 0) (
    input logic clk_i, rst_ni, in_valid_i, in_last_i, out_ready_i,
    input logic [(Fault == 1 ? 6 : 7):0] in_syndrome_i,
    output logic in_ready_o, out_valid_o, out_observables_o
);
  localparam int Narrow = 1, Wrong = 2, Hangs = 3, SlowStart = 4, Impatient = 5, Greedy = 6, Remembers = 7;

  logic parity_q = 0, crowded_q, taken, beat;
  logic [2:0] asleep_q;
  assign taken = out_valid_o && (out_ready_i || Fault == Impatient);
  assign beat = in_valid_i && in_ready_o;
  assign in_ready_o = !out_valid_o && asleep_q == 0 && !(Fault == Hangs && crowded_q);
  assign out_observables_o = parity_q ^ (Fault == Wrong && crowded_q);

  always_ff @(posedge clk_i) begin
    asleep_q <= !rst_ni && Fault == SlowStart ? 7 : asleep_q - 3'(asleep_q != 0);
    if (beat || (Fault == Greedy && in_ready_o)) parity_q <= parity_q ^ in_syndrome_i[0];
    if (beat) out_valid_o <= in_last_i;
    if (beat && in_syndrome_i[2:0] == 3'b111 && !in_last_i) begin
      crowded_q <= 1;
      $display("crowded: %b", in_syndrome_i);
    end
    if (!rst_ni || taken) {out_valid_o, crowded_q} <= '0;
    if ((!rst_ni && Fault != Remembers) || taken) parity_q <= 0;
  end
endmodule
