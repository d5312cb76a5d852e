//! Writes an `.mbe` with SDRTrunk's order of fields and its white space.

use std::io::{self, Write};

use p25scm_p25::{Air, fec::AirFrame};
use serde_json::{Map, Value};

use super::{ALGORITHM, HALF_RATE, KEY_ID, MI, protocol};
use crate::voice::{
    Header, Record,
    record::{CONSECUTIVE_FRAMES, algid_to_air},
};

const HEADER_ORDER: &[&str] = &[
    "protocol",
    "version",
    "codec",
    "call_type",
    "from",
    "to",
    "encrypted",
];
const FRAME_ORDER: &[&str] = &["tag", ALGORITHM, KEY_ID, MI, "time", "hex"];

pub(in crate::voice) fn write_header(output: &mut impl Write, header: &Header) -> io::Result<()> {
    let mut fields = header.fields.clone().unwrap_or_default();
    let mut set = |name: &str, value: Value| fields.insert(name.into(), value);
    set("protocol", protocol(header.air()).into());
    if header.fields.is_none() {
        set("version", 2.into());
        if header.air() == Air::Nxdn {
            set("codec", HALF_RATE.into());
        }
    }
    if let Some(encrypted) = header.encrypted {
        set("encrypted", encrypted.into());
    }
    output.write_all(b"{")?;
    write_fields(output, &fields, HEADER_ORDER, "  ")?;
    output.write_all(b",\n  \"frames\" : [")
}

pub(in crate::voice) fn write_frame(
    output: &mut impl Write,
    air: Air,
    record: &Record,
    first: bool,
) -> io::Result<()> {
    let tag = record.encryption.unwrap_or_default();
    let zeros = "0".repeat(match air {
        Air::Dmr => 8,
        Air::Nxdn => 16,
        _ => 18,
    });
    let mi = tag.mi.map(|mi| air.show_mi(mi).to_string());
    // A player mutes a frame by its count of errors, so the errors must stay.
    let errors = if record.corrected == 0 {
        [0; 18]
    } else {
        record.errors
    };
    let sent = AirFrame::encode(&record.frame);
    let octets = Vec::from_iter(
        sent.octets()
            .iter()
            .zip(errors)
            .map(|(octet, error)| octet ^ error),
    );
    let own: [(&str, Option<Value>); 5] = [
        (
            ALGORITHM,
            tag.algid.map(|algid| algid_to_air(air, algid).into()),
        ),
        (KEY_ID, tag.kid.map(|kid| kid.0.into())),
        (MI, mi.or(tag.zero_mi.then_some(zeros)).map(Value::from)),
        ("time", record.time.map(Value::from)),
        ("hex", Some(hex::encode_upper(octets).into())),
    ];
    let mut fields = record.fields.clone();
    fields.extend(
        own.into_iter()
            .filter_map(|(name, value)| Some((name.into(), value?))),
    );
    output.write_all(if first { b" {" } else { b", {" })?;
    write_fields(output, &fields, FRAME_ORDER, "    ")?;
    output.write_all(b"\n  }")
}

/// Ends the file. `consecutive` is the count of frames, for a file that is to say that none is
/// missing.
pub(in crate::voice) fn write_end(
    output: &mut impl Write,
    consecutive: Option<u64>,
) -> io::Result<()> {
    match consecutive {
        Some(frames) => write!(output, " ],\n  \"{CONSECUTIVE_FRAMES}\" : {frames}\n}}"),
        None => output.write_all(b" ]\n}"),
    }
}

/// Writes the fields in `order` first, then the rest as they came.
fn write_fields(
    output: &mut impl Write,
    fields: &Map<String, Value>,
    order: &[&str],
    indent: &str,
) -> io::Result<()> {
    let known = order.iter().filter_map(|&name| fields.get_key_value(name));
    let others = fields
        .iter()
        .filter(|(name, _)| !order.contains(&name.as_str()));
    for (n, (name, value)) in known.chain(others).enumerate() {
        write!(output, "{}\n{indent}", if n == 0 { "" } else { "," })?;
        serde_json::to_writer(&mut *output, name)?;
        write!(output, " : {value}")?;
    }
    Ok(())
}
