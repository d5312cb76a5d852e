// Eleven clocks after tamper_n falls, MISO is low and stays low, and every stream counts as closed,
// until the CPU writes to a register. The CPU is left out, so this holds for any firmware.

reg [22:0] levels = 0;
reg written = 0, was_tampered = 0;

always @(posedge clock) begin
    levels <= {levels, tamper_n};
    written <= registers$port$request && registers$port$write;
    was_tampered <= registers$tampered;
end

always @* begin
    if (levels == {12'hFFF, 11'h000}) assert (registers$tampered);
    if (was_tampered && !written) assert (registers$tampered);
    if (registers$tampered) assert (!host$miso);
    if (was_tampered) assert (req_n && !engine$enabled);
end
