// What both kinds of queue share: one word, of any number, is followed from its push.

localparam A = $bits(level), W = $bits(word);
(* anyconst *) reg [A-1:0] followed;
reg [A-1:0] pushes = 0;
reg [W-1:0] pushed;

always @(posedge clock) begin
    pushes <= clear ? 0 : pushes + push;
    if (push && pushes == followed) pushed <= word;
end

// The block RAM is taken to work, except when a read meets a write.
reg [W-1:0] stored;
reg reading = 0;
wire writing = words$write_enable && words$write_address == followed;

always @(posedge clock) begin
    if (writing) stored <= words$write_data;
    reading <= words$read_address == followed && !writing;
end

always @* begin
    if (reading) assume (words$read_data == stored);
    assert (write_at$q == pushes);
end
