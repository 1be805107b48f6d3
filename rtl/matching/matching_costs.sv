// A node's costs to the boundary and to each event of the window, with the best shortcut for each.
//
// The pipeline takes one step per cycle and never stalls. From the cycle in which a step enters:
//   2  the witness's ends are read
//   5  the node's legs to those ends, or its direct costs, are looked up; so are the witness's companions
//   Across  the node's cost to each end by way of a companion is known, and the window's legs are read
//   Joined  those two are joined, and the cheapest so far is kept
module matching_costs
  import matching_pkg::*;
#(
    parameter int unsigned Nodes     = 128,
    parameter int unsigned Span      = 128,
    parameter int unsigned Witnesses = 512,
    parameter int unsigned Window    = 8,
    parameter int unsigned Ends      = 8,
    localparam int unsigned NodeBits = $clog2(Nodes),
    localparam int unsigned WitnessBits = $clog2(Witnesses),
    localparam int unsigned StampBits = stamp_bits(Nodes, Span)
) (
    input logic clk_i,
    input logic clear_i,
    input cfg_t cfg_i,

    input step_t                  step_i,
    input logic [NodeBits-1:0]    node_i,
    input logic [StampBits-1:0]   stamp_i,
    input cost_t                  exit_i,
    input logic [WitnessBits-1:0] witness_i,
    input logic [StampBits-1:0]   shift_i,  // of the witness's round
    input logic [1:0]             age_i,    // a node whose stamp's top bits are two behind these is forgotten

    output logic               valid_o,
    output cost_t              exit_o,
    output cost_t [Window-1:0] pairs_o   // the latest event first
);

  localparam int unsigned Ports = (larger(Window, Ends) + 1) / 2 * 2;
  localparam int unsigned Tree = 1 + $clog2(Ends);  // the cycles of matching_cheapest
  localparam int unsigned Looked = 5, Across = Looked + Tree, Joined = Across + Tree;
  localparam int unsigned Triangle = Ends * (Ends + 1) / 2;

  step_t [Joined:1] steps_q;

  always_ff @(posedge clk_i) steps_q <= clear_i ? '0 : {steps_q[Joined-1:1], step_i};

  // Lookups.
  logic [Ends-1:0][StampBits-1:0] ends;
  logic [Window-1:0][StampBits-1:0] window_q;
  logic [Window-1:0] present_q, young;
  logic [NodeBits-1:0] node;
  logic [StampBits-1:0] stamp, seen_from_q, first_q;
  logic [1:0] age;
  logic [WitnessBits-1:0] witness;
  cost_t [Ports-1:0] looked_up;
  cost_t [Triangle-1:0] crossings;  // the lower triangle; its diagonal holds the costs to the boundary

  matching_table #(.Target(CfgEnds), .Width(Ends * StampBits), .Depth(Witnesses)) u_ends (
      .clk_i, .cfg_i, .row_i(witness_i), .data_o(ends)
  );
  matching_delay #(.Width(NodeBits + StampBits + 2), .Cycles(2)) u_node (
      .clk_i, .clear_i(1'b0), .data_i({node_i, stamp_i, age_i}), .data_o({node, stamp, age})
  );
  matching_delay #(.Width(WitnessBits), .Cycles(Looked - 2)) u_witness (
      .clk_i, .clear_i(1'b0), .data_i(witness_i), .data_o(witness)
  );
  matching_table #(.Target(CfgCrossings), .Width(Triangle * 8), .Depth(Witnesses)) u_crossings (
      .clk_i, .cfg_i, .row_i(witness), .data_o(crossings)
  );
  matching_pairs #(.Nodes(Nodes), .Span(Span), .Ports(Ports)) u_pairs (
      .clk_i,
      .cfg_i,
      .node_i   (node),
      .first_i  (first_q),
      .others_i (steps_q[2].direct ? (Ports * StampBits)'(window_q) : (Ports * StampBits)'(ends)),
      .present_i(steps_q[2].direct ? Ports'(present_q) : '1),
      .costs_o  (looked_up)
  );

  always_comb begin
    for (int w = 0; w < Window; w++) young[w] = present_q[w] && 2'(age - window_q[w][StampBits-1-:2]) != 2'd2;
  end

  always_ff @(posedge clk_i) begin
    seen_from_q <= step_i.direct ? stamp_i : stamp_i - shift_i;
    first_q     <= seen_from_q + StampBits'(Span / 4);
    present_q   <= steps_q[2].direct ? Window'({young, 1'b1}) : young;
    if (steps_q[2].direct) window_q <= (Window * StampBits)'({window_q, stamp});
    if (clear_i) present_q <= '0;
  end

  // From the node, along a leg and a companion, to each end and to the boundary.
  sum_t [Ends-1:0] across, all_legs;
  cost_t [Ends-1:0] exits;
  sum_t leaving;

  for (genvar e = 0; e < Ends; e++) begin : g_end
    sum_t [Ends-1:0] legs;
    cost_t [Ends-1:0] companions;

    for (genvar n = 0; n < Ends; n++) begin : g_near
      localparam int unsigned High = larger(e, n), Low = e + n - High;
      assign legs[n] = n == e ? sum_t'(NoPath) : all_legs[n];
      assign companions[n] = n == e ? NoPath : crossings[High*(High+1)/2+Low];
    end
    assign all_legs[e] = sum_t'(looked_up[e]);
    assign exits[e] = crossings[e*(e+1)/2+e];

    matching_cheapest #(.Count(Ends)) u_across (.clk_i, .first_i(legs), .second_i(companions), .least_o(across[e]));
  end

  matching_cheapest #(.Count(Ends)) u_leaving (.clk_i, .first_i(all_legs), .second_i(exits), .least_o(leaving));

  // Each slot remembers the window's legs to its witness. They move back one place as the new node's come in.
  cost_t [Window-1:0][Ends-1:0] legs_by_slot[Slots], window_legs_q;
  cost_t [Ports-1:0] own_legs;

  matching_delay #(.Width(Ports * 8), .Cycles(Tree)) u_own_legs (
      .clk_i, .clear_i(1'b0), .data_i(looked_up), .data_o(own_legs)
  );

  always_ff @(posedge clk_i) begin
    window_legs_q <= steps_q[Across-1].fresh ? {(Window * Ends) {NoPath}} : legs_by_slot[steps_q[Across-1].slot];
    if (steps_q[Across].shortcut) begin
      legs_by_slot[steps_q[Across].slot] <= (Window * Ends * 8)'({window_legs_q, own_legs[Ends-1:0]});
    end
  end

  // Entry Window of these is the boundary.
  cost_t [Window:0] direct, best_d, best_q;
  sum_t [Window:0] joined;

  for (genvar w = 0; w < Window; w++) begin : g_place
    matching_cheapest #(.Count(Ends)) u_joined (
        .clk_i, .first_i(across), .second_i(window_legs_q[w]), .least_o(joined[w])
    );
  end

  matching_delay #(.Width(9), .Cycles(Tree)) u_shortcut_exit (
      .clk_i, .clear_i(1'b0), .data_i(leaving), .data_o(joined[Window])
  );
  matching_delay #(.Width(8), .Cycles(Joined)) u_direct_exit (
      .clk_i, .clear_i(1'b0), .data_i(exit_i), .data_o(direct[Window])
  );
  matching_delay #(.Width(Window * 8), .Cycles(Tree)) u_direct (
      .clk_i, .clear_i(1'b0), .data_i(own_legs[Window-1:0]), .data_o(direct[Window-1:0])
  );

  always_comb begin
    best_d = steps_q[Joined].direct ? direct : best_q;
    for (int w = 0; w <= Window; w++) begin
      if (steps_q[Joined].shortcut && joined[w] < sum_t'(best_q[w])) best_d[w] = cost_t'(joined[w]);
    end
  end

  always_ff @(posedge clk_i) begin
    best_q  <= best_d;
    valid_o <= steps_q[Joined].last && !clear_i;
  end

  assign {exit_o, pairs_o} = best_q;

  SlotIsWrittenBeforeItIsReadAgain :
  assert property (@(posedge clk_i) disable iff (clear_i)
      steps_q[Across].shortcut && steps_q[Across-1].shortcut |-> steps_q[Across].slot != steps_q[Across-1].slot);

  logic unused_bits;
  assign unused_bits = ^{steps_q[Joined], own_legs};

endmodule
