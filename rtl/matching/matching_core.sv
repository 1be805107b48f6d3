// A correlated matching decoder: rounds of detection events in, a prediction out. docs/matching-core.md describes it.
module matching_core
  import matching_pkg::*;
#(
    parameter int unsigned RoundBits   = 48,   // the most detectors in a round
    parameter int unsigned Observables = 1,
    parameter int unsigned Phases      = 8,    // this and the next three size the tables
    parameter int unsigned Nodes       = 128,
    parameter int unsigned Span        = 128,
    parameter int unsigned Witnesses   = 512,
    parameter int unsigned Window      = 8,
    parameter int unsigned Beam        = 93,
    parameter int unsigned Ends        = 8,
    parameter int unsigned ExactEvents = 7     // a shot with more nodes is flagged
) (
    input logic clk_i,
    input logic rst_ni,  // synchronous. It drops the shot in progress and keeps the tables

    input logic        cfg_valid_i,
    input logic [31:0] cfg_addr_i,
    input logic [63:0] cfg_data_i,

    input  logic                 in_valid_i,
    output logic                 in_ready_o,
    input  logic [RoundBits-1:0] in_syndrome_i,
    input  logic                 in_user_i,  // high on the beats that close the shot: the last round and the readout
    input  logic                 in_last_i,

    output logic                   out_valid_o,
    input  logic                   out_ready_i,
    output logic [Observables-1:0] out_observables_o,
    // {the rounds did not fit the tables, a witness found no slot, the shot had more than ExactEvents nodes}
    output logic [2:0]             out_user_o
);

  if (Window < 1 || Window > 10 || Ends < 2 || Ends > 12) begin : g_bad_sizes
    $error("%m: Window must be from 1 to 10, and Ends from 2 to 12");
  end
  if (Phases < 2 || 2 ** $clog2(Phases) != Phases || 2 ** $clog2(Span) != Span) begin : g_bad_tables
    $error("%m: Phases and Span must be powers of two");
  end

  logic clear_q, taken;
  logic [Observables-1:0] idle, done;
  logic [Observables-1:0][2:0] flags;

  for (genvar k = 0; k < Observables; k++) begin : g_lane
    cfg_t cfg_q;
    logic selected_q;

    always_ff @(posedge clk_i) begin
      if (cfg_valid_i && cfg_addr_i[31:28] == CfgObservable) selected_q <= cfg_data_i[15:0] == 16'(k);
      cfg_q <= {cfg_valid_i && (Observables == 1 || selected_q), cfg_addr_i, cfg_data_i};
    end

    matching_lane #(
        .RoundBits  (RoundBits),
        .Phases     (Phases),
        .Nodes      (Nodes),
        .Span       (Span),
        .Witnesses  (Witnesses),
        .Window     (Window),
        .Beam       (Beam),
        .Ends       (Ends),
        .ExactEvents(ExactEvents)
    ) u_lane (
        .clk_i,
        .clear_i   (clear_q),
        .cfg_i     (cfg_q),
        .idle_o    (idle[k]),
        .accept_i  (in_valid_i && in_ready_o),
        .syndrome_i(in_syndrome_i),
        .closing_i (in_user_i),
        .last_i    (in_last_i),
        .done_o    (done[k]),
        .parity_o  (out_observables_o[k]),
        .flags_o   (flags[k])
    );
  end

  assign in_ready_o = &idle && !clear_q;
  assign taken = out_valid_o && out_ready_i;

  always_comb begin
    out_user_o = '0;
    for (int k = 0; k < Observables; k++) out_user_o |= flags[k];
  end

  always_ff @(posedge clk_i) begin
    clear_q     <= !rst_ni || taken;
    out_valid_o <= rst_ni && !clear_q && !taken && &done;
  end

  ResultHoldsUntilItIsTaken :
  assert property (@(posedge clk_i) disable iff (!rst_ni)
      out_valid_o && !out_ready_i |=> out_valid_o && $stable({out_observables_o, out_user_o}));

endmodule
