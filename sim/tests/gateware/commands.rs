//! SCM frames and the cipher commands at the pins, with the words of the interface document.

use std::time::Duration;

use p25scm_driver::Transport;
use p25scm_sim::{Config, Noise, Output, Simulator};
use p25scm_testkit::gateware::{Pins, booted};

const IV: &str = "1234 5678 90AB CDEF";
const STATUS: &str = "8902 0000 0000";

/// Authenticated, with FIPS 81's DES key at CKR 1 and key ID 1234, and a KEK at SLN F001.
fn with_key() -> Simulator {
    let mut pins = booted();
    assert_eq!(pins.reply(), "AA01 0000");
    assert_eq!(
        pins.ask("0202 0001 0000"),
        "FF01 0201",
        "not yet authenticated"
    );
    assert_eq!(pins.ask("0900"), STATUS);
    assert_eq!(pins.ask("0100"), "FF01 0103");
    assert_eq!(pins.ask("1202 CAFE F00D"), "9201 0000");
    assert_eq!(pins.reply(), "AB00");

    let modify_key = |keyset, item| {
        format!(
            "4011 0020 13001D80FFFFFFFFFFFF 0000800000 {keyset} 81 08 01 {item} 0123456789ABCDEF"
        )
    };
    assert_eq!(
        pins.ask(&modify_key("01", "00 0001 1234")),
        "FF01 4001",
        "not in SKL mode"
    );
    assert_eq!(pins.ask("1301 0001"), "9300");
    assert!(
        pins.ask(&modify_key("01", "00 0001 1234"))
            .ends_with("1301 8112 3400")
    );
    assert!(
        pins.ask(&modify_key("FF", "80 F001 0077"))
            .ends_with("1301 8100 7700")
    );
    assert_eq!(pins.ask("1301 0000"), "9300");
    pins
}

fn wait_ms(pins: &mut Simulator, ms: u64) {
    pins.wait(Duration::from_millis(ms)).unwrap();
}

#[test]
fn cipher_commands() {
    let pins = &mut with_key();
    // FIPS 81: "Now is t" in ECB, and in OFB from its first block.
    assert!(pins.ask("0202 0001 0001").starts_with("8206 0081 1234"));
    assert_eq!(
        pins.ask("0404 4E6F 7720 6973 2074"),
        "8404 3FA4 0E8A 984D 4815"
    );
    assert_eq!(pins.ask(&format!("0307 0081 1234 0000 {IV}")), "8301 0001");
    assert_eq!(
        pins.ask("0504 F309 6249 C7F4 6E51"),
        "8504 4E6F 7720 6973 2074"
    );
    assert_eq!(pins.ask("0900"), "8902 0000 0680");

    assert_eq!(pins.ask("1B01 000F"), "9B03 0000 0000 000F");
    let started = pins.ask("1704 0081 1234 0000 000F");
    assert!(started.starts_with("9707 0081 1234") && started.ends_with("000F"));
    assert_ne!(
        started,
        pins.ask("1703 0001 0000 000E").replace("000E", "000F")
    );
    let encrypted = pins.ask("1905 4E6F 7720 6973 2074 000F");
    assert_eq!(
        pins.ask(&format!("1808 0081 1234 0000 {}", &started[15..])),
        "9802 0001 000F"
    );
    assert_eq!(
        pins.ask(&format!("1A05 {}", &encrypted[5..])),
        "9A05 4E6F 7720 6973 2074 000F"
    );
    assert_eq!(pins.ask("1B01 000F"), "9B03 0000 06A0 000F");
    assert_eq!(
        pins.ask("0504 35F2 4A24 2EEB 3D3F"),
        "8504 6865 2074 696D 6520",
        "it was not disturbed"
    );

    for (command, reason) in [
        ("7700", "7701"),
        ("0201 0001", "0203"),
        ("0901 0000", "0903"),
        ("0408 0 0 0 0 0 0 0 0", "0403"),
        ("0202 0002 0000", "0205"),
        ("0202 F001 0000", "0205"),
        ("0203 00AA 1234 0000", "0207"),
        ("0202 0001 0002", "0208"),
        ("0307 0081 1234 0000 0 0 0 0", "0309"),
        ("1905 0 0 0 0 0003", "190A"),
        ("0203 0084 1234 0000", "020D"),
        ("0307 0081 0077 0000 0 0 0 0001", "030D"),
        ("1703 0001 0000 0010", "170F"),
        ("1B01 0010", "1B0F"),
    ] {
        let words: Vec<_> = command
            .split(' ')
            .map(|word| format!("{word:0>4}"))
            .collect();
        assert_eq!(
            pins.ask(&words.concat()),
            format!("FF01 {reason}"),
            "{command}"
        );
    }
}

#[test]
fn an_overflow_of_the_command_queue_loses_only_what_did_not_fit() {
    let pins = &mut with_key();
    pins.spi(&"0900".repeat(2048));
    let mut answered = 0;
    let refusal = loop {
        match pins.reply() {
            reply if reply.starts_with("8902") => answered += 1,
            reply => break reply,
        }
    };
    assert!(answered >= 511, "{answered}");
    assert_eq!(refusal, "FF01 0004");
}

#[test]
fn framing() {
    let pins = &mut with_key();
    let quiet = |pins: &mut Simulator| {
        wait_ms(pins, 1);
        pins.get(Output::ReqN) && !pins.get(Output::Busy) && pins.words(&[0; 4])[1..] == [0; 3]
    };
    pins.spi("");
    assert!(quiet(pins));

    // A frame spans selects, and inside it a zero word is data.
    for part in ["0307 0081 1234", "0000", ""] {
        pins.spi(part);
    }
    pins.spi(IV);
    assert!(pins.get(Output::Busy));
    assert_eq!(pins.reply(), "8301 0001");

    // Replies queue, one to a DATA_LOAD, and one that was read in part goes on without filler.
    pins.spi("1B01 0007 0000 1B01 0008");
    wait_ms(pins, 2);
    assert_eq!(pins.words(&[0; 1]).len(), 1);
    assert_eq!(pins.words(&[0; 2])[1..], [0x9B03]);
    assert_eq!(pins.words(&[0; 6])[1..], [0, 0, 7, 0, 0]);
    assert_eq!(pins.reply(), "9B03 0000 0000 0008");
    assert!(quiet(pins));

    assert_eq!(pins.ask("0504 F309 62"), "FF01 0504", "cut inside a word");
    pins.spi("0504 F309");
    wait_ms(pins, 99);
    assert!(pins.get(Output::ReqN));
    assert_eq!(pins.reply(), "FF01 0504", "left unfinished");
    assert_eq!(
        pins.ask("0504 F309 6249 C7F4 6E51"),
        "8504 4E6F 7720 6973 2074",
        "OFB has not moved"
    );

    // What follows an unknown command may be voice.
    assert_eq!(pins.ask("3D00 0900"), "FF01 3D01");
    assert!(quiet(pins));

    // Too long for any command, and faster than the firmware takes words.
    let flood = pins.ask(&format!("4FFF {}", "0900".repeat(4095)));
    assert!(
        ["FF01 4003", "FF01 4004"].contains(&flood.as_str()),
        "{flood}"
    );
    wait_ms(pins, 110);
    assert!(quiet(pins), "one overflow brings one refusal");
    assert_eq!(pins.ask("1B01 0000"), "9B03 0000 0000 0000");
}

#[test]
fn a_failing_noise_source_puts_the_module_in_its_error_state() {
    // Stuck, which the repetition count finds, and biased, which only the proportion test does.
    for ones in [0.0, 0.85] {
        let mut config = Config::default();
        config.noise = Noise::Biased(ones);
        let mut pins = Simulator::new(&config).unwrap();
        assert_eq!(pins.reply(), "AA01 0800");
        assert_eq!(pins.ask("0101 1234"), "FF01 0101");
        assert_eq!(pins.ask("0900"), "8902 0800 0000");
    }

    let pins = &mut with_key();
    pins.set_noise(Noise::Biased(1.0)).unwrap();
    wait_ms(pins, 3);
    assert_eq!(pins.ask("0202 0001 0000"), "FF01 020E");
    assert_eq!(pins.ask("1B01 0000"), "9B03 0800 0000 0000");
    assert_eq!(pins.ask(&format!("0307 0081 1234 0000 {IV}")), "FF01 0301");
}
