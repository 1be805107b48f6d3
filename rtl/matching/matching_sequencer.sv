// Keeps the nodes that wait and the witnesses that have fired. At the end of a round it issues the work of each node
// whose turn has come: one step for its direct costs, and one for each live witness.
module matching_sequencer
  import matching_pkg::*;
#(
    parameter int unsigned RoundBits   = 48,
    parameter int unsigned Nodes       = 128,
    parameter int unsigned Span        = 128,
    parameter int unsigned Witnesses   = 512,
    parameter int unsigned IndexBits   = 10,  // holds a count of either
    parameter int unsigned ExactEvents = 7,
    parameter int unsigned Spacing     = 5,   // the fewest cycles from one node's last step to the next one's
    localparam int unsigned NodeBits = $clog2(Nodes),
    localparam int unsigned WitnessBits = $clog2(Witnesses),
    localparam int unsigned StampBits = stamp_bits(Nodes, Span)
) (
    input logic clk_i,
    input logic clear_i,

    output logic                 room_o,  // this and the next eight are the scanner's
    input  logic                 node_i,
    input  cost_t                exit_i,
    input  logic [Degree-1:0]    fired_i,
    input  logic [IndexBits-1:0] index_i,
    input  logic [StampBits-1:0] shift_i,
    input  logic                 round_end_i,
    input  logic                 wait_i,
    input  logic                 shot_end_i,

    output step_t                  step_o,
    output logic [NodeBits-1:0]    node_o,
    output logic [StampBits-1:0]   stamp_o,
    output cost_t                  exit_o,
    output logic [WitnessBits-1:0] witness_o,
    output logic [StampBits-1:0]   shift_o,  // of the witness's round
    output logic [1:0]             age_o,    // the top bits of the shift of the latest round

    input  logic matched_i,  // a node is about to leave the pipeline
    output logic done_o,
    output logic over_beam_o,
    output logic over_witnesses_o
);

  // Span is over five rounds of nodes. So the list holds two rounds, and those that follow the fall of room_o.
  localparam int unsigned Listed = larger(32, Span / 2), Slack = 6;
  localparam int unsigned ListBits = $clog2(Listed);

  typedef logic [ListBits:0] place_t;  // in the list, and a bit that tells a full one from an empty one
  typedef logic [$clog2(Lifetime*Degree*RoundBits+1)-1:0] count_t;

  typedef struct packed {
    logic                 round_end;
    logic                 shot_end;
    logic [Degree-1:0]    fired;
    logic [IndexBits-1:0] first_witness;
    logic [StampBits-1:0] shift;
    place_t               due;  // at the end of a round: the nodes before this place have their turn
  } entry_t;

  typedef enum logic [2:0] {Fetch, Insert, NextNode, Sweep, Finished} state_e;

  // Nodes go straight to a ring. All else keeps its order in the queue.
  logic [NodeBits+StampBits+7:0] nodes[Listed];
  place_t listed_q, listed_before_q, started_q;
  entry_t arriving, head;
  logic head_valid, queue_has_room, list_has_room_q;
  state_e state_d, state_q;

  assign arriving = {round_end_i, shot_end_i, fired_i, index_i, shift_i, wait_i ? listed_before_q : listed_q};
  assign room_o = queue_has_room && list_has_room_q;

  matching_queue #(.Width($bits(entry_t)), .Slack(Slack)) u_queue (
      .clk_i,
      .clear_i,
      .push_i (round_end_i || fired_i != '0),
      .data_i (arriving),
      .room_o (queue_has_room),
      .valid_o(head_valid),
      .data_o (head),
      .pop_i  (state_q == Fetch)
  );

  // Fired witnesses are a ring. A sweep goes from the newest back.
  logic [WitnessBits+StampBits-1:0] witnesses[Slots];
  logic [Degree-1:0] fired_d, fired_q;
  logic [$clog2(Degree)-1:0] first_fired;
  logic [IndexBits-1:0] first_witness_q;
  logic [StampBits-1:0] shift_q;
  logic [3:0] free_slot_q, slot_q;
  logic [4:0] unseen_q, fresh_left_q, left_q, live_slots_q, in_flight_q;
  logic [Spacing-2:0] cooling_q;  // a one moves through it after each last step
  logic [ExactEvents:0] counted_q;  // as many ones as nodes
  place_t due_q;
  count_t live_q;
  count_t [Lifetime-1:0] fired_in_round_q;
  logic shot_end_q, ageing_q, starting, inserting;
  step_t step_d;

  assign fired_d = fired_q & (fired_q - 1'b1);
  assign inserting = state_q == Insert;
  assign starting = state_q == NextNode && started_q != due_q;
  assign over_beam_o = counted_q[ExactEvents];

  always_comb begin
    first_fired = '0;
    for (int k = Degree - 1; k >= 0; k--) if (fired_q[k]) first_fired = $clog2(Degree)'(k);
  end

  always_comb begin
    state_d = state_q;
    step_d  = '{slot: slot_q, fresh: fresh_left_q != '0, default: 1'b0};
    unique case (state_q)
      Fetch:  if (head_valid) state_d = head.round_end ? NextNode : Insert;
      Insert: if (fired_d == '0) state_d = Fetch;
      NextNode: begin
        step_d.direct = starting;
        step_d.last = starting && live_slots_q == '0 && cooling_q == '0;
        if (!starting) state_d = shot_end_q ? Finished : Fetch;
        else if (!step_d.last) state_d = Sweep;
      end
      Sweep: begin
        step_d.shortcut = left_q != '0;
        step_d.last = left_q[4:1] == '0 && cooling_q == '0;
        if (step_d.last) state_d = NextNode;
      end
      default: ;
    endcase
  end

  assign done_o = state_q == Finished && in_flight_q == '0;

  always_ff @(posedge clk_i) begin
    if (node_i) nodes[ListBits'(listed_q)] <= {NodeBits'(index_i), StampBits'(NodeBits'(index_i)) + shift_i, exit_i};
    if (inserting) witnesses[free_slot_q] <= {WitnessBits'(first_witness_q + IndexBits'(first_fired)), shift_q};
    if (state_q == NextNode) {node_o, stamp_o, exit_o} <= nodes[ListBits'(started_q)];
    {witness_o, shift_o} <= witnesses[slot_q];
    list_has_room_q <= place_t'(listed_q - started_q) < place_t'(Listed - Slack);

    if (state_q == Fetch) begin
      {shot_end_q, fired_q, first_witness_q, shift_q, due_q} <= head[$bits(entry_t)-2:0];
      live_slots_q <= live_q > count_t'(Slots) ? 5'(Slots) : 5'(live_q);
    end else begin
      fired_q <= fired_d;
    end
    if (state_q == NextNode) begin
      slot_q       <= free_slot_q - 1'b1;
      left_q       <= live_slots_q;
      fresh_left_q <= unseen_q;
      age_o        <= shift_q[StampBits-1-:2];
    end else begin
      slot_q       <= slot_q - 1'b1;
      left_q       <= left_q - 5'(left_q != '0);
      fresh_left_q <= fresh_left_q - 5'(fresh_left_q != '0);
    end
  end

  always_ff @(posedge clk_i) begin
    if (clear_i) begin
      state_q <= Fetch;
      {step_o, listed_q, listed_before_q, started_q, in_flight_q, free_slot_q, unseen_q, cooling_q} <= '0;
      {live_q, fired_in_round_q, ageing_q, counted_q, over_witnesses_o} <= '0;
    end else begin
      state_q     <= state_d;
      step_o      <= step_d;
      ageing_q    <= state_q == Fetch && head_valid && head.round_end;  // live_slots_q has the count by then
      cooling_q   <= (Spacing - 1)'({cooling_q, step_d.last});
      listed_q    <= listed_q + place_t'(node_i);
      in_flight_q <= in_flight_q + 5'(step_o.direct) - 5'(matched_i);
      if (node_i) counted_q <= {counted_q[ExactEvents-1:0], 1'b1};
      if (round_end_i) listed_before_q <= listed_q;
      if (live_q > count_t'(Slots)) over_witnesses_o <= 1'b1;
      if (starting) {started_q, unseen_q} <= {started_q + 1'b1, 5'd0};
      if (inserting) begin
        free_slot_q         <= free_slot_q + 1'b1;
        unseen_q            <= unseen_q + 5'(unseen_q != 5'(Slots));
        live_q              <= live_q + 1'b1;
        fired_in_round_q[0] <= fired_in_round_q[0] + 1'b1;
      end
      if (ageing_q) begin
        live_q           <= live_q - fired_in_round_q[Lifetime-1];
        fired_in_round_q <= {fired_in_round_q[Lifetime-2:0], count_t'(0)};
      end
    end
  end

  NodeIsListedBeforeItStarts :
  assert property (@(posedge clk_i) disable iff (clear_i) starting |-> started_q != listed_q);

  ListNeverOverflows :
  assert property (@(posedge clk_i) disable iff (clear_i) node_i |-> place_t'(listed_q - started_q) < place_t'(Listed));

  OnlyStartedNodesAreMatched :
  assert property (@(posedge clk_i) disable iff (clear_i) matched_i |-> in_flight_q != '0);

endmodule
