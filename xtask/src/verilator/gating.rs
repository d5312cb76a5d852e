//! Turns the design into the simulator's fast model, which goes through the same states.
//!
//! No logic is rewritten, only the moments at which Verilator evaluates it:
//!
//! - Each flip-flop of the core clock waits for a change of one bit of the new input `ticks`, in place of the clock's rising
//!   edge. So the simulator never has to evaluate a falling edge.
//! - Bit 0 ticks in every clock. Each further bit belongs to a block that is idle most of the time.
//!   The simulator leaves that bit alone once the block's bit of the new output `active` has been low
//!   for 16 clocks, by which time the block has come to rest.
//! - The wires into those blocks are copied only when one of them changes. Otherwise Verilator would
//!   evaluate the logic behind them in every clock, because the CPU drives them.
//!
//! A test runs this model beside the plain one, and compares every flip-flop in every clock.

/// The path of a block, and an expression in the top module that is true whenever the block's state
/// may be about to change. `shim.cpp` knows that the first one has the host's pins.
const BLOCKS: [(&[&str], &str); 5] = [
    (
        &["link", "engine"],
        "stopped || guard$muted || guard$tampered || link.restarting$q \
         || link$mailbox$take || link$mailbox$send || link$mailbox$abandon \
         || link.commands.wiper$enable || link.replies.wiper$enable \
         || link.requests.wiper$enable || link.results.wiper$enable \
         || link$burst$request_level != 0 || engine.sequencer.current$q != 0 \
         || engine.sweep$pending || engine$cpu$request",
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

/// Wires of the top module that seldom change.
const QUIET_WIRES: [&str; 17] = [
    "guard$core_khz",
    "registers$core_khz",
    "link$reset",
    "link$muted",
    "link$silenced",
    "link$flush",
    "link$busy",
    "link$mailbox$take",
    "link$mailbox$abandon",
    "link$mailbox$send",
    "engine$reset",
    "engine$enabled",
    "engine$cpu$request",
    "contexts$reset",
    "contexts$wiping",
    "contexts$wipe_at",
    "contexts$cpu$request",
];

/// Wires that change all the time, but are steady for as long as a quiet wire says that they count.
const DATA_WIRES: [&str; 9] = [
    "link$mailbox$reply",
    "engine$cpu$stream",
    "engine$cpu$word",
    "contexts$cpu$run",
    "contexts$cpu$job",
    "contexts$cpu$context",
    "contexts$cpu$word",
    "contexts$cpu$write",
    "contexts$cpu$write_data",
];

/// The flip-flops that run on the host's SCK.
const ON_SCK: [&str; 8] = [
    "count",
    "shifter",
    "out_bit",
    "past_first_word",
    "rising",
    "word",
    "begun",
    "ended",
];

pub fn gate(verilog: &str) -> String {
    let (mut output, mut module, mut wires) = (String::new(), "", Vec::new());
    for line in verilog.lines() {
        if let Some(rest) = line.strip_prefix("module ") {
            module = rest.split('(').next().unwrap_or(rest);
        }
        let flip_flop = module.strip_prefix("top$link$spi$");
        let is_on_sck = flip_flop.is_some_and(|name| ON_SCK.contains(&name));
        if line.trim_start().starts_with("always @(posedge ") && !is_on_sck {
            output += &format!("always @(edge top.ticks[{}]) begin\n", tick_of(module));
        } else if let Some(ports) = line.strip_prefix("module top(") {
            let top = BLOCKS.len();
            output += &format!("module top(ticks,active,{ports}\n");
            output += &format!("input wire [{top}:0] ticks;\noutput wire [{top}:0] active;\n");
        } else if let Some(wire) = copied_wire(line).filter(|_| module == "top") {
            wires.push(wire);
        } else {
            if module == "top" && line.starts_with("endmodule") {
                output += &additions(&wires);
            }
            output += line;
            output += "\n";
        }
    }
    output
}

/// The wire that `line` drives and its value, if that wire is in either list.
fn copied_wire(line: &str) -> Option<(&str, &str)> {
    let statement = line.trim_start().trim_start_matches("always @(*) ");
    let (wire, value) = statement.strip_suffix(';')?.split_once(" = ")?;
    (QUIET_WIRES.contains(&wire) || DATA_WIRES.contains(&wire)).then_some((wire, value))
}

/// The simulator raises `clock`, which nothing else uses now, once to make the first copy.
fn additions(wires: &[(&str, &str)]) -> String {
    let mut text = "assign active[0] = 1;\n".to_owned();
    for (bit, (_, active)) in (1..).zip(BLOCKS) {
        text += &format!("assign active[{bit}] = {active};\n");
    }
    let quiet = wires.iter().filter(|(wire, _)| QUIET_WIRES.contains(wire));
    // `core_khz` is a constant.
    let values = quiet
        .map(|(_, value)| *value)
        .filter(|&value| value != "core_khz");
    text += &format!(
        "wire [63:0] quiet = {{{}}};\n",
        Vec::from_iter(values).join(", ")
    );
    text += "always @(quiet or posedge clock) begin\n";
    for (wire, value) in wires {
        text += &format!("{wire} <= {value};\n");
    }
    text + "end\n"
}

/// The innermost block comes last in the table.
fn tick_of(module: &str) -> usize {
    let is_inside = |path: &&str| module.starts_with(&format!("top${path}$"));
    let block = BLOCKS
        .iter()
        .rposition(|(paths, _)| paths.iter().any(is_inside));
    block.map_or(0, |index| 1 + index)
}
