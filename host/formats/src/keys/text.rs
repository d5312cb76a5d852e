//! Turns a file into text, however it was saved.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use zeroize::Zeroizing;

use super::Error;

pub(crate) struct Text {
    /// Every line ends in a plain line feed.
    pub content: Zeroizing<String>,
    /// The file is in some code page, and Windows-1252 was assumed.
    pub guessed: bool,
}

pub(crate) fn decode(octets: &[u8]) -> Result<Text, Error> {
    let (encoding, mark) = Encoding::for_bom(octets).unwrap_or_else(|| (guess(octets), 0));
    let (body, mut converted) = (&octets[mark..], Zeroizing::new(String::new()));
    let (raw, malformed) = match str::from_utf8(body) {
        Ok(text) if encoding == UTF_8 => (text, false),
        _ => {
            let mut decoder = encoding.new_decoder_without_bom_handling();
            // Both strings get their full size at once: one that grew would leave copies behind.
            let room = decoder.max_utf8_buffer_length(body.len());
            converted.reserve_exact(room.ok_or(Error::TooLarge)?);
            let (_, _, malformed) = decoder.decode_to_string(body, &mut converted, true);
            (converted.as_str(), malformed)
        }
    };
    // DOS ends a text file with Control-Z.
    let raw = raw.trim_end_matches('\x1A');
    if malformed || raw.contains('\0') {
        return Err(Error::NotText);
    }

    let mut content = Zeroizing::new(String::with_capacity(raw.len()));
    let mut after_return = false;
    for c in raw.chars() {
        match c {
            '\n' if after_return => {}
            '\r' => content.push('\n'),
            // Invisible, and left behind by pasting or by joining files.
            '\u{FEFF}' | '\u{200B}' => {}
            c => content.push(c),
        }
        after_return = c == '\r';
    }
    Ok(Text {
        content,
        guessed: encoding == WINDOWS_1252,
    })
}

/// Guesses the encoding. Key files are mostly ASCII, so UTF-16 shows as a zero in every other
/// octet.
fn guess(octets: &[u8]) -> &'static Encoding {
    let mostly_zero = |first| {
        let zeros = octets
            .iter()
            .skip(first)
            .step_by(2)
            .filter(|&&octet| octet == 0);
        zeros.count() > octets.len() / 4
    };
    if mostly_zero(1) {
        UTF_16LE
    } else if mostly_zero(0) {
        UTF_16BE
    } else if str::from_utf8(octets).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}
