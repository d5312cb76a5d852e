// The ECP5's block RAM, for which Yosys has no simulation model. This is our own, and covers what
// Yosys maps to: no output registers, no chip selects, and rising clock edges.

`define BUS14(n) n``13, n``12, n``11, n``10, n``9, n``8, n``7, n``6, n``5, n``4, n``3, n``2, n``1, n``0
`define BUS18(n) n``17, n``16, n``15, n``14, `BUS14(n)
`define ROW(r, e) INITVAL_``r``F e, INITVAL_``r``E e, INITVAL_``r``D e, INITVAL_``r``C e, INITVAL_``r``B e, \
    INITVAL_``r``A e, INITVAL_``r``9 e, INITVAL_``r``8 e, INITVAL_``r``7 e, INITVAL_``r``6 e, \
    INITVAL_``r``5 e, INITVAL_``r``4 e, INITVAL_``r``3 e, INITVAL_``r``2 e, INITVAL_``r``1 e, \
    INITVAL_``r``0 e
`define ROWS(e) `ROW(3, e), `ROW(2, e), `ROW(1, e), `ROW(0, e)

module DP16KD (
    input `BUS18(DIA), `BUS14(ADA), CEA, OCEA, CLKA, WEA, RSTA, CSA2, CSA1, CSA0,
    input `BUS18(DIB), `BUS14(ADB), CEB, OCEB, CLKB, WEB, RSTB, CSB2, CSB1, CSB0,
    output `BUS18(DOA), `BUS18(DOB)
);
    parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18;
    parameter WRITEMODE_A = "NORMAL", WRITEMODE_B = "NORMAL";
    parameter REGMODE_A = "NOREG", REGMODE_B = "NOREG", CLKAMUX = "CLKA", CLKBMUX = "CLKB";
    parameter RESETMODE = "SYNC", ASYNC_RESET_RELEASE = "SYNC", GSR = "AUTO";
    parameter CSDECODE_A = "0b000", CSDECODE_B = "0b000";
    parameter [319:0] `ROWS(= 0);

    // Lanes of nine bits. Ports narrower than that leave the ninth unused.
    reg [8:0] lanes[0:2047];
    reg [35:0] out_a, out_b;
    reg [64*320-1:0] contents = {`ROWS()};
    initial for (int n = 0; n < 2048; n++) lanes[n] = contents[20*(n/2)+9*(n%2)+:9];

    function [35:0] read(input int width, input [13:0] at);
        case (width)
            36: read = {lanes[{at[13:5], 2'd3}], lanes[{at[13:5], 2'd2}], lanes[{at[13:5], 2'd1}], lanes[{at[13:5], 2'd0}]};
            18: read = {lanes[{at[13:4], 1'd1}], lanes[{at[13:4], 1'd0}]};
            9: read = lanes[at[13:3]];
            default: read = lanes[at[13:3]] >> (at[2:0] & -width) & (1 << width) - 1;
        endcase
    endfunction

    // Wide ports take their lane enables from the low address bits.
    task write(input int width, input [13:0] at, input [35:0] data);
        if (width >= 18) begin
            for (int n = 0; n < width / 9; n++)
                if (at[n]) lanes[(at[13:3] & -(width / 9)) + n] = data[9*n+:9];
        end else if (width == 9) lanes[at[13:3]] = data[8:0];
        else for (int n = 0; n < width; n++) lanes[at[13:3]][(at[2:0] & -width) + n] = data[n];
    endtask

    // Both ports are on the core clock, or unused. A read that meets a write gives noise, since
    // the design must not rely on it.
    wire [13:0] at_a = {`BUS14(ADA)}, at_b = {`BUS14(ADB)};
    wire [35:0] in_a = {`BUS18(DIB), `BUS18(DIA)}, in_b = {`BUS18(DIB)};
    always @(posedge top.clock) begin
        reg [35:0] old_a, old_b;
        old_a = read(DATA_WIDTH_A, at_a);
        old_b = read(DATA_WIDTH_B, at_b);
        if (CEA && WEA) write(DATA_WIDTH_A, at_a, in_a);
        if (CEB && WEB) write(DATA_WIDTH_B, at_b, in_b);
        if (CEA) out_a <= RSTA ? 0 : old_a == read(DATA_WIDTH_A, at_a) ? old_a : $random;
        if (CEB) out_b <= RSTB ? 0 : old_b == read(DATA_WIDTH_B, at_b) ? old_b : $random;
    end

    assign {`BUS18(DOB), `BUS18(DOA)} = DATA_WIDTH_B == 36 ? out_b : {out_b[17:0], out_a[17:0]};
endmodule
