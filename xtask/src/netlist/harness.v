// Gives a board's netlist the ports of the simulator's design. The PLL, the ring oscillators and
// the ECP5's flash clock cell have no simulation models, so their wrappers are replaced.

module top (
    input clock, reset_n, noise, tamper_n, wakeup_n,
    input [15:0] core_khz,
    input host$sck, host$cs_n, host$mosi, flash$miso, kfd$sense_n, kfd$data,
    output host$miso, req_n, busy, halted, beat_shift,
    output flash$cs_n, flash$sck, flash$mosi, kfd$pull_low
);
    tri0 miso;
    tri1 kfd_data, req_pad;
    wire led_fault;
    assign host$miso = miso;
    assign req_n = req_pad;
    // The keyloader's wire is only listened to.
    assign kfd$pull_low = !kfd_data;

    board board (
        .oscillator(clock), .sck(host$sck), .cs_n(host$cs_n), .mosi(host$mosi), .miso,
        .req_n(req_pad), .busy, .reset_n, .wakeup_n, .tamper_n, .beat_shift, .led_fault,
        .kfd_sense_n(kfd$sense_n), .kfd_data,
        .flash_cs_n(flash$cs_n), .flash_mosi(flash$mosi), .flash_miso(flash$miso)
    );

`ifdef ICE40
    assign halted = !led_fault;
`else
    assign halted = led_fault;
`endif
    assign flash$sck = board.flash_clock.sck;
endmodule

module top$pll (input oscillator, output clock, locked);
    assign clock = oscillator;
    assign locked = 1;
endmodule

module top$rings (output [7:0] levels);
    assign levels = {7'b0, top.noise};
endmodule

module top$flash_clock (input sck, output pad);
    assign pad = sck;
endmodule

// nextpnr packs these into the pads.
module \$_TBUF_ (input A, E, output Y);
    assign Y = E ? A : 1'bz;
endmodule
