// Plays a file of requests into a core, and writes its answers to another, so that cocotb wakes once for each batch
// of shots. Not for synthesis. records.py writes the one file and reads the other.
module qecbench_bench #(
    parameter int unsigned Observables = 1,
    parameter int unsigned InUserBits  = 1,
    parameter int unsigned OutUserBits = 1,
    parameter int unsigned RoundBits   = 0   // 0 for a core that takes a list of events
) (
    input logic clk_i,
    input logic rst_ni,

    input logic        request_i,   // toggled for each file
    input logic [31:0] watchdog_i,
    input logic        paced_i,     // count cycles from the arrival of a shot's last events
    input logic [7:0]  idle_i,      // in 256: the chance of a cycle without a beat, and with rubbish in its place
    input logic [7:0]  stall_i,     // in 256: that of a cycle without out_ready_i. Shots then follow with no pause
    input logic [31:0] stop_i,      // if above 0, give up after so many cycles

    output logic              done_o,       // follows request_i once the file is played
    output logic [1:0]        fault_o,      // a fault_e
    output logic [31:0]       beats_o,      // of the latest shot, that the core has taken
    output logic [4:0]        handshake_o,  // at a fault: in_valid, in_ready, in_last, out_valid, out_ready
    output logic [15:0][31:0] widths_o      // of the core's ports, in the order of ports.py
);

  localparam int unsigned BeatBits = RoundBits > 0 ? RoundBits : 17;
  localparam int unsigned DataBits = (BeatBits > 96 ? BeatBits + 7 : 96) / 8 * 8;
  localparam int unsigned UserBits = (InUserBits + 7) / 8 * 8;

  typedef enum logic [1:0] {NoFault, Hung, AnsweredEarly, DroppedItsAnswer} fault_e;
  // LastIfLate is a shot's last event. It is its last beat if the last round has ended; an empty beat follows it.
  typedef enum logic [7:0] {Plain, Last, LastIfLate, Configuration} kind_e;

  typedef struct packed {
    kind_e               kind;
    logic [63:0]         due;       // the cycle of its shot from which it is there
    logic [63:0]         last_due;  // the same, for the shot's last round
    logic [DataBits-1:0] data;
    logic [UserBits-1:0] user;
  } record_t;

  logic cfg_valid, in_valid, in_ready, in_last, out_valid, out_ready;
  logic [95:0] cfg_word;
  logic [BeatBits-1:0] beat;
  logic [InUserBits-1:0] in_user;
  logic [OutUserBits-1:0] out_user;
  logic [Observables-1:0] out_observables;
  logic [3:0] stage;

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
      .in_syndrome_i    (beat),
`else
      .in_event_i       (beat[16]),
      .in_detector_i    (beat[15:0]),
`endif
      .in_valid_i       (in_valid),
      .in_ready_o       (in_ready),
      .in_last_i        (in_last),
      .out_valid_o      (out_valid),
      .out_ready_i      (out_ready),
      .out_observables_o(out_observables)
  );

  initial begin
    widths_o = '0;
    widths_o[0] = $bits(u_core.in_valid_i);
    widths_o[1] = $bits(u_core.in_ready_o);
    widths_o[2] = $bits(u_core.in_last_i);
    widths_o[3] = $bits(u_core.out_valid_o);
    widths_o[4] = $bits(u_core.out_ready_i);
    widths_o[5] = $bits(u_core.out_observables_o);
`ifdef QECBENCH_DENSE
    widths_o[6] = $bits(u_core.in_syndrome_i);
`else
    widths_o[7] = $bits(u_core.in_event_i);
    widths_o[8] = $bits(u_core.in_detector_i);
`endif
`ifdef QECBENCH_CFG
    widths_o[9] = $bits(u_core.cfg_valid_i);
    widths_o[10] = $bits(u_core.cfg_addr_i);
    widths_o[11] = $bits(u_core.cfg_data_i);
`endif
`ifdef QECBENCH_IN_USER
    widths_o[12] = $bits(u_core.in_user_i);
`endif
`ifdef QECBENCH_OUT_USER
    widths_o[13] = $bits(u_core.out_user_o);
`endif
`ifdef QECBENCH_STAGE
    widths_o[14] = $bits(u_core.stage_o);
`endif
  end

  // Only the core's inputs and the outputs above are registers. The rest is the state of a program.
  string folder;
  int requests, answers;
  record_t record;
  bit playing, has_record, in_shot, held;
  logic [Observables+OutUserBits-1:0] held_answer;
  int unsigned sent, answered, beats, waited, played, dice;
  longint unsigned now, last_due, cycles;
  logic [15:0][31:0] stage_cycles;

  initial void'($value$plusargs("qecbench_folder=%s", folder));

  function automatic bit rolled(logic [7:0] chance);
    dice = dice * 1664525 + 1013904223;
    return dice[31:24] < chance;
  endfunction

  task automatic read_record();
    logic [$bits(record_t)-1:0] bits;
    has_record = $fread(bits, requests) > 0;
    record = bits;
  endtask

  task automatic start();
    requests = $fopen({folder, "/requests"}, "rb");
    answers  = $fopen({folder, "/answers"}, "w");
    {sent, answered, waited, played, in_shot, held} = '0;
    playing = 1'b1;
    read_record();
  endtask

  task automatic finish(fault_e fault);
    if (playing) $fclose(requests);
    if (playing) $fclose(answers);
    playing = 1'b0;
    {in_valid, cfg_valid} <= '0;
    {done_o, fault_o, beats_o} <= {request_i, fault, beats};
    handshake_o <= {in_valid, in_ready, in_last, out_valid, out_ready};
  endtask

  // Cycles run from the edge that takes the last beat to the edge that raises out_valid_o. Cycles in which the core
  // makes a beat wait count too, so that work cannot hide behind in_ready_o.
  // With paced_i they run from the arrival of the shot's last bits instead.
  task automatic receive();
    if (in_shot) cycles += 64'(paced_i ? now >= last_due : !in_ready);
    else if (answered < sent && !out_valid) begin
      cycles++;
      stage_cycles[stage]++;
    end
    if (out_valid && out_ready && answered < sent) begin
      $fwrite(answers, "%h %h %h %h\n", out_observables, out_user, cycles, stage_cycles);
      $fflush(answers);  // a failed assertion ends the simulation at once
      answered++;
    end
    {held, held_answer} = {out_valid && !out_ready, out_observables, out_user};
    waited = in_valid && in_ready || out_valid && out_ready ? 0 : waited + 32'(in_valid || answered < sent);
    out_ready <= !rolled(stall_i);
  endtask

  task automatic offer(bit may_start);
    {in_valid, cfg_valid} <= '0;
    {beat, in_user, in_last} <= idle_i == 0 ? '0 : {~beat, ~in_user, 1'b1};
    if (has_record && record.kind == Configuration) begin
      {cfg_valid, cfg_word} <= {1'b1, record.data[95:0]};
      read_record();
    end else if (has_record && (in_shot || may_start)) begin
      if (!in_shot) {in_shot, last_due, now, cycles, stage_cycles, beats} = {1'b1, record.last_due, 672'b0};
      if (now >= record.due && !rolled(idle_i)) begin
        automatic bit ends_early = record.kind == LastIfLate && now >= last_due;
        {in_valid, in_last} <= {1'b1, record.kind == Last || ends_early};
        {beat, in_user} <= {record.data[BeatBits-1:0], record.user[InUserBits-1:0]};
        if (ends_early) read_record();
        read_record();
      end
    end
  endtask

  task automatic play();
    automatic bit all_answered = answered == sent;
    if (out_valid && all_answered && (in_shot || stall_i > 0)) finish(AnsweredEarly);
    else if (held && !(out_valid && held_answer == {out_observables, out_user})) finish(DroppedItsAnswer);
    else if (waited > watchdog_i) finish(Hung);
    else if (all_answered && !in_shot && !has_record || stop_i > 0 && played == stop_i) finish(NoFault);
    else begin
      receive();
      {now, played} = {now + 64'd1, played + 32'd1};
      if (in_valid && in_ready) beats++;
      if (in_valid && in_ready && in_last) {sent, in_shot} = {sent + 32'd1, 1'b0};
      if (!in_valid || in_ready) offer(stall_i > 0 || all_answered && answered == sent);
    end
  endtask

  always @(posedge clk_i) begin
    if (!rst_ni) begin
      finish(NoFault);
      out_ready <= 1'b1;
    end else begin
      if (!playing && request_i != done_o) start();
      if (playing) play();
    end
  end

endmodule
