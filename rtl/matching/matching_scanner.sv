// Takes a round, and goes through its detection events, one per cycle.
//
// An event of the observable's graph comes out as a node. Any other comes out as the witnesses that it completes.
// The end of the round follows them. Each round has a phase, which is its place in the tables. The phases count up, and
// go back to the start of the loop at its end, until a beat closes the shot.
module matching_scanner
  import matching_pkg::*;
#(
    parameter int unsigned RoundBits = 48,
    parameter int unsigned Phases    = 8,
    parameter int unsigned IndexBits = 10,
    parameter int unsigned StampBits = 9
) (
    input logic clk_i,
    input logic clear_i,
    input cfg_t cfg_i,

    output logic                 idle_o,
    input  logic                 accept_i,
    input  logic [RoundBits-1:0] syndrome_i,
    input  logic                 closing_i,
    input  logic                 last_i,

    input  logic                 room_i,       // for all that is in the pipeline, and one more
    output logic                 node_o,
    output cost_t                exit_o,       // the node's cost to the boundary
    output logic [Degree-1:0]    fired_o,      // bit k: witness index_o + k has fired
    output logic [IndexBits-1:0] index_o,      // of the node, or of the first witness
    output logic [StampBits-1:0] shift_o,      // what this round adds to a row, to make a stamp
    output logic                 round_end_o,
    output logic                 wait_o,       // with round_end_o: this round's nodes wait for the next one
    output logic                 shot_end_o,
    output logic                 misfit_o      // the last beat and the last phase did not come together
);

  localparam int unsigned BitBits = $clog2(RoundBits);
  localparam int unsigned PhaseBits = $clog2(Phases);

  typedef logic [PhaseBits:0] phase_t;  // all ones before the first round

  typedef struct packed {
    end_e               kind;
    logic [BitBits-1:0] position;
  } earlier_end_t;

  typedef struct packed {
    earlier_end_t [Degree-1:0] earlier;
    cost_t                     exit;
    logic [IndexBits-1:0]      index;
    logic                      is_node;
  } detector_t;

  // The phase.
  phase_t phase_q, waiting_phases_q, loop_first_q, loop_last_q, last_phase_q;
  logic [StampBits-1:0] shift_q, loop_nodes_q;
  logic at_loop_end_q, last_q, accepted_q, looping;

  assign looping = at_loop_end_q && !closing_i;

  always_ff @(posedge clk_i) begin
    if (cfg_i.valid && cfg_i.target == CfgSettings) begin
      case (cfg_i.row[2:0])
        WaitingPhases: waiting_phases_q <= phase_t'(cfg_i.data);
        LoopFirst:     loop_first_q <= phase_t'(cfg_i.data);
        LoopLast:      loop_last_q <= phase_t'(cfg_i.data);
        LoopNodes:     loop_nodes_q <= StampBits'(cfg_i.data);
        LastPhase:     last_phase_q <= phase_t'(cfg_i.data);
        default:       ;
      endcase
    end
    if (accept_i) begin
      phase_q <= looping ? loop_first_q : phase_q + 1'b1;
      last_q  <= last_i;
      if (looping) shift_q <= shift_q + loop_nodes_q;
    end
    accepted_q    <= accept_i;
    at_loop_end_q <= phase_q == loop_last_q;  // beats are at least two cycles apart
    if (accepted_q && last_q != (phase_q == last_phase_q)) misfit_o <= 1'b1;
    if (clear_i) begin
      phase_q <= '1;
      {shift_q, at_loop_end_q, accepted_q, misfit_o} <= '0;
    end
  end

  matching_delay #(.Width(StampBits + 2), .Cycles(4)) u_round (
      .clk_i,
      .clear_i(1'b0),
      .data_i ({shift_q, !last_q && phase_q < waiting_phases_q, last_q}),
      .data_o ({shift_o, wait_o, shot_end_o})
  );

  // The events. The next beat may come while those of this one are still in the pipeline.
  logic [RoundBits-1:0] pending_d, pending_q, chosen_d, chosen_q, this_round_q, previous_round_q;
  logic [BitBits-1:0] position;
  logic [2:0] event_q, end_q;  // which stages hold an event, or the end of the round
  logic scanning_q, take_event, take_end;
  logic [Degree-1:0] fired_d;
  detector_t detector;

  assign take_event = room_i && scanning_q && pending_q != '0;
  assign take_end = room_i && scanning_q && pending_q == '0;
  assign chosen_d = pending_q & ~(pending_q - 1'b1);
  assign pending_d = !scanning_q ? syndrome_i : room_i ? pending_q & (pending_q - 1'b1) : pending_q;

  always_comb begin
    position = '0;
    for (int k = 0; k < RoundBits; k++) position |= chosen_q[k] ? BitBits'(k) : '0;
  end

  matching_table #(.Target(CfgDetectors), .Width($bits(detector_t)), .Depth(Phases << BitBits)) u_detectors (
      .clk_i,
      .cfg_i,
      .row_i ({phase_q[PhaseBits-1:0], position}),
      .data_o(detector)
  );

  always_comb begin
    for (int k = 0; k < Degree; k++) begin
      unique case (detector.earlier[k].kind)
        EndNone:          fired_d[k] = 1'b0;
        EndBoundary:      fired_d[k] = 1'b1;
        EndThisRound:     fired_d[k] = this_round_q[detector.earlier[k].position];
        EndPreviousRound: fired_d[k] = previous_round_q[detector.earlier[k].position];
      endcase
    end
  end

  always_ff @(posedge clk_i) begin
    if (accepted_q) {previous_round_q, this_round_q} <= {this_round_q, pending_q};
    pending_q <= pending_d;
    chosen_q  <= chosen_d;
    exit_o    <= detector.exit;
    index_o   <= detector.index;
    if (clear_i) begin
      {event_q, end_q, scanning_q, node_o, fired_o, round_end_o} <= '0;
      idle_o <= 1'b1;
    end else begin
      scanning_q  <= accept_i || (scanning_q && !take_end);
      idle_o      <= idle_o ? !accept_i : take_end && !last_q;
      event_q     <= {event_q[1:0], take_event};
      end_q       <= {end_q[1:0], take_end};
      node_o      <= event_q[2] && detector.is_node;
      fired_o     <= event_q[2] ? fired_d : '0;
      round_end_o <= end_q[2];
    end
  end

endmodule
