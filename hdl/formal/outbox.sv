// The nth word whose last bit is clocked out is the nth word pushed, however selects end, and it
// had been committed.

reg [A-1:0] released = 0, delivered = 0, staged_number;
reg [W-1:0] staged;
reg staged_real = 0, shifting = 0;
reg [3:0] since_word = 0, since_select = 4'hF;
wire [A-1:0] count = pushes - delivered, ready = released - delivered, ahead = followed - delivered;
wire [A-1:0] next = delivered + shifting;
wire settled = since_word[1:0] == 0 && (since_select == 0 || &since_select[2:0]);

always @(posedge clock) begin
    since_word <= {since_word, word_done};
    since_select <= {since_select, deselected};
    if (commit) released <= pushes;
    if (word_done) {delivered, shifting} <= {next, taken};
    else if (deselected) shifting <= 0;
    // As the link does.
    if (since_word[1] || deselected) {staged_real, staged, staged_number} <= {has_head, head, $past(next)};
    if (clear) {released, delivered, shifting, staged_real} <= 0;
end

always @* begin
    // The rules of the interface. Words and gaps between selects last several clocks.
    assume (!(push && &count));
    assume (!(word_done && (deselected || since_word || since_select)));
    if (since_select[0] && !(&since_select)) assume (deselected);
    assume (!taken || staged_real);
    // The queue of results never takes words back.
    assume (!rewind);

    assert ({sent$q, committed$q, in_shifter$q} == {delivered, released, shifting});
    assert (shifting <= ready && ready <= count);
    if (ahead < count) assert (stored == pushed);
    if (staged_real && settled) begin
        assert (staged_number == next && shifting < ready);
        if (staged_number == followed) assert (staged == pushed);
    end
end
