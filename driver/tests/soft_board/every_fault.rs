//! Every flipped bit and every cut, in both directions. The driver must recover from each, so that
//! the user sees no error and the store is as the user meant it.

use p25scm_driver::p25::KeyName;
use p25scm_testkit::wires::errand::{self, AFTER, Place};
use p25scm_testkit::wires::{Fault, Faulty, SoftWires, blank_flash};
use p25scm_testkit::{open, stride};

/// The shortest select that the driver supports.
const SHORT: usize = 16;

/// Runs the errand once for each bit that it clocks, with `fault` at that bit. Without
/// `P25SCM_EXHAUSTIVE`, it takes every seventh bit.
fn at_every_bit(fault: Fault, select_octets: usize) {
    let mut before = blank_flash();
    SoftWires::powered(&mut before, |wires| errand::prepare(wires));
    let run = |fault| {
        let mut flash = before.clone();
        let counts = SoftWires::powered(&mut flash, |wires| {
            let mut link = Faulty::new(&mut *wires, fault);
            link.select_octets = select_octets;
            let settings = errand::run(&mut link).unwrap_or_else(|e| panic!("{fault:?}: {e}"));
            assert_eq!(settings, errand::settings_after(), "{fault:?}");
            assert_eq!(link.fault, None, "the fault never came");
            (link.bits(), wires.flash_writes())
        });
        assert!(errand::holds(flash.store(), &AFTER), "{fault:?}");
        counts
    };
    let (bits, writes) = run(None);
    let (mut recoveries, stride) = (0, stride(7));
    for bit in (0..bits).step_by(stride) {
        let counts = run(Some((fault, bit)));
        assert_eq!(counts.1, writes, "{fault:?} at {bit} changed the work done");
        recoveries += usize::from(counts.0 > bits);
    }
    let runs = bits / stride;
    println!("{fault:?}: {runs} runs, of which {recoveries} took more selects");
    assert!(recoveries > runs / 8);
}

#[test]
fn every_flipped_bit_on_mosi() {
    at_every_bit(Fault::FlipMosi, 4096);
}

#[test]
fn every_flipped_bit_on_miso() {
    at_every_bit(Fault::FlipMiso, 4096);
}

#[test]
fn every_cut() {
    at_every_bit(Fault::Cut, 4096);
}

#[test]
fn every_bounce_of_select() {
    at_every_bit(Fault::Bounce, 4096);
}

/// Frames and replies then span several selects.
#[test]
#[ignore = "takes minutes"]
fn every_fault_in_the_shortest_selects() {
    Fault::ALL.into_iter().for_each(|f| at_every_bit(f, SHORT));
}

/// One flipped bit turns the header `3Bnn` into a known command with a short count. The keys behind
/// it must not be taken for commands.
#[test]
fn every_fault_in_the_header_of_the_longest_frames() {
    let places: Vec<Place> = (1..=13).map(|sln| (1, sln, 100 + sln)).collect();
    let mut headers = Vec::new();
    for (name_octets, select_octets) in (0..=16).flat_map(|n| [(n, 4096), (n, SHORT)]) {
        let mut keys = Vec::from_iter(places.iter().copied().map(errand::key));
        keys[0].name = KeyName::from_octets(&vec![b'A'; name_octets]).unwrap();
        let run = |fault| {
            let mut flash = blank_flash();
            let sent = SoftWires::powered(&mut flash, |wires| {
                let mut link = Faulty::new(wires, fault);
                link.select_octets = select_octets;
                let outcome = open(&mut link).load_keys(&keys);
                outcome.unwrap_or_else(|error| panic!("{fault:?}: {error}"));
                link.sent
            });
            assert!(errand::holds(flash.store(), &places), "{fault:?}");
            sent
        };
        let sent = run(None);
        let is_long = |mosi: &Vec<u8>| matches!(mosi[..], [0x3B, _, _, _, 0x40 | 0x41, ..]);
        let Some(select) = sent.iter().position(is_long) else {
            continue;
        };
        headers.push(sent[select][1]);
        let start = 8 * sent[..select].concat().len();
        for (fault, bit) in Fault::ALL
            .iter()
            .flat_map(|&f| (0..17).map(move |n| (f, n)))
        {
            run(Some((fault, start + bit)));
        }
    }
    assert!(headers.contains(&0) && headers.contains(&1), "{headers:?}");
}
