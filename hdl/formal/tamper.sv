// From the moment that the tamper pin counts as low, MISO is low and every stream counts as closed
// until the CPU writes to a register, and no reset takes hold before that. The CPU is left out, so
// this holds for any firmware.

reg written = 0, was_active = 0, tripped = 0, was_tampered = 0, was_urgent = 0, was_running = 0;

always @(posedge clock) begin
    written <= registers$port$request && registers$port$write;
    was_active <= guard$tamper_active;
    tripped <= guard$tamper_active && !was_active && !guard$tampered;
    was_tampered <= guard$tampered;
    was_urgent <= guard$urgent;
    was_running <= !reset;
end

always @* begin
    if (tripped) assert (guard$tampered && guard$urgent && guard$restarting && guard$wiping);
    if (was_tampered && !written) assert (guard$tampered);
    if (was_urgent && !written) assert (guard$urgent);
    if (was_urgent && was_running) assert (!reset);
    if (guard$tampered) assert (!host$miso);
    if (guard$tampered || guard$tamper_active) assert (!engine$enabled);
    if (was_tampered) assert (req_n);
end
