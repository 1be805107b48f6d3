// The costs from one node to several others at once, from copies of one table. It takes three cycles.
//
// A row holds the costs to the nodes from 3/4 of Span back to 1/4 ahead. Each copy serves two lookups, and is written
// through the port of the first.
module matching_pairs
  import matching_pkg::*;
#(
    parameter int unsigned Nodes = 128,
    parameter int unsigned Span  = 128,
    parameter int unsigned Ports = 8,  // even
    localparam int unsigned NodeBits = $clog2(Nodes),
    localparam int unsigned StampBits = stamp_bits(Nodes, Span)
) (
    input  logic                             clk_i,
    input  cfg_t                             cfg_i,
    input  logic  [NodeBits-1:0]             node_i,
    input  logic  [StampBits-1:0]            first_i,   // the stamp of the node in the row's first column
    input  logic  [Ports-1:0][StampBits-1:0] others_i,
    input  logic  [Ports-1:0]                present_i,
    output cost_t [Ports-1:0]                costs_o
);

  localparam int unsigned SpanBits = $clog2(Span);
  localparam int unsigned AddressBits = NodeBits + SpanBits;

  logic [Ports-1:0][AddressBits-1:0] address_d, address_q;
  logic [Ports-1:0] stored_d, stored_q, read_stored_q;
  cost_t [Ports-1:0] read_q;
  cost_t write_data_q;
  logic write_d, write_q;

  assign write_d = cfg_i.valid && cfg_i.target == CfgPairs;

  always_comb begin
    for (int p = 0; p < Ports; p++) begin
      logic [StampBits-1:0] column;
      column = first_i - others_i[p];
      stored_d[p] = present_i[p] && column >> SpanBits == '0;
      address_d[p] = write_d && p % 2 == 0 ? cfg_i.row[AddressBits-1:0] : {node_i, column[SpanBits-1:0]};
    end
  end

  for (genvar p = 0; p < Ports; p += 2) begin : g_copy
    (* no_rw_check *) cost_t mem[Nodes*Span];

    always_ff @(posedge clk_i) begin
      if (write_q) mem[address_q[p]] <= write_data_q;
      else read_q[p] <= mem[address_q[p]];
      read_q[p+1] <= mem[address_q[p+1]];
    end
  end

  always_ff @(posedge clk_i) begin
    {write_q, write_data_q} <= {write_d, cfg_i.data[7:0]};
    address_q     <= address_d;
    stored_q      <= stored_d;
    read_stored_q <= stored_q;
    for (int p = 0; p < Ports; p++) costs_o[p] <= read_stored_q[p] ? read_q[p] : NoPath;
  end

  logic unused_bits;
  assign unused_bits = ^cfg_i;

endmodule
