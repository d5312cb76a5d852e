//! Reads an `.mbe`: once for the header, and again for the frames.

use std::io::{Read, Seek};

use p25scm_p25::{KeyId, Layout, Mi, MiError, fec::AirFrame};
use serde::de::IgnoredAny;
use serde_json::{Map, Value};

use super::{
    ALGORITHM, HALF_RATE, KEY_ID, MI, protocol,
    scan::{Budget, Fault, Scanner},
};
use crate::voice::{Encryption, Error, Header, Record, error::EMPTY, record::algid_from_air};

/// Octets of JSON in all the fields beside `frames`.
const MAX_HEADER: usize = 64 * 1024;
/// Octets of JSON in one frame. SDRTrunk writes up to about 220.
const MAX_FRAME: usize = 2 * 1024;

type Fields = Map<String, Value>;

pub(in crate::voice) struct Reader<R> {
    scanner: Scanner<R>,
    layout: Layout,
}

impl<R: Read + Seek> Reader<R> {
    /// Also gives the header and the count of frames.
    pub(in crate::voice) fn open(mut input: R) -> Result<(Self, Header, u64), Error> {
        input.rewind().map_err(Error::Read)?;
        let (fields, frames) = survey(Scanner::new(&mut input))?;
        let header = header(fields)?;

        input.rewind().map_err(Error::Read)?;
        let mut scanner = Scanner::new(input);
        Envelope::open(&mut scanner)?;
        let layout = header.layout;
        Ok((Self { scanner, layout }, header, frames))
    }
}

impl<R: Read> Reader<R> {
    /// The next frame, which follows `before` others.
    pub(in crate::voice) fn read(&mut self, before: u64) -> Result<Record, Error> {
        let frame = before + 1;
        let value = (self.scanner.next_item(before == 0, b']'))
            .and_then(|_| self.scanner.value(&mut Budget::new(MAX_FRAME)))
            .map_err(|fault| in_frame(frame, fault))?;
        record(self.layout, value).map_err(|cause| Error::Frame { frame, cause })
    }
}

/// Checks the JSON of the whole file. Gives the header's fields and the count of frames.
fn survey(mut scanner: Scanner<impl Read>) -> Result<(Fields, u64), Error> {
    let mut envelope = Envelope::open(&mut scanner)?;
    let mut frames = 0;
    let mut skip_frame = |first| {
        let more = scanner.next_item(first, b']')?;
        if more {
            scanner.value::<IgnoredAny>(&mut Budget::new(MAX_FRAME))?;
        }
        Ok(more)
    };
    while skip_frame(frames == 0).map_err(|fault| in_frame(frames + 1, fault))? {
        frames += 1;
    }

    let after = |fault| in_header(&format!("after frame {frames}"), fault);
    if envelope
        .read_to_frames(&mut scanner, false)
        .map_err(after)?
    {
        return Err(Error::Header("the file has \"frames\" twice".into()));
    }
    if scanner.peek().map_err(after)?.is_some() {
        return Err(after(Fault::Syntax(
            "text follows the end of the call".into(),
        )));
    }
    Ok((envelope.fields, frames))
}

/// The fields around `frames`.
struct Envelope {
    fields: Fields,
    budget: Budget,
}

impl Envelope {
    /// Reads from the start of the file to its first frame.
    fn open(scanner: &mut Scanner<impl Read>) -> Result<Self, Error> {
        let refuse = |cause| Err(Error::Header(format!("not an SDRTrunk .mbe file: {cause}")));
        let fail = |fault| in_header("the header", fault);
        if scanner.peek().map_err(fail)?.is_none() {
            return refuse(EMPTY);
        }
        if !scanner.accept(b'{').map_err(fail)? {
            return refuse("it does not start with `{`");
        }
        let mut envelope = Self {
            fields: Map::new(),
            budget: Budget::new(MAX_HEADER),
        };
        if !envelope.read_to_frames(scanner, true).map_err(fail)?
            || !scanner.accept(b'[').map_err(fail)?
        {
            return refuse("it has no \"frames\" array");
        }
        Ok(envelope)
    }

    /// Collects fields up to the value of `frames`; false if the object ends first.
    fn read_to_frames(
        &mut self,
        scanner: &mut Scanner<impl Read>,
        mut first: bool,
    ) -> Result<bool, Fault> {
        while scanner.next_item(std::mem::take(&mut first), b'}')? {
            let name: String = scanner.value(&mut self.budget)?;
            scanner.expect(b':')?;
            if name == "frames" {
                return Ok(true);
            }
            if self
                .fields
                .insert(name, scanner.value(&mut self.budget)?)
                .is_some()
            {
                return Err(Fault::Syntax("a field is given twice".into()));
            }
        }
        Ok(false)
    }
}

fn in_header(place: &str, fault: Fault) -> Error {
    match fault {
        Fault::Io(cause) => Error::Read(cause),
        fault => Error::Header(format!("{place}: {fault}")),
    }
}

fn in_frame(frame: u64, fault: Fault) -> Error {
    match fault {
        Fault::Io(cause) => Error::Read(cause),
        fault => Error::Frame {
            frame,
            cause: fault.to_string(),
        },
    }
}

fn header(mut fields: Fields) -> Result<Header, Error> {
    let unsupported = |name: &str| Error::Protocol(name.escape_debug().take(40).collect());
    let Some(Value::String(name)) = take(&mut fields, "protocol") else {
        return Err(Error::Header("the header names no \"protocol\"".into()));
    };
    let layout = (Layout::ALL.into_iter())
        .find(|&layout| name.trim().eq_ignore_ascii_case(protocol(layout)))
        .ok_or_else(|| unsupported(&name))?;
    if layout == Layout::Nxdn
        && let Some(Value::String(codec)) = fields.get("codec")
        && !codec.trim().eq_ignore_ascii_case(HALF_RATE)
    {
        return Err(unsupported(&format!("NXDN {codec}")));
    }
    let encrypted = match take(&mut fields, "encrypted") {
        None => None,
        Some(Value::Bool(encrypted)) => Some(encrypted),
        Some(_) => return Err(Error::Header("\"encrypted\" must be true or false".into())),
    };
    Ok(Header {
        layout,
        encrypted,
        fields: Some(fields),
    })
}

fn record(layout: Layout, value: Value) -> Result<Record, String> {
    let Value::Object(mut fields) = value else {
        return Err("not a JSON object".into());
    };
    let Some(Value::String(digits)) = take(&mut fields, "hex") else {
        return Err("it has no \"hex\" string".into());
    };
    let air = (hex::decode(digits.trim()).ok())
        .and_then(|octets| AirFrame::new(layout.vocoder(), &octets))
        .ok_or_else(|| {
            let needed = 2 * AirFrame::octets_for(layout.vocoder());
            match digits.trim().chars().count() {
                found if found == needed => "\"hex\" has a character that is no hex digit".into(),
                found => format!("\"hex\" has {found} digits, and {layout} needs {needed}"),
            }
        })?;
    let decoded = air.decode();
    Ok(Record {
        frame: decoded.frame,
        time: integer(&mut fields, "time", "of milliseconds")?,
        encryption: encryption(layout, &mut fields)?,
        corrected: decoded.corrected,
        beyond_repair: decoded.beyond_repair,
        fields,
    })
}

fn encryption(layout: Layout, fields: &mut Fields) -> Result<Option<Encryption>, String> {
    let mut tag = Encryption {
        algid: integer(fields, ALGORITHM, "from 0 to 255")?.map(|n| algid_from_air(layout, n)),
        kid: integer(fields, KEY_ID, "from 0 to 65535")?.map(KeyId),
        ..Encryption::default()
    };
    if let Some(value) = take(fields, MI) {
        let text = value.as_str().map(str::trim);
        match text.map_or(Err(MiError::Syntax), str::parse::<Mi>) {
            Ok(mi) => tag.mi = Some(mi),
            Err(MiError::Zero) => tag.zero_mi = true,
            Err(_) if text == Some("") => {}
            Err(_) if layout == Layout::Nxdn && text.map(str::len) == Some(6) => {
                return Err("the short IV of NXDN Type-D trunking is not supported".into());
            }
            Err(cause) => return Err(format!("\"{MI}\": {cause}")),
        }
    }
    Ok((tag != Encryption::default()).then_some(tag))
}

/// Removes a field. Null counts as absent.
fn take(fields: &mut Fields, name: &str) -> Option<Value> {
    fields.shift_remove(name).filter(|value| !value.is_null())
}

/// Removes a whole number, which a script may have rewritten as a string or with `.0`.
fn integer<T: TryFrom<i64>>(
    fields: &mut Fields,
    name: &str,
    range: &str,
) -> Result<Option<T>, String> {
    let Some(value) = take(fields, name) else {
        return Ok(None);
    };
    let whole = |number: &f64| number.fract() == 0.0 && number.abs() < 2f64.powi(53);
    (value.as_i64())
        .or_else(|| value.as_f64().filter(whole).map(|number| number as i64))
        .or_else(|| value.as_str()?.trim().parse().ok())
        .and_then(|number| number.try_into().ok())
        .map(Some)
        .ok_or_else(|| format!("\"{name}\" must be a whole number {range}"))
}
