//! Turns the design into the simulator's fast model, which goes through the same states.
//!
//! Only the events of the core clock's flip-flops are rewritten:
//!
//! - Each waits for a change of one bit of the new input `ticks`, in place of the clock's rising
//!   edge. So the simulator never has to evaluate a falling edge.
//! - Bit 0 ticks in every clock. Each further bit belongs to a block that is idle most of the time.
//!   The simulator leaves that bit alone once the block's bit of the new output `active` has been low
//!   for 16 clocks, by which time the block has come to rest.
//!
//! A test runs this model beside the plain one, and compares every flip-flop in every clock.

/// The path of a block, and an expression in the top module that is true whenever the block's state
/// may be about to change. `shim.cpp` knows that the first two have inputs from the host's pins.
const BLOCKS: [(&[&str], &str); 5] = [
    (
        &["link", "engine"],
        "stopped || guard$muted || guard$tampered || link.restarting$q \
         || link$mailbox$take || link$mailbox$send || link$mailbox$abandon \
         || link.commands.wiper$enable || link.replies.wiper$enable \
         || link.requests.wiper$enable || link.results.wiper$enable \
         || link$burst$request_level != 0 || engine.step$q != 0 || engine$cpu$request",
    ),
    (
        &["contexts"],
        "stopped || guard$wiping || contexts$cpu$request || contexts.running$q != 0",
    ),
    (
        &["contexts$aes"],
        "stopped || guard$wiping || contexts.running$q == 1",
    ),
    (&["contexts$des"], "stopped || contexts.running$q == 2"),
    (&["contexts$mi"], "stopped || contexts.running$q == 3"),
];

/// The flip-flops that run on the host's SCK.
const ON_SCK: [&str; 6] = ["count", "shifter", "out_bit", "word", "begun", "ended"];

pub fn gate(verilog: &str) -> String {
    let (mut output, mut module) = (String::new(), "");
    for line in verilog.lines() {
        if let Some(rest) = line.strip_prefix("module ") {
            module = rest.split('(').next().unwrap_or(rest);
        }
        let is_on_sck =
            (module.strip_prefix("top$link$spi$")).is_some_and(|it| ON_SCK.contains(&it));
        if line.trim_start().starts_with("always @(posedge ") && !is_on_sck {
            output += &format!("always @(edge top.ticks[{}]) begin\n", tick_of(module));
        } else if let Some(ports) = line.strip_prefix("module top(") {
            let top = BLOCKS.len();
            output += &format!("module top(ticks,active,{ports}\n");
            output += &format!("input wire [{top}:0] ticks;\noutput wire [{top}:0] active;\n");
        } else {
            if module == "top" && line.starts_with("endmodule") {
                output += "assign active[0] = 1;\n";
                for (bit, (_, active)) in (1..).zip(BLOCKS) {
                    output += &format!("assign active[{bit}] = {active};\n");
                }
            }
            output += line;
            output += "\n";
        }
    }
    output
}

/// The innermost block comes last in the table.
fn tick_of(module: &str) -> usize {
    let is_inside = |path: &&str| module.starts_with(&format!("top${path}$"));
    let block = BLOCKS
        .iter()
        .rposition(|(paths, _)| paths.iter().any(is_inside));
    block.map_or(0, |index| 1 + index)
}
