// Each word that the host clocks in is reported once, whole, before its select is seen to end, and
// only a select that ends inside a word counts as cut. SCK may stall at will, and may run at up to
// twice the core clock.

(* gclk *) reg step;
reg [1:0] phase = 0;
reg last_sck = 0, last_cs_n = 1, last_mosi = 0, was_owed = 0, was_cut = 0;
reg [3:0] last_bits = 0, clocks_deselected = 8;
reg [15:0] last_shifted, last_sent;

// What the host has done, this step included.
wire rise = pins$sck && !last_sck && !pins$cs_n, whole = rise && &last_bits;
wire [3:0] bits = pins$cs_n ? 0 : last_bits + rise;
wire [15:0] shifted_in = rise ? {last_shifted, pins$mosi} : last_shifted;
wire [15:0] sent = whole ? shifted_in : last_sent;
wire owed = was_owed || whole;

always @(posedge step) begin
    phase <= phase + 1;
    {last_sck, last_cs_n, last_mosi} <= {pins$sck, pins$cs_n, pins$mosi};
    {last_bits, last_shifted, last_sent} <= {bits, shifted_in, sent};
    was_owed <= owed && !(word_done && phase == 1);
    if (!pins$cs_n) clocks_deselected <= 0;
    else if (phase == 2 && clocks_deselected < 8) clocks_deselected <= clocks_deselected + 1;
    if (pins$cs_n && !last_cs_n) was_cut <= last_bits != 0;
end

always @* begin
    assume (clock == phase[1]);
    if (pins$cs_n != last_cs_n) assume (pins$sck == last_sck);
    if (pins$sck && !last_sck) assume (pins$mosi == last_mosi);
    if (last_cs_n && !pins$cs_n) assume (clocks_deselected == 8);

    if (whole) assert (!was_owed);
    if (word_done) assert (owed && received == sent);
    if (deselected) assert (!owed);
    if (cut) assert (was_cut && pins$cs_n);

    // These only help the solver.
    assert (count$q == bits);
    assert ((shifter$q ^ shifted_in) << (16 - bits) == 16'd0);
    if (owed) assert (word$q == sent);
    assert (owed == (word_done || ended$q != ended_sync$q[2]));
end
