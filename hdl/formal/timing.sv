// Whatever key and data the core reads, job after job takes the same clocks.

(* anyconst *) reg decrypting;
reg [9:0] elapsed = 1;

`ifdef AES
(* anyconst *) reg long, same;
always @* assume (long_key == long && same_key == same);
wire [9:0] takes = (long ? (decrypting ? 437 : 61) : (decrypting ? 309 : 45)) + (same ? 0 : 6);
`else
wire [9:0] takes = decrypting ? 401 : 36;
`endif

always @(posedge clock) elapsed <= port$done ? 1 : elapsed + 1;

always @* begin
    assume (!reset && port$decrypt == decrypting && port$start == (elapsed == 1));
    assert (port$done == (elapsed == takes));
end
