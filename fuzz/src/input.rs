//! An input as a series of steps, each an octet that says what to do, and its data.

use p25scm_wire::{MAX_DATA_WORDS, Wire, Writer};

/// Unlike a length field, it survives insertions and splices.
const SEPARATOR: &[u8] = b"NEXT";

pub fn steps(mut input: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let (&control, rest) = input.split_first()?;
        let end = rest.windows(SEPARATOR.len()).position(|w| w == SEPARATOR);
        input = end.map_or(&[], |end| &rest[end + SEPARATOR.len()..]);
        Some((control, &rest[..end.unwrap_or(rest.len())]))
    })
}

pub fn step(control: u8, data: impl AsRef<[u8]>) -> Vec<u8> {
    [&[control], data.as_ref(), SEPARATOR].concat()
}

pub fn words(octets: &[u8]) -> Vec<u16> {
    let word = |pair: &[u8]| u16::from_be_bytes([pair[0], *pair.get(1).unwrap_or(&0)]);
    octets.chunks(2).map(word).collect()
}

pub fn octets(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

pub fn encode(value: &impl Wire) -> Vec<u16> {
    let mut buffer = [0; MAX_DATA_WORDS];
    let mut out = Writer::new(&mut buffer);
    out.put(value);
    out.words().to_vec()
}

/// Makes the length field of a KMM true.
pub fn with_true_length(kmm: &[u8]) -> Vec<u8> {
    let mut kmm = kmm.to_vec();
    if let [_, high, low, rest @ ..] = &mut kmm[..] {
        [*high, *low] = (rest.len() as u16).to_be_bytes();
    }
    kmm
}

/// As Windows saves text: UTF-16 with a byte order mark, and CR LF.
pub fn as_windows_saves(text: &str) -> Vec<u8> {
    let text = text.replace("\r\n", "\n").replace('\n', "\r\n");
    let units = [0xFEFF].into_iter().chain(text.encode_utf16());
    units.flat_map(u16::to_le_bytes).collect()
}
