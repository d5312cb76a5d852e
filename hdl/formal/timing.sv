// Whatever key and data the core reads, job after job takes the same clocks.

(* anyconst *) reg decrypting;
reg [9:0] elapsed = 1;

`ifdef AES
(* anyconst *) reg long;
always @* assume (long_key == long);
wire [9:0] takes = long ? (decrypting ? 551 : 81) : (decrypting ? 391 : 61);
`else
wire [9:0] takes = decrypting ? 401 : 36;
`endif

always @(posedge clock) elapsed <= port$done ? 1 : elapsed + 1;

always @* begin
    assume (!reset && port$decrypt == decrypting && port$start == (elapsed == 1));
    assert (port$done == (elapsed == takes));
end
