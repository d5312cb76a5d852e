//! The definitions against the numbers in `docs/protocol.md`.

use p25scm_p25::Vocoder;
use p25scm_wire::burst::{Outcome, Record, ResultStatus, StreamId};
use p25scm_wire::{Header, Opcode};

#[test]
fn only_four_ranges_have_a_long_count() {
    for (word, opcode, count) in [
        (0x0202, 0x02, 2),
        (0x4123, 0x40, 0x123),
        (0x6FFF, 0x60, 0xFFF),
        (0xC001, 0xC0, 1),
        (0xE100, 0xE0, 0x100),
        (0x5101, 0x51, 1),
        (0xFF01, 0xFF, 1),
    ] {
        assert_eq!(
            (Header(word).opcode(), Header(word).count()),
            (Opcode(opcode), count)
        );
        assert_eq!(Header::new(Opcode(opcode), count), Header(word));
    }
}

#[test]
fn record_headers_and_lengths() {
    for (record, header, words) in [
        (Record::Frames(Vocoder::Imbe, 1), 0x2100, 7),
        (Record::Frames(Vocoder::Imbe, 9), 0x3900, 51),
        (Record::EndOfLdu(9), 0x5900, 52),
        (Record::Frames(Vocoder::Ambe, 2), 0x7200, 8),
        (Record::Skip(15), 0x9F00, 1),
        (Record::Check, 0x1100, 3),
        (Record::GetMi, 0x1200, 5),
        (Record::SetMi, 0x0300, 5),
    ] {
        assert_eq!(
            (record.header(StreamId(0)), record.words()),
            (header, words),
            "{record:?}"
        );
    }
}

#[test]
fn one_flipped_bit_never_turns_a_header_into_another_or_into_filler() {
    let streams = |record: Record| (0..=255).map(move |stream| record.header(StreamId(stream)));
    let headers: std::collections::HashSet<_> =
        Record::all().flat_map(streams).chain([0]).collect();
    // Four ops of 15 counts, two runs of 8, and three controls.
    assert_eq!(headers.len(), (60 + 16 + 3) * 256 + 1);
    for header in &headers {
        assert!((0..16).all(|bit| !headers.contains(&(header ^ 1 << bit))));
    }
}

#[test]
fn status_words() {
    let (outcome, index, stream) = (Outcome::Refused, 17, StreamId(0xA5));
    assert_eq!(
        ResultStatus::parse(0xD1A5),
        Some(ResultStatus {
            outcome,
            index,
            stream
        })
    );
    assert_eq!(ResultStatus::parse(0x7FFF), None);
}
