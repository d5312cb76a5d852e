//! What differs between the air interfaces.

use p25scm_p25::{Air, AlgId, Algorithm, Mi, MiError, Position};

/// The register's 128 bits from 12345678 on, taken one step at a time in Python.
const DMR_CHAIN: [&str; 4] = ["12345678", "B451463A", "41D78991", "A49A6402"];

#[test]
fn a_dmr_mi_steps_both_ways() {
    let chain = DMR_CHAIN.map(|text| Air::Dmr.parse_mi(text).unwrap());
    for pair in chain.windows(2) {
        assert_eq!(Air::Dmr.next_mi(pair[0]), pair[1]);
        assert_eq!(Air::Dmr.previous_mi(pair[1]), pair[0]);
    }
    let later = Air::Dmr.after(Position::start(chain[0]), 3 * 18 + 5);
    assert_eq!(Air::Dmr.show_mi(later.mi).to_string(), DMR_CHAIN[3]);
    assert_eq!(later.index, 5);
}

#[test]
fn only_dmr_has_a_short_mi() {
    assert_eq!(Air::Dmr.parse_mi("00000000"), Err(MiError::Zero));
    for text in ["+1234567", "1234567890ABCDEF", ""] {
        assert_eq!(Air::Dmr.parse_mi(text), Err(MiError::Syntax), "{text}");
    }
    assert_eq!(Air::Phase2.parse_mi("12345678"), Err(MiError::Syntax));
    let long = Mi::new(0x1234_5678_0000_0001).unwrap();
    assert!(Air::Phase2.takes_mi(long) && !Air::Dmr.takes_mi(long));
}

#[test]
fn each_air_interface_has_its_algids() {
    use Algorithm::*;
    for (air, algid, algorithm) in [
        (Air::Dmr, 0x24, Some(Aes128)),
        (Air::Dmr, 0x25, Some(Aes256)),
        (Air::Dmr, 0x84, Some(Aes256)),
        (Air::Dmr, 0x21, None),
        (Air::Dmr, 0x22, None),
        (Air::Dmr, 0x81, None),
        (Air::Phase1, 0x25, None),
        (Air::Phase1, 0x81, Some(Des)),
        (Air::Phase1, 0x89, Some(Aes128)),
    ] {
        assert_eq!(air.algorithm(AlgId(algid)), algorithm, "{air} {algid:02X}");
    }
}
