// Plays one request into a core, so that cocotb wakes once a shot and not once a cycle. Not for synthesis.
// A request is a shot, or with cfg_count_i above zero, that many configuration words.
module qecbench_bench #(
    parameter int unsigned Detectors   = 512,  // for dense ports: the rounds of a shot, RoundBits each
    parameter int unsigned Observables = 1,
    parameter int unsigned InUserBits  = 1,
    parameter int unsigned OutUserBits = 1,
    parameter int unsigned RoundBits   = 0,    // 0 for a core that takes a list of events
    localparam int unsigned UserBeats  = 32,
    localparam int unsigned CfgWords   = 256
) (
    input logic clk_i,
    input logic rst_ni,

    input logic                            request_i,  // toggled for each request
    input logic [Detectors-1:0]            shot_i,
    input logic [UserBeats*InUserBits-1:0] users_i,
    input logic [CfgWords*96-1:0]          cfg_words_i,
    input logic [31:0]                     cfg_count_i,
    input logic [31:0]                     watchdog_i,
    input logic [31:0]                     length_i,        // of shot_i
    input logic [Detectors-1:0]            round_ends_i,    // set at the last bit of each round
    input logic [31:0]                     round_cycles_i,  // from one round to the next; 0 if all are there at once
    input logic [31:0]                     last_start_i,    // the first bit of the last round, or of the readout
    input logic [31:0]                     last_cycles_i,   // round_cycles_i, for that one

    output logic                   done_o,  // follows request_i once the request is served
    output logic [1:0]             fault_o, // 1: the watchdog ran out. 2: an answer came before the last beat
    output logic [Observables-1:0] observables_o,
    output logic [OutUserBits-1:0] user_o,
    output logic [31:0]            cycles_o,
    output logic [15:0][31:0]      stage_cycles_o
);

  localparam bit Dense = RoundBits > 0;
  localparam int unsigned SyndromeBits = Dense ? RoundBits : 1;

  typedef enum logic [1:0] {Idle, Configure, Send, Await} state_e;
  state_e state_q;

  logic cfg_valid, in_valid, in_ready, in_event, in_last, out_valid;
  logic [95:0] cfg_word;
  logic [15:0] in_detector;
  logic [SyndromeBits-1:0] in_syndrome;
  logic [InUserBits-1:0] in_user;
  logic [OutUserBits-1:0] out_user;
  logic [Observables-1:0] out_observables;
  logic [3:0] stage;
  int unsigned beats_q;    // or configuration words
  int unsigned sent_q;     // bits of the shot
  int unsigned arrived_q;  // bits of the rounds that have ended
  int unsigned into_round_q;

  `QECBENCH_CORE u_core (
      .clk_i,
      .rst_ni,
`ifdef QECBENCH_CFG
      .cfg_valid_i      (cfg_valid),
      .cfg_addr_i       (cfg_word[95:64]),
      .cfg_data_i       (cfg_word[63:0]),
`endif
`ifdef QECBENCH_IN_USER
      .in_user_i        (in_user),
`endif
`ifdef QECBENCH_OUT_USER
      .out_user_o       (out_user),
`endif
`ifdef QECBENCH_STAGE
      .stage_o          (stage),
`endif
`ifdef QECBENCH_DENSE
      .in_syndrome_i    (in_syndrome),
`else
      .in_event_i       (in_event),
      .in_detector_i    (in_detector),
`endif
      .in_valid_i       (in_valid),
      .in_ready_o       (in_ready),
      .in_last_i        (in_last),
      .out_valid_o      (out_valid),
      .out_ready_i      (1'b1),
      .out_observables_o(out_observables)
  );

  function automatic int unsigned next_event(int unsigned from, int unsigned limit);
    next_event = from;
    while (next_event < limit && !shot_i[next_event]) next_event++;
  endfunction

  function automatic int unsigned end_of_round(int unsigned from);
    end_of_round = from + 1;
    while (end_of_round < length_i && !round_ends_i[end_of_round-1]) end_of_round++;
  endfunction

  // No beat can be known to be the last before the last round has ended. If that round is empty, so is the beat.
  task automatic offer_beat(int unsigned sent, int unsigned arrived, int unsigned beat);
    int unsigned detector = next_event(sent, arrived);
    logic offered = Dense ? sent < arrived : detector < arrived || arrived == length_i;
    in_valid <= offered;
    in_user  <= beat < UserBeats ? users_i[beat*InUserBits+:InUserBits] : '0;
    beats_q  <= beat + 32'(offered);
    if (Dense) begin
      in_syndrome <= offered ? shot_i[sent+:SyndromeBits] : '0;
      in_last     <= sent + RoundBits == length_i;
      sent_q      <= offered ? sent + RoundBits : sent;
    end else begin
      in_event    <= detector < arrived;
      in_detector <= detector < arrived ? 16'(detector) : '0;
      in_last     <= arrived == length_i && next_event(detector + 1, arrived) >= arrived;
      sent_q      <= detector < arrived ? detector + 1 : arrived;
    end
  endtask

  task automatic finish(logic [1:0] fault);
    {state_q, in_valid, cfg_valid} <= {Idle, 2'b00};
    {done_o, fault_o} <= {request_i, fault};
  endtask

  // Cycles run from the edge that takes the last beat to the edge that raises out_valid_o. Cycles in which
  // the core makes a beat wait count too, so that work cannot hide behind in_ready_o.
  // With round_cycles_i they run from the arrival of the shot's last bits instead.
  always_ff @(posedge clk_i) begin
    automatic int unsigned arrived = arrived_q;
    unique case (state_q)
      Idle:
      if (request_i != done_o) begin
        {cycles_o, stage_cycles_o, beats_q, into_round_q} <= '0;
        state_q <= cfg_count_i > 0 ? Configure : Send;
        arrived = round_cycles_i == 0 ? length_i : end_of_round(0);
        if (cfg_count_i == 0) offer_beat(0, arrived, 0);
      end
      Configure: begin
        {cfg_valid, cfg_word} <= {1'b1, cfg_words_i[beats_q%CfgWords*96+:96]};
        beats_q <= beats_q + 1;
        if (beats_q == cfg_count_i) finish(0);
      end
      Send: begin
        into_round_q <= into_round_q + 1;
        if (arrived < length_i && into_round_q + 1 == (arrived == last_start_i ? last_cycles_i : round_cycles_i)) begin
          arrived = end_of_round(arrived);
          into_round_q <= 0;
        end
        if (round_cycles_i == 0 ? !in_ready : arrived_q == length_i) cycles_o <= cycles_o + 1;
        if (out_valid) finish(2);
        else if (in_valid && in_ready && in_last) {state_q, in_valid} <= {Await, 1'b0};
        else if (!in_valid || in_ready) offer_beat(sent_q, arrived, beats_q);
      end
      Await:
      if (out_valid) begin
        {observables_o, user_o} <= {out_observables, out_user};
        finish(0);
      end else begin
        cycles_o <= cycles_o + 1;
        stage_cycles_o[stage] <= stage_cycles_o[stage] + 1;
      end
    endcase
    arrived_q <= arrived;
    if (state_q != Idle && cycles_o > watchdog_i) finish(1);
    if (!rst_ni) finish(0);
  end

endmodule
