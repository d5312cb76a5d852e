//! Readers and writers.

use std::io::Cursor;

use p25scm_files::voice::*;
use p25scm_p25::{AlgId, Frame, KeyId, Layout};
use proptest::prelude::*;

use crate::support::*;

/// Two frames of AMBE+2 silence, laid out as SDRTrunk does.
const NXDN: &str = r#"{
  "protocol" : "NXDN",
  "version" : 2,
  "codec" : "HALF_RATE",
  "from" : "7",
  "encrypted" : true,
  "system" : "Zürich \"Nord\"",
  "frames" : [ {
    "tag" : "SACCH 1",
    "encryption_algorithm" : 3,
    "encryption_key_id" : 9,
    "encryption_mi" : "1234567890ABCDEF",
    "time" : 1000,
    "hex" : "B9E881526173002A6B"
  }, {
    "time" : 1020,
    "hex" : "B9E881526173002A6B",
    "rssi" : -71.5
  } ]
}"#;

const SILENCE: Frame = Frame::ambe([0xF8, 0x01, 0xA9, 0x9F, 0x8C, 0xE0, 0x80]);
const AMB: &[u8] = b".amb\x00\xF8\x01\xA9\x9F\x8C\xE0\x01\x00\xF8\x01\xA9\x9F\x8C\xE0\x01";

fn convert(octets: impl AsRef<[u8]>, from: Format, to: Format) -> Result<Vec<u8>, Error> {
    let reader = Reader::new(Cursor::new(octets), from)?;
    let mut writer = Writer::new(Vec::new(), to, reader.header())?;
    for record in reader {
        writer.write(&record?)?;
    }
    writer.finish()
}

fn refusal(octets: impl AsRef<[u8]>, format: Format) -> String {
    records(octets, format).unwrap_err().to_string()
}

#[test]
fn mbe_is_read_and_written_back_unchanged() {
    let read = records(NXDN, Format::Mbe).unwrap();
    assert_eq!((read[0].frame, read[0].time), (SILENCE, Some(1000)));
    assert_eq!(
        read[0].encryption,
        Some(Encryption::new(AlgId(0x84), KeyId(9), mi(MI)))
    );
    assert_eq!(read[1].encryption, None);
    assert_eq!(
        convert(NXDN, Format::Mbe, Format::Mbe).unwrap(),
        NXDN.as_bytes()
    );
}

#[test]
fn header_may_follow_the_frames() {
    let text = r#"{"frames":[{"hex":"b9e881526173002a6b"}],"version":2,"protocol":"NXDN","n":1}"#;
    let reader = Reader::new(Cursor::new(text), Format::Mbe).unwrap();
    assert_eq!((reader.header().layout, reader.frames()), (Layout::Nxdn, 1));
    assert_eq!(records(text, Format::Mbe).unwrap()[0].frame, SILENCE);
}

#[test]
fn mbe_may_have_a_byte_order_mark() {
    let marked = format!("\u{FEFF}{}\r\n", NXDN.replace('\n', "\r\n"));
    let utf16 = Vec::from_iter(marked.encode_utf16().flat_map(u16::to_le_bytes));
    for octets in [marked.into_bytes(), utf16] {
        assert_eq!(
            convert(octets, Format::Mbe, Format::Mbe).unwrap(),
            NXDN.as_bytes()
        );
    }
}

#[test]
fn amb_has_bit_48_at_the_bottom() {
    assert_eq!(convert(NXDN, Format::Mbe, Format::Amb).unwrap(), AMB);
    assert_eq!(records(AMB, Format::Amb).unwrap()[1].frame, SILENCE);
}

#[test]
fn imb_becomes_mbe() {
    let imb = b".imb\x02\x04\x0C\xFD\x7B\xFB\x7D\xF2\x7B\x3D\x9E\x45";
    assert_eq!(convert(imb, Format::Imb, Format::Imb).unwrap(), imb);
    let expected = r#"{
  "protocol" : "APCO25-PHASE1",
  "version" : 2,
  "frames" : [ {
    "time" : 0,
    "hex" : "6C42E85DE2E8269363D981F9BE23B18AE006"
  } ]
}"#;
    assert_eq!(
        convert(imb, Format::Imb, Format::Mbe).unwrap(),
        expected.as_bytes()
    );
    let refused = convert(imb, Format::Imb, Format::Amb).unwrap_err();
    assert_eq!(
        refused.to_string(),
        ".amb files cannot hold P25 Phase 1 voice"
    );
}

#[test]
fn bit_errors_are_corrected_and_counted() {
    let read = records(NXDN.replacen("B9E8", "31E8", 1), Format::Mbe).unwrap();
    assert_eq!((read[0].frame, read[0].corrected), (SILENCE, 2));
}

#[test]
fn extensions_have_any_letter_case() {
    assert_eq!(Format::of("a.b/call.MbE".as_ref()).unwrap(), Format::Mbe);
    for name in ["call.wav", "mbe", ""] {
        assert!(matches!(
            Format::of(name.as_ref()),
            Err(Error::Extension(_))
        ));
    }
}

#[test]
fn every_cut_is_refused() {
    for length in 0..NXDN.len() {
        assert!(records(&NXDN.as_bytes()[..length], Format::Mbe).is_err());
    }
    let cut = &NXDN[..NXDN.find("1020").unwrap()];
    assert_eq!(refusal(cut, Format::Mbe), "frame 2: the file is cut short");
    assert_eq!(
        refusal(&AMB[..15], Format::Amb),
        "frame 2: the file is cut short: 3 of 8 octets"
    );
}

#[test]
fn refusals_name_the_cause() {
    for (from, to, expected) in [
        (
            "\"NXDN\"",
            "\"TETRA\"",
            "TETRA recordings are not supported",
        ),
        (
            "\"NXDN\"",
            "\"DMR\"",
            "frame 1: \"encryption_mi\": an MI of DMR is 8 hex digits",
        ),
        (
            "HALF",
            "FULL",
            "NXDN FULL_RATE recordings are not supported",
        ),
        ("\"protocol\"", "\"p\"", "the header names no \"protocol\""),
        (
            "\"from\"",
            "\"version\"",
            "the header: invalid JSON: a field is given twice",
        ),
        ("true", "\"yes\"", "\"encrypted\" must be true or false"),
        (
            "6B\",",
            "\",",
            "frame 2: \"hex\" has 16 digits, and NXDN needs 18",
        ),
        (
            "6B\",",
            "6G\",",
            "frame 2: \"hex\" has a character that is no hex digit",
        ),
        (
            "1020",
            "\"noon\"",
            "frame 2: \"time\" must be a whole number",
        ),
        (
            ": 9",
            ": 65536",
            "frame 1: \"encryption_key_id\" must be a whole number",
        ),
        (
            "90ABCDEF",
            "",
            "frame 1: \"encryption_mi\": an MI is 16 or 18 hex digits",
        ),
        ("7890ABCDEF", "", "frame 1: the short IV of NXDN Type-D"),
        ("}, {", "} {", "frame 2: invalid JSON: expected `,`"),
        ("]\n}", "]}{}", "after frame 2: invalid JSON: text follows"),
        ("]\n}", "],\"frames\":[]}", "the file has \"frames\" twice"),
        (
            "SACCH",
            &"x".repeat(3000),
            "frame 1: longer than the limit of 2048 octets",
        ),
        (
            "Nord",
            &"x".repeat(70_000),
            "the header: longer than the limit of 65536 octets",
        ),
    ] {
        let message = refusal(NXDN.replace(from, to), Format::Mbe);
        assert!(message.starts_with(expected), "{message}");
    }
    assert_eq!(
        refusal(AMB, Format::Imb),
        "not a DSD .imb file: it is an .amb file"
    );
    assert_eq!(refusal("", Format::Amb), "not a DSD .amb file: it is empty");
    assert!(refusal(AMB, Format::Mbe).starts_with("not an SDRTrunk .mbe file"));
}

proptest! {
    #[test]
    fn damage_never_panics(edits in prop::collection::vec((0..NXDN.len(), any::<u8>()), 1..4)) {
        let mut octets = NXDN.as_bytes().to_vec();
        edits.into_iter().for_each(|(at, octet)| octets[at] = octet);
        let _ = convert(octets, Format::Mbe, Format::Mbe);
    }
}
