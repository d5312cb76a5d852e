//! AIS rekey commands that release 0.1.1 encoded.

use p25scm_otar::ais::{Mode, Settings, nmea};

/// The command that brings the last of the kit's `ais_keys`, and the settings that decode it.
pub fn rekey_command(mode: Mode) -> (nmea::Payload, Settings) {
    let sentences = match mode {
        Mode::Ecb => include_str!("../fixtures/ais-ecb.nmea"),
        Mode::Cbc => include_str!("../fixtures/ais-cbc.nmea"),
        _ => include_str!("../fixtures/ais-ofb.nmea"),
    };
    let (mut reader, mut settings) = (nmea::Reader::default(), Settings::default());
    settings.mode = mode;
    let message = sentences.lines().find_map(|line| reader.push(line).pop());
    (message.unwrap(), settings)
}
