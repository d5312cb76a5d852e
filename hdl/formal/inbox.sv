// The nth word popped is the nth word pushed.

reg [A-1:0] pops = 0;
reg pushed_last = 0, popped_last = 0;
wire [A-1:0] count = pushes - pops, ahead = followed - pops;

always @(posedge clock) begin
    pops <= clear ? 0 : pops + pop;
    pushed_last <= push && !clear;
    popped_last <= pop && !clear;
end

always @* begin
    // The rules of the interface.
    assume (!(push && (full || pushed_last)));
    assume (!(pop && level <= popped_last));

    assert (read_at$q == pops);
    assert ({1'b0, level} + pushed_last == {1'b0, count} + popped_last);
    if (ahead < count) assert (stored == pushed);
    if (pop && pops == followed) assert (head == pushed);
end
