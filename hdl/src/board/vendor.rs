//! Wrappers of the vendors' cells. They have no model here: they only exist in a bitstream.

use rust_hdl::prelude::*;

use super::Board;

/// The look-up tables (LUTs) in each ring oscillator. A short ring gathers more jitter, measured in
/// its own periods, between two samples. Different lengths keep the rings from locking to each other.
pub const RING_STAGES: [usize; 8] = [3, 4, 5, 6, 7, 3, 4, 5];

/// Defines a block that is the Verilog that `$text` gives for a board.
macro_rules! vendor_cell {
    ($(#[$meta:meta])* $name:ident { $($input:ident: $in_type:ty),* => $($output:ident: $out_type:ty),* }, $text:expr) => {
        $(#[$meta])*
        #[derive(LogicBlock)]
        pub struct $name {
            $(pub $input: Signal<In, $in_type>,)*
            $(pub $output: Signal<Out, $out_type>,)*
            _board: Board,
        }

        impl $name {
            pub fn new(board: Board) -> Self {
                Self { $($input: Signal::default(),)* $($output: Signal::default(),)* _board: board }
            }
        }

        impl Logic for $name {
            fn update(&mut self) {}

            fn connect(&mut self) {
                $(self.$output.connect();)*
            }

            fn hdl(&self) -> Verilog {
                Verilog::Wrapper(Wrapper { code: $text(self._board).into(), cores: String::new() })
            }
        }
    };
}

vendor_cell!(
    /// Makes the core clock.
    Pll { oscillator: Clock => clock: Clock, locked: Bit },
    pll
);

vendor_cell!(
    /// Eight free-running rings. Their jitter is the noise.
    Rings { => levels: Bits<8> },
    rings
);

vendor_cell!(
    /// An ECP5 only reaches the flash's clock pin through a cell, and leaves `pad` unused.
    FlashClock { sck: Bit => pad: Bit },
    flash_clock
);

fn pll(board: Board) -> &'static str {
    match board {
        // 12 MHz x 64 / 32.
        Board::Icebreaker => {
            "SB_PLL40_PAD #(.FEEDBACK_PATH(\"SIMPLE\"), .DIVR(4'd0), .DIVF(7'd63), .DIVQ(3'd5), .FILTER_RANGE(3'd1))
    pll (.PACKAGEPIN(oscillator), .PLLOUTGLOBAL(clock), .LOCK(locked), .RESETB(1'b1), .BYPASS(1'b0));"
        }
        // 25 MHz x 2, from a VCO at 600 MHz.
        Board::Ulx3s => {
            "(* ICP_CURRENT=\"12\", LPF_RESISTOR=\"8\", MFG_ENABLE_FILTEROPAMP=\"1\", MFG_GMCREF_SEL=\"2\" *)
EHXPLLL #(.CLKI_DIV(1), .CLKFB_DIV(2), .CLKOP_DIV(12), .CLKOP_CPHASE(5), .CLKOP_ENABLE(\"ENABLED\"), .FEEDBK_PATH(\"CLKOP\"))
    pll (.CLKI(oscillator), .CLKFB(clock), .CLKOP(clock), .LOCK(locked), .RST(1'b0), .STDBY(1'b0),
        .PHASESEL0(1'b0), .PHASESEL1(1'b0), .PHASEDIR(1'b1), .PHASESTEP(1'b1), .PHASELOADREG(1'b1),
        .PLLWAKESYNC(1'b0), .ENCLKOP(1'b0));"
        }
        // This board's oscillator already runs at 50 MHz.
        Board::IcepiZero => "assign clock = oscillator;\nassign locked = 1'b1;",
    }
}

/// The stages are the vendor's cells, because synthesis would fold plain inverters away. A ring must
/// invert an odd number of times, so a ring of even length has one buffer.
fn rings(board: Board) -> String {
    let stage = |name: &str, table: &str, input: &str, output: &str| match board {
        Board::Icebreaker => format!(
            "(* keep *) SB_LUT4 #(.LUT_INIT(16'h{table})) {name} (.I0({input}), .I1(1'b0), .I2(1'b0), .I3(1'b0), .O({output}));\n"
        ),
        _ => format!(
            "(* keep *) LUT4 #(.INIT(16'h{table})) {name} (.A({input}), .B(1'b0), .C(1'b0), .D(1'b0), .Z({output}));\n"
        ),
    };
    let mut text = String::new();
    for (ring, length) in RING_STAGES.into_iter().enumerate() {
        text += &format!(
            "wire [{}:0] ring{ring};\nassign levels[{ring}] = ring{ring}[0];\n",
            length - 1
        );
        for n in 0..length {
            let (input, output) = (
                format!("ring{ring}[{n}]"),
                format!("ring{ring}[{}]", (n + 1) % length),
            );
            let table = if n == 0 && length % 2 == 0 {
                "AAAA"
            } else {
                "5555"
            };
            text += &stage(&format!("ring{ring}_{n}"), table, &input, &output);
        }
    }
    text
}

fn flash_clock(board: Board) -> &'static str {
    match board {
        Board::Icebreaker => "assign pad = sck;",
        _ => "(* keep *) USRMCLK clock (.USRMCLKI(sck), .USRMCLKTS(1'b0));\nassign pad = 1'b0;",
    }
}
