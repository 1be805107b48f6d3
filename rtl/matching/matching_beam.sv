// The most that the events so far can save, for each set of the window's events that is reserved for later partners.
//
// A new event is either reserved itself, or left at the boundary, or paired with one that was reserved. All states
// try all their options at once.
module matching_beam
  import matching_pkg::*;
#(
    parameter int unsigned Window = 8,
    parameter int unsigned Beam   = 93
) (
    input logic clk_i,
    input logic clear_i,

    input logic               valid_i,  // at most once in 1 + $clog2(Window + 1) cycles
    input cost_t              exit_i,
    input cost_t [Window-1:0] pairs_i,

    output logic matched_o,  // two cycles before the event shows in parity_o
    output logic parity_o    // of the best matching so far
);

  localparam int unsigned Levels = $clog2(Window + 1);
  // Two options differ by at most one saving for each event of the window and the new one. Add a sign and the parity.
  localparam int unsigned Bits = $clog2((Window + 1) * 254 + 1) + 2;

  typedef logic [Bits-1:0] value_t;

  // The places that a state's new event can be paired with. `reserved` leaves that event out.
  function automatic logic [Window-1:0] partners(int unsigned reserved);
    for (int place = 0; place < Window; place++) begin
      partners[place] = !reserved[place] && in_beam(reserved | 1 << place, Window, Beam);
    end
  endfunction

  cost_t [Window-1:0] exits_q, pairs_q;
  sum_t [Window-1:0] both_exits_q, savings_d, savings_q;
  logic [Levels+2:1] valid_q;
  logic exits_parity_q;
  value_t values[2**Window];

  always_comb begin
    for (int w = 0; w < Window; w++) begin
      logic [8:0] saved;
      saved = 9'(both_exits_q[w][8:1]) - 9'(pairs_q[w][7:1]);
      savings_d[w] = saved[8] || pairs_q[w] >= NoPath ? '0 : {saved[7:0], both_exits_q[w][0] ^ pairs_q[w][0]};
    end
  end

  always_ff @(posedge clk_i) begin
    for (int w = 0; w < Window; w++) both_exits_q[w] <= plus(exit_i, exits_q[w]);
    pairs_q   <= pairs_i;
    savings_q <= savings_d;
    if (valid_i) exits_q <= (Window * 8)'({exits_q, exit_i});
    valid_q        <= clear_i ? '0 : {valid_q[Levels+1:1], valid_i};
    exits_parity_q <= !clear_i && (exits_parity_q ^ (valid_i && exit_i[0]));
  end

  for (genvar members = 0; members < 2 ** Window; members++) begin : g_set
    if (in_beam(members, Window, Beam)) begin : g_state
      localparam int unsigned Before = members >> 1;
      localparam logic [Window-1:0] Partners = members % 2 == 1 ? '0 : partners(Before);
      localparam int unsigned Options = 1 + $countones(Partners);

      value_t [Options-1:0] options;

      assign options[0] = values[Before];
      for (genvar w = 0; w < Window; w++) begin : g_place
        if (Partners[w]) begin : g_partner
          localparam int unsigned Option = 1 + $countones(Partners & Window'(2 ** w - 1));
          value_t source;
          assign source = values[Before|1<<w];
          assign options[Option] = {source[Bits-1:1] + (Bits - 1)'(savings_q[w][8:1]), source[0] ^ savings_q[w][0]};
        end
      end

      matching_state #(.Options(Options), .Bits(Bits)) u_state (
          .clk_i,
          .clear_i,
          .start_i  (valid_q[2+:$clog2(Options)+1]),
          .options_i(options),
          .value_o  (values[members])
      );
    end else begin : g_dropped
      assign values[members] = '0;
    end
  end

  assign matched_o = valid_q[Levels+1];
  assign parity_o = values[0][0] ^ exits_parity_q;

  EventsLeaveTheStatesTimeToSettle :
  assert property (@(posedge clk_i) disable iff (clear_i) valid_q[2] |-> valid_q[Levels+2:3] == '0);

endmodule
