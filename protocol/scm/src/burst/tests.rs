//! The codec against `docs/protocol.md`, the CRC catalogue, zlib and OpenSSL.

use core::array;

use p25scm_p25::{Frame, Layout, LowSpeedData};

use super::*;

#[test]
fn documented_headers_parse() {
    for (header, record, stream) in [
        (0x1302, Record::SetMi, 2),
        (0x6102, Record::Frames(Vocoder::Ambe, 1), 2),
        (0x3900, Record::Frames(Vocoder::Imbe, 9), 0),
        (0x5900, Record::EndOfLdu(9), 0),
        (0x9FFF, Record::Skip(15), 0xFF),
        (0x1100, Record::Check, 0),
        (0x1200, Record::GetMi, 0),
        (0xA300, Record::Run(Vocoder::Imbe, 3), 0),
        (0xD800, Record::Run(Vocoder::Ambe, 8), 0),
    ] {
        assert_eq!(Record::parse(header), Some((record, StreamId(stream))));
    }
}

#[test]
fn only_words_that_are_headers_parse() {
    for word in 0..=u16::MAX {
        let stream = StreamId(word as u8);
        let encoded = Record::all().find(|record| record.header(stream) == word);
        assert_eq!(Record::parse(word), encoded.map(|record| (record, stream)));
    }
}

#[test]
fn status_words_are_as_documented() {
    for (outcome, index, stream, word) in [
        (Outcome::Done, 0, 2, 0x8002),
        (Outcome::Closed, 31, 0, 0xBF00),
        (Outcome::Refused, 17, 0xA5, 0xD1A5),
        (Outcome::Garbled, 0, 0xFF, 0xE0FF),
    ] {
        let stream = StreamId(stream);
        let status = ResultStatus {
            outcome,
            index,
            stream,
        };
        assert_eq!(
            (status.word(), ResultStatus::parse(word)),
            (word, Some(status))
        );
    }
}

#[test]
fn a_run_is_laid_out_as_documented() {
    assert_eq!(Record::Run(Vocoder::Imbe, 3).words(), 1 + 17 + 1);
    assert_eq!(Record::Run(Vocoder::Ambe, 8).words(), 1 + 28 + 1);
    assert_eq!(run_slot(Vocoder::Imbe, 2), 22..33);
    let mut summary = RunSummary::default();
    for index in [Some(17), Some(4), None] {
        summary.push(index);
    }
    assert_eq!(
        (summary.word(), RunSummary::parse(0x0615)),
        (0x0615, summary)
    );
    let served = [0, 1, 2, 3].map(|number| summary.is_served(number, 3));
    assert_eq!(served, [true, true, false, false]);
}

#[test]
fn the_check_value_is_crc_32_jamcrc_and_restarts() {
    let mut check = CheckValue::default();
    for _ in 0..2 {
        check.update(b"1234", &[0; 4]);
        check.update(&[0; 9], b"56789");
        assert_eq!(check.finish(), 0x340B_C6D9_u32.to_le_bytes());
    }
}

#[test]
fn a_long_check_value_agrees_with_zlib() {
    let records: [u8; 1500] = array::from_fn(|n| (n % 251) as u8);
    let results: [u8; 1500] = array::from_fn(|n| (7 * n) as u8);
    let mut check = CheckValue::default();
    check.update(&records, &results);
    assert_eq!(check.finish(), [0x62, 0xC8, 0xFB, 0xB5]);
}

/// The keystream of the example in `docs/protocol.md`, from `openssl enc -des-ofb`, is
/// `5D976A504786581F5B0229C344...`. NXDN frames take 49 bits of it each, with no gaps.
#[test]
fn nxdn_frames_lie_where_their_keystream_does() {
    let frames = [
        Frame::ambe([0x5D, 0x97, 0x6A, 0x50, 0x47, 0x86, 0x00]),
        Frame::ambe([0xB0, 0x3E, 0xB6, 0x04, 0x53, 0x86, 0x80]),
    ];
    let mut data = [[0; 7]; 2];
    pack_frames(Layout::Nxdn, 0, &frames, None, data.as_flattened_mut());
    assert_eq!(data[0], [0x5D, 0x97, 0x6A, 0x50, 0x47, 0x86, 0x00]);
    assert_eq!(data[1], [0x58, 0x1F, 0x5B, 0x02, 0x29, 0xC3, 0x40]);

    // The bits around a frame are not part of it.
    data[0][6] |= 0x7F;
    (data[1][0], data[1][6]) = (data[1][0] | 0x80, data[1][6] | 0x3F);
    let record = Record::Frames(Vocoder::Ambe, 2);
    assert!(unpack_frames(record, Layout::Nxdn, 0, data.as_flattened()).eq(frames));
}

#[test]
fn only_nxdn_is_shifted_and_each_superframe_starts_unshifted() {
    let (record, frames) = (
        Record::Frames(Vocoder::Ambe, 2),
        [Frame::ambe([0xFF; 7]); 2],
    );
    let unshifted = [0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0x80];
    let by_seven = [0x01, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF];
    for (layout, first, expected) in [
        (Layout::Nxdn, 31, [by_seven, unshifted]),
        (Layout::Phase2, 17, [unshifted, unshifted]),
    ] {
        let mut data = [[0; 7]; 2];
        pack_frames(layout, first, &frames, None, data.as_flattened_mut());
        assert_eq!(data, expected);
        assert!(unpack_frames(record, layout, first, data.as_flattened()).eq(frames));
    }
}

#[test]
fn low_speed_data_comes_before_the_last_frame() {
    let frames = [Frame::imbe([b'a'; 11]), Frame::imbe([b'b'; 11])];
    let low_speed_data = Some(LowSpeedData(*b"12"));
    for (frames, first, expected) in [
        (&frames[..], 7, &b"aaaaaaaaaaa12bbbbbbbbbbb"[..]),
        (&frames[1..], 17, b"12bbbbbbbbbbb\0"),
    ] {
        let record = Record::EndOfLdu(frames.len() as u8);
        let data = &mut [0; 24][..2 * (record.words() - 1)];
        pack_frames(Layout::Phase1, first, frames, low_speed_data, data);
        assert_eq!(data, expected);
        assert!(unpack_frames(record, Layout::Phase1, first, data).eq(frames.iter().copied()));
        assert_eq!(unpack_low_speed_data(record, data), low_speed_data);
    }
}

#[test]
fn unpacking_takes_any_record_and_any_length() {
    for record in Record::all().chain([Record::EndOfLdu(0), Record::EndOfLdu(u8::MAX)]) {
        for (layout, length) in Layout::ALL.into_iter().zip([12, 0, 30]) {
            let data = &[0xFF; 30][..length];
            let frames = unpack_frames(record, layout, u8::MAX, data).count();
            assert!(frames * layout.vocoder().octets() <= length);
        }
        assert_eq!(unpack_low_speed_data(record, &[0]), None);
    }
}
