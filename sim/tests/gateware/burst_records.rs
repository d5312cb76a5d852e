//! The burst path's records at the pins, with the words that `docs/protocol.md` gives.

use std::time::Duration;

use p25scm_driver::Transport;
use p25scm_sim::Simulator;
use p25scm_testkit::gateware::{Pins, booted};
use p25scm_testkit::open;
use p25scm_testkit::voice::*;

/// TIA-102.AAAD's example. Its keystream starts 5D976A504786581F.
const SET_MI: &str = "1234 5678 90AB CDEF";

/// A module with DES streams: 0 transmits Phase 1, 1 receives Phase 1, and 2 receives NXDN.
fn with_streams() -> Simulator {
    let mut pins = booted();
    load(&mut open(&mut pins), [key("des", "0123456789ABCDEF")]);
    for command in [
        "2304 0000 0000 0001 0000",
        "2304 0001 0000 0001 0001",
        "2304 0001 0002 0001 0002",
    ] {
        assert!(pins.ask(command).starts_with("A308 0081 0001 0001"));
    }
    pins
}

/// Sends `records`, and gives what comes back without the filler around it.
fn results(pins: &mut Simulator, records: &str) -> String {
    let miso = pins.spi(&format!("3C00 {records} {}", "00".repeat(400)));
    let words: Vec<_> = (8..miso.len())
        .step_by(4)
        .map(|at| &miso[at..at + 4])
        .collect();
    words
        .join(" ")
        .trim_start_matches("0000 ")
        .trim_end_matches(" 0000")
        .trim_start_matches("0000")
        .into()
}

fn restart(pins: &mut Simulator) {
    pins.spi("3C01");
    pins.wait(Duration::from_micros(171)).unwrap();
}

#[test]
fn records_that_do_not_suit_return_zeros_and_move_nothing() {
    let pins = &mut with_streams();
    let voice = "FFFF ".repeat(6);
    assert_eq!(results(pins, &format!("2109 {voice}")), "A009", "closed");
    assert_eq!(results(pins, &format!("3101 {voice}")), "C001", "no MI yet");
    assert_eq!(
        results(pins, &format!("0300 {SET_MI}")),
        "C000",
        "the MI of a transmit stream"
    );
    assert_eq!(
        results(pins, "7100 FFFF FFFF FFFF FFFF"),
        "C000",
        "the wrong vocoder"
    );
    assert_eq!(
        results(pins, &format!("4100 FFFF {voice}")),
        "C000",
        "not the end of an LDU"
    );
    assert_eq!(results(pins, "8100"), "8000");
    assert_eq!(results(pins, "8100"), "8100");
}

#[test]
fn a_half_rate_frame_shows_only_its_own_49_bits_of_keystream() {
    let pins = &mut with_streams();
    assert_eq!(results(pins, &format!("1302 {SET_MI}")), "8002");
    // Octet 6 is 58: its top bit ends the first frame, and the rest starts the second.
    assert_eq!(
        results(pins, "6102 0000 0000 0000 0000"),
        "8002 5D97 6A50 4786"
    );
    assert!(results(pins, "6102 0000 0000 0000 0000").starts_with("8102 581F"));
    results(pins, &format!("1302 {SET_MI}"));
    assert_eq!(
        results(pins, "8F02 8F02 9202").replace(" 0000", ""),
        "8002 8F02 9E02"
    );
    assert_eq!(
        results(pins, "0202 0000 0000 0000 0000"),
        "8002 6FE2 802A A403 828B"
    );
}

#[test]
fn the_check_value_is_ethernets_crc() {
    let pins = &mut with_streams();
    restart(pins);
    // 1100 XOR 8000 is 9100, whose CRC-32 is 2983A9A4; here it is not inverted.
    for _ in 0..2 {
        assert_eq!(results(pins, "1100 0000 0000"), "8000 5B56 7CD6");
    }
}

#[test]
fn after_a_garbled_header_a_cut_or_an_overflow_only_restart_helps() {
    let pins = &mut with_streams();
    let alive = |pins: &mut _| results(pins, "8109") == "A009";
    for header in ["9109", "F009", "2008"] {
        assert!(alive(pins));
        let answer = results(pins, header);
        assert!(
            answer.starts_with('E') && answer.len() == 4,
            "{header}: {answer}"
        );
        assert!(!alive(pins));
        restart(pins);
    }

    // A record that is cut short is not begun.
    pins.spi("3C00 2100 FFFF FF");
    assert_eq!(pins.reply(), "FF01 0004");
    assert!(!alive(pins));
    restart(pins);
    assert_eq!(results(pins, "8100"), "8000");

    // Skipping 15 frames takes one word, and longer than three words last.
    pins.spi(&format!("3C00 {}", "9F00".repeat(2047)));
    (0..8).for_each(|_| drop(results(pins, &"00".repeat(2000))));
    assert!(!alive(pins));
    restart(pins);
    assert!(alive(pins));
}

#[test]
fn records_and_results_span_selects_with_commands_in_between() {
    let pins = &mut with_streams();
    pins.spi("3C00 1301 1234 5678");
    assert_eq!(pins.ask("0900"), "8902 0000 0000");
    pins.spi("3C00 90AB CDEF 0201 0000 0000 0000 0000");
    let mut words = Vec::new();
    for _ in 0..12 {
        words.extend(pins.words(&[0x3C00, 0, 0]).pop());
        assert_eq!(pins.ask("0900"), "8902 0000 0000");
    }
    let expected = [0x8001, 0x1234, 0x5678, 0x90AB, 0xCDEF];
    assert!(
        words.windows(5).any(|words| words == expected),
        "{words:04X?}"
    );
}
