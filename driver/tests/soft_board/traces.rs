//! What a trace shows of a checked frame.

use std::fs;

use p25scm_driver::keys::UpdateKey;
use p25scm_driver::p25::{Algorithm, Key, KeyId, KeyRecord, Sln};
use p25scm_driver::{Esn, Opener};
use p25scm_testkit::wires::{Fault, Faulty, SoftWires, blank_flash};

/// The trace of a run in which the ESN, a key and the update key all consist of `secret`.
fn trace(secret: u8, select_octets: usize, fault: Option<(Fault, usize)>) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    SoftWires::powered(&mut blank_flash(), |wires| {
        let mut link = Faulty::new(wires, fault);
        link.select_octets = select_octets;
        let opener = Opener::new(link).trace(file.reopen().unwrap());
        let mut module = opener.with_esn(&Esn::new(&[secret; 32])).unwrap();
        (module.set_update_key(&UpdateKey::new(&[secret; 32]))).unwrap();
        let key = Key::new(Algorithm::Aes256, &[secret; 32]).unwrap();
        (module.load_keys(&[KeyRecord::new(Sln(1), KeyId(1), key)])).unwrap();
    });
    fs::read_to_string(file.path()).unwrap()
}

/// A check value that was shown would differ too.
#[test]
fn a_trace_does_not_depend_on_any_secret() {
    for select_octets in [4096, 16] {
        let shown = trace(0x11, select_octets, None);
        assert_eq!(shown, trace(0xEE, select_octets, None));
        // The header of Open, and the first of its options.
        assert!(
            shown
                .lines()
                .any(|line| line.get(8..16) == Some("31130000"))
        );
    }
}

#[test]
fn a_frame_that_is_sent_again_is_masked_again() {
    let opens = |trace: &str| trace.lines().filter(|l| l.starts_with("3A17")).count();
    let clean = trace(0x11, 4096, None);
    let ahead = clean.lines().take_while(|line| !line.starts_with("3A17"));
    let bits: usize = ahead.map(|line| 4 * (line.len() / 2)).sum();
    let fault = Some((Fault::FlipMosi, bits + 200));
    let shown = trace(0x11, 4096, fault);
    assert_eq!((opens(&clean), opens(&shown)), (1, 2));
    assert_eq!(shown, trace(0xEE, 4096, fault));
}
