// Types and constants of the matching core. plugins/qecbench_fpga/beam_matching/ defines the words and the rule.
package matching_pkg;

  localparam int unsigned Degree = 8;  // witnesses that may end at one detector
  localparam int unsigned Slots = 16;  // for fired witnesses
  localparam int unsigned Lifetime = 3;  // rounds for which one is kept

  // Seven bits of cost above the parity of the observable, so that the least brings its parity along.
  typedef logic [7:0] cost_t;
  typedef logic [8:0] sum_t;  // two costs added, or a saving
  localparam cost_t NoPath = 8'hfe;

  typedef enum logic [1:0] {EndNone, EndBoundary, EndThisRound, EndPreviousRound} end_e;

  // cfg_addr_i[31:28]. Bits [27:24] are the 64-bit word within a row, and bits [23:0] the row.
  typedef enum logic [3:0] {CfgDetectors, CfgEnds, CfgCrossings, CfgPairs, CfgSettings, CfgObservable} cfg_table_e;

  // The rows of CfgSettings. A round's phase is its place in the tables.
  typedef enum logic [2:0] {WaitingPhases, LoopFirst, LoopLast, LoopNodes, LastPhase} setting_e;

  typedef struct packed {
    logic        valid;
    logic [3:0]  target;
    logic [3:0]  word;
    logic [23:0] row;
    logic [63:0] data;
  } cfg_t;

  // One cycle of an event's work.
  typedef struct packed {
    logic       direct;    // its first cycle: look up its costs to the events of the window
    logic       shortcut;  // try the shortcuts of the witness in `slot`
    logic       last;
    logic       fresh;     // that witness fired after the previous event was matched
    logic [3:0] slot;
  } step_t;

  function automatic sum_t plus(cost_t a, cost_t b);
    return {8'(a[7:1]) + 8'(b[7:1]), a[0] ^ b[0]};
  endfunction

  function automatic int unsigned larger(int unsigned a, int unsigned b);
    return a > b ? a : b;
  endfunction

  // A node's stamp is its row in the tables, plus the nodes of all the periods that were repeated before it. Stamps
  // wrap around, so a node is forgotten once it is over a quarter of their range old, and beyond the table of pairs.
  function automatic int unsigned stamp_bits(int unsigned nodes, int unsigned span);
    return $clog2(larger(nodes, span)) + 2;
  endfunction

  function automatic int unsigned choose(int unsigned n, int unsigned k);
    choose = k <= n ? 1 : 0;
    for (int unsigned i = 0; i < k && k <= n; i++) choose = choose * (n - i) / (i + 1);
  endfunction

  // Sets of the window's events are ranked by size, and then by value. The beam holds the first ones.
  function automatic logic in_beam(int unsigned members, int unsigned window, int unsigned beam);
    int unsigned rank = 0, size = 0;
    for (int unsigned place = 0; place < window; place++) begin
      if (members[place]) begin
        rank += choose(window, size) + choose(place, size + 1);
        size++;
      end
    end
    return rank < beam;
  endfunction

endpackage
