// This follows crossing.sv, and uses its host. MISO carries the words that the core has staged, each
// of which is steady when the shifter takes it. MISO changes on the falling edge of SCK, or on the
// rising edge for the rest of a select whose first word asks for that.

reg [1:0] since_word = 0;
reg [15:0] offered = 0, last_offered = 0, last_outgoing = 0;
reg was_first = 1, was_rising = 0, was_silenced = 0, last_silenced = 0, last_sampled = 0;

always @(posedge clock) begin
    since_word <= {since_word[0], word_done};
    if (stage) offered <= next_word;
end

wire may_stage = deselected || word_done || since_word != 0;
wire asks_rising = whole && was_first && shifted_in[15:8] == 8'h3C && shifted_in[1];
wire on_rising = !pins$cs_n && (was_rising || asks_rising);
// The bits of the word that the host has yet to sample, from the top.
wire [15:0] outgoing = pins$cs_n ? 16'd0 : whole ? offered : rise ? last_outgoing << 1 : last_outgoing;
wire sampled = !pins$cs_n && (rise ? last_outgoing[15] : last_sampled);
wire fall = last_sck && !pins$sck;

always @(posedge step) begin
    {last_offered, last_outgoing, last_sampled} <= {offered, outgoing, sampled};
    was_first <= pins$cs_n || was_first && !whole;
    was_rising <= on_rising;
    // A bit that has been silenced may stay low until the next falling edge.
    was_silenced <= silenced || was_silenced && !(fall && !last_silenced);
    last_silenced <= silenced;
end

always @* begin
    assume (!stage || may_stage);

    if (whole) assert (!may_stage && offered == last_offered);
    if (silenced) assert (!pins$miso);
    else if (!was_silenced) assert (pins$miso == (on_rising || !pins$sck ? outgoing[15] : sampled));

    // These only help the solver.
    assert (staged$q == offered);
    assert (shifter$q >> bits << bits == outgoing);
end
