// The least of first_i[k] + second_i[k]. It takes 1 + $clog2(Count) cycles.
// A sum with its top bit set is too large to matter, and its other bits mean nothing.
module matching_cheapest
  import matching_pkg::*;
#(
    parameter int unsigned Count = 8
) (
    input  logic              clk_i,
    input  sum_t  [Count-1:0] first_i,
    input  cost_t [Count-1:0] second_i,
    output sum_t              least_o
);

  localparam int unsigned Leaves = 2 ** $clog2(Count);

  // A binary heap: entry k is the lesser of entries 2k and 2k + 1.
  sum_t [2*Leaves-1:1] tree_d, tree_q;

  always_comb begin
    tree_d = '1;
    for (int k = 0; k < Count; k++) tree_d[Leaves+k] = plus(first_i[k][7:0], second_i[k]) | {first_i[k][8], 8'b0};
    for (int k = 1; k < Leaves; k++) tree_d[k] = tree_q[2*k+1] < tree_q[2*k] ? tree_q[2*k+1] : tree_q[2*k];
  end

  always_ff @(posedge clk_i) tree_q <= tree_d;

  assign least_o = tree_q[1];

endmodule
