// The decoder of one observable.
module matching_lane
  import matching_pkg::*;
#(
    parameter int unsigned RoundBits   = 48,
    parameter int unsigned Phases      = 8,
    parameter int unsigned Nodes       = 128,
    parameter int unsigned Span        = 128,
    parameter int unsigned Witnesses   = 512,
    parameter int unsigned Window      = 8,
    parameter int unsigned Beam        = 93,
    parameter int unsigned Ends        = 8,
    parameter int unsigned ExactEvents = 7
) (
    input logic clk_i,
    input logic clear_i,
    input cfg_t cfg_i,

    output logic                 idle_o,
    input  logic                 accept_i,  // only while idle_o
    input  logic [RoundBits-1:0] syndrome_i,
    input  logic                 closing_i,
    input  logic                 last_i,

    output logic       done_o,  // the next two hold from the following cycle on
    output logic       parity_o,
    output logic [2:0] flags_o
);

  localparam int unsigned IndexBits = $clog2(larger(Nodes, Witnesses) + 1);
  localparam int unsigned StampBits = stamp_bits(Nodes, Span);

  logic room, is_node, round_end, round_waits, shot_end;
  logic [Degree-1:0] fired;
  logic [IndexBits-1:0] index;
  logic [StampBits-1:0] scanned_shift;
  cost_t scanned_exit;

  matching_scanner #(.RoundBits(RoundBits), .Phases(Phases), .IndexBits(IndexBits), .StampBits(StampBits)) u_scanner (
      .clk_i,
      .clear_i,
      .cfg_i,
      .idle_o,
      .accept_i,
      .syndrome_i,
      .closing_i,
      .last_i,
      .room_i     (room),
      .node_o     (is_node),
      .exit_o     (scanned_exit),
      .fired_o    (fired),
      .index_o    (index),
      .shift_o    (scanned_shift),
      .round_end_o(round_end),
      .wait_o     (round_waits),
      .shot_end_o (shot_end),
      .misfit_o   (flags_o[2])
  );

  step_t step;
  logic [$clog2(Nodes)-1:0] node;
  logic [$clog2(Witnesses)-1:0] witness;
  logic [StampBits-1:0] stamp, witness_shift;
  logic [1:0] age;
  cost_t direct_exit;
  logic matched;

  matching_sequencer #(
      .RoundBits  (RoundBits),
      .Nodes      (Nodes),
      .Span       (Span),
      .Witnesses  (Witnesses),
      .IndexBits  (IndexBits),
      .ExactEvents(ExactEvents),
      .Spacing    (1 + $clog2(Window + 1))
  ) u_sequencer (
      .clk_i,
      .clear_i,
      .room_o          (room),
      .node_i          (is_node),
      .exit_i          (scanned_exit),
      .fired_i         (fired),
      .index_i         (index),
      .shift_i         (scanned_shift),
      .round_end_i     (round_end),
      .wait_i          (round_waits),
      .shot_end_i      (shot_end),
      .step_o          (step),
      .node_o          (node),
      .stamp_o         (stamp),
      .exit_o          (direct_exit),
      .witness_o       (witness),
      .shift_o         (witness_shift),
      .age_o           (age),
      .matched_i       (matched),
      .done_o,
      .over_beam_o     (flags_o[0]),
      .over_witnesses_o(flags_o[1])
  );

  logic costs_valid;
  cost_t best_exit;
  cost_t [Window-1:0] pairs;

  matching_costs #(.Nodes(Nodes), .Span(Span), .Witnesses(Witnesses), .Window(Window), .Ends(Ends)) u_costs (
      .clk_i,
      .clear_i,
      .cfg_i,
      .step_i   (step),
      .node_i   (node),
      .stamp_i  (stamp),
      .exit_i   (direct_exit),
      .witness_i(witness),
      .shift_i  (witness_shift),
      .age_i    (age),
      .valid_o  (costs_valid),
      .exit_o   (best_exit),
      .pairs_o  (pairs)
  );

  matching_beam #(.Window(Window), .Beam(Beam)) u_beam (
      .clk_i,
      .clear_i,
      .valid_i  (costs_valid),
      .exit_i   (best_exit),
      .pairs_i  (pairs),
      .matched_o(matched),
      .parity_o
  );

endmodule
