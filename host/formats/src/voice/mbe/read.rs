//! Reads an `.mbe`: once for the header, and again for the frames.

use std::io::{Read, Seek};

use p25scm_p25::{Air, KeyId, MiError, Vocoder, fec::AirFrame};
use serde::de::IgnoredAny;
use serde_json::{Map, Value};

use super::{
    ALGORITHM, HALF_RATE, KEY_ID, MI, protocol,
    scan::{Budget, Fault, Scanner},
};
use crate::voice::{
    Encryption, Error, Header, Record, error::EMPTY, format::Opened, record::algid_from_air,
};

/// Octets of JSON in all the fields beside `frames`.
const MAX_HEADER: usize = 64 * 1024;
/// Octets of JSON in one frame. SDRTrunk writes up to about 220.
const MAX_FRAME: usize = 2 * 1024;

type Fields = Map<String, Value>;

pub(in crate::voice) struct Reader<R> {
    scanner: Scanner<R>,
    air: Air,
}

impl<R: Read + Seek> Reader<R> {
    /// Opens an `.mbe`. If `salvages` is set, a file that breaks off is read up to its last whole
    /// frame.
    pub(in crate::voice) fn open(mut input: R, salvages: bool) -> Result<(Self, Opened), Error> {
        input.rewind().map_err(Error::Read)?;
        let mut scanner = Scanner::new(&mut input);
        let (mut envelope, mut frames) = (Envelope::open(&mut scanner)?, 0);
        let is_cut = match survey(&mut scanner, &mut envelope, &mut frames) {
            Ok(()) => false,
            Err(Error::Header(_) | Error::Frame { .. })
                if salvages && frames > 0 && envelope.fields.contains_key("protocol") =>
            {
                true
            }
            Err(error) => return Err(error),
        };
        let header = header(envelope.fields)?;

        input.rewind().map_err(Error::Read)?;
        let mut scanner = Scanner::new(input);
        Envelope::open(&mut scanner)?;
        let air = header.air();
        Ok((
            Self { scanner, air },
            Opened {
                header,
                frames,
                is_cut,
            },
        ))
    }
}

impl<R: Read> Reader<R> {
    /// The next frame, which follows `before` others.
    pub(in crate::voice) fn read(&mut self, before: u64) -> Result<Record, Error> {
        let frame = before + 1;
        let value = (self.scanner.next_item(before == 0, b']'))
            .and_then(|_| self.scanner.value(&mut Budget::new(MAX_FRAME)))
            .map_err(|fault| in_frame(frame, fault))?;
        record(self.air, value).map_err(|cause| Error::Frame { frame, cause })
    }
}

/// Checks the JSON from the first frame on. Counts the `frames`, and collects the fields after them.
fn survey(
    scanner: &mut Scanner<impl Read>,
    envelope: &mut Envelope,
    frames: &mut u64,
) -> Result<(), Error> {
    let mut skip_frame = |first| {
        let more = scanner.next_item(first, b']')?;
        if more {
            scanner.value::<IgnoredAny>(&mut Budget::new(MAX_FRAME))?;
        }
        Ok(more)
    };
    while skip_frame(*frames == 0).map_err(|fault| in_frame(*frames + 1, fault))? {
        *frames += 1;
    }

    let after = |fault| in_header(&format!("after frame {frames}"), fault);
    if envelope.read_to_frames(scanner, false).map_err(after)? {
        return Err(Error::Header("the file has \"frames\" twice".into()));
    }
    if scanner.peek().map_err(after)?.is_some() {
        return Err(after(Fault::Syntax(
            "text follows the end of the call".into(),
        )));
    }
    Ok(())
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
    let air = (Air::ALL.iter().copied())
        .find(|&air| name.trim().eq_ignore_ascii_case(protocol(air)))
        .ok_or_else(|| unsupported(&name))?;
    if air == Air::Nxdn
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
        encrypted,
        fields: Some(fields),
        ..Header::on_air(air)
    })
}

fn record(air: Air, value: Value) -> Result<Record, String> {
    let Value::Object(mut fields) = value else {
        return Err("not a JSON object".into());
    };
    let Some(Value::String(digits)) = take(&mut fields, "hex") else {
        return Err("it has no \"hex\" string".into());
    };
    let received = (hex::decode(digits.trim()).ok())
        .and_then(|octets| AirFrame::new(air.vocoder(), &octets))
        .ok_or_else(|| {
            let needed = 2 * AirFrame::octets_for(air.vocoder());
            match digits.trim().chars().count() {
                found if found == needed => "\"hex\" has a character that is no hex digit".into(),
                found => format!("\"hex\" has {found} digits, and {air} needs {needed}"),
            }
        })?;
    let decoded = received.decode();
    let mut errors = [0; 18];
    let sent = AirFrame::encode(&decoded.frame);
    for (error, (received, sent)) in errors
        .iter_mut()
        .zip(received.octets().iter().zip(sent.octets()))
    {
        *error = received ^ sent;
    }
    Ok(Record {
        frame: decoded.frame,
        time: integer(&mut fields, "time", "of milliseconds")?,
        encryption: encryption(air, &mut fields)?,
        corrected: decoded.corrected,
        beyond_repair: decoded.beyond_repair || decoded.corrected >= ruinous_errors(air.vocoder()),
        errors,
        fields,
    })
}

/// Golay and Hamming words decode to something whatever they hold. Random bits show about 14 errors
/// in an IMBE frame and 6 in an AMBE+2 frame, so counts near those mean that the frame is lost.
fn ruinous_errors(vocoder: Vocoder) -> u8 {
    match vocoder {
        Vocoder::Imbe => 10,
        Vocoder::Ambe => 6,
    }
}

fn encryption(air: Air, fields: &mut Fields) -> Result<Option<Encryption>, String> {
    let mut tag = Encryption {
        algid: integer(fields, ALGORITHM, "from 0 to 255")?.map(|n| algid_from_air(air, n)),
        kid: integer(fields, KEY_ID, "from 0 to 65535")?.map(KeyId),
        ..Encryption::default()
    };
    if let Some(value) = take(fields, MI) {
        let text = value.as_str().map(str::trim);
        match text.map_or(Err(MiError::Syntax), |text| air.parse_mi(text)) {
            Ok(mi) => tag.mi = Some(mi),
            Err(MiError::Zero) => tag.zero_mi = true,
            Err(_) if text == Some("") => {}
            Err(_) if air == Air::Nxdn && text.map(str::len) == Some(6) => {
                return Err("the short IV of NXDN Type-D trunking is not supported".into());
            }
            Err(_) if air == Air::Dmr => {
                return Err(format!(
                    "\"{MI}\": an MI of DMR is 8 hex digits; other kinds of privacy are not supported"
                ));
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
