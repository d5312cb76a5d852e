//! Error coding, against published frames and recordings.

use p25scm_p25::{Frame, Vocoder, fec::AirFrame};
use proptest::{prelude::*, sample::subsequence};
use serde_json::Value;

fn air(vocoder: Vocoder, digits: &str) -> AirFrame {
    AirFrame::new(vocoder, &hex::decode(digits).unwrap()).unwrap()
}

fn check(vocoder: Vocoder, sent: &str, plain: &str) {
    let frame = Frame::new(vocoder, &hex::decode(plain).unwrap()).unwrap();
    assert_eq!(hex::encode_upper(AirFrame::encode(&frame).octets()), sent);
    let decoded = air(vocoder, sent).decode();
    assert_eq!((decoded.frame, decoded.corrected), (frame, 0));
    assert!(!decoded.beyond_repair);
}

/// The silence frames of the MMDVM programs; the coded IMBE form is from a public vocoder test.
#[test]
fn published_frames() {
    check(Vocoder::Ambe, "B9E881526173002A6B", "F801A99F8CE080");
    check(
        Vocoder::Imbe,
        "6C42E85DE2E8269363D981F9BE23B18AE006",
        "040CFD7BFB7DF27B3D9E45",
    );
}

#[test]
fn wrong_lengths_are_no_frames() {
    assert_eq!(AirFrame::new(Vocoder::Imbe, &[0; 9]), None);
    assert_eq!(AirFrame::new(Vocoder::Ambe, &[0; 18]), None);
    assert_eq!(AirFrame::new(Vocoder::Ambe, &[]), None);
}

/// `frame` as received with errors at `bits`, which count through the code words.
fn damage(frame: &Frame, bits: &[usize]) -> AirFrame {
    let order: Vec<usize> = match frame.vocoder() {
        Vocoder::Imbe => (0..6)
            .flat_map(|r| (0..24).map(move |c| 6 * c + (r ^ (c % 2))))
            .collect(),
        Vocoder::Ambe => (0..4)
            .flat_map(|c| (0..18).map(move |r| 4 * r + c))
            .collect(),
    };
    let mut octets = AirFrame::encode(frame).octets().to_vec();
    for &bit in bits {
        octets[order[bit] / 8] ^= 0x80 >> (order[bit] % 8);
    }
    AirFrame::new(frame.vocoder(), &octets).unwrap()
}

/// For each word, given as first bit, length and strength: as many errors as it can bear, or fewer.
fn errors(words: &[(usize, usize, usize)]) -> impl Strategy<Value = Vec<usize>> + use<> {
    let word = |&(first, length, most): &(usize, usize, usize)| {
        subsequence(Vec::from_iter(first..first + length), 0..=most)
    };
    Vec::from_iter(words.iter().map(word)).prop_map(|words| words.concat())
}

proptest! {
    #[test]
    fn imbe_corrects_up_to_15_errors(
        octets: [u8; 11],
        bits in errors(&[
            (0, 23, 3), (23, 23, 3), (46, 23, 3), (69, 23, 3),
            (92, 15, 1), (107, 15, 1), (122, 15, 1),
        ]),
    ) {
        let decoded = damage(&Frame::imbe(octets), &bits).decode();
        prop_assert_eq!(decoded.frame, Frame::imbe(octets));
        prop_assert_eq!(usize::from(decoded.corrected), bits.len());
        prop_assert!(!decoded.beyond_repair);
    }

    #[test]
    fn ambe_corrects_up_to_6_errors(octets: [u8; 7], bits in errors(&[(0, 24, 3), (24, 23, 3)])) {
        let decoded = damage(&Frame::ambe(octets), &bits).decode();
        prop_assert_eq!(decoded.frame, Frame::ambe(octets));
        prop_assert_eq!(usize::from(decoded.corrected), bits.len());
        prop_assert!(!decoded.beyond_repair);
    }

    #[test]
    fn ambe_shows_four_errors_in_its_first_word(
        octets: [u8; 7],
        bits in subsequence(Vec::from_iter(0..24), 4),
    ) {
        prop_assert!(damage(&Frame::ambe(octets), &bits).decode().beyond_repair);
    }
}

fn json(name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(p25scm_testkit::shared_vector(name)).unwrap()).unwrap()
}

#[test]
#[ignore = "reads ../shared"]
fn air_vectors() {
    let mut count = 0;
    for vector in json("air-vectors.json")["vectors"].as_array().unwrap() {
        let vocoder = if vector["mode"] == "p25p1" {
            Vocoder::Imbe
        } else {
            Vocoder::Ambe
        };
        for (n, sent) in vector["air_frames"]
            .as_array()
            .into_iter()
            .flatten()
            .enumerate()
        {
            check(
                vocoder,
                sent.as_str().unwrap(),
                vector["ciphertext"][n].as_str().unwrap(),
            );
            count += 1;
        }
    }
    assert_eq!(count, 2 * 18 + 2 * 32);
}

#[test]
#[ignore = "reads ../shared"]
fn recordings_encode_bit_for_bit() {
    for (name, count) in [("p25_aes256_1", 396), ("p25_des_ofb_1", 405)] {
        let call = json(&format!("recordings/{name}/encrypted.mbe"));
        let frames = call["frames"].as_array().unwrap();
        assert_eq!(frames.len(), count);
        for frame in frames {
            let sent = air(Vocoder::Imbe, frame["hex"].as_str().unwrap());
            assert_eq!(AirFrame::encode(&sent.decode().frame), sent);
        }
    }
}
