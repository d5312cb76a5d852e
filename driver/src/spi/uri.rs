//! A device and its options as text, which the command line and the C interface share.

use std::num::NonZeroU32;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;

use super::{Line, Options};

/// A rate outside this is a slip, such as a missing unit.
const SCK_HZ: RangeInclusive<f64> = 100e3..=100e6;

/// What follows `spi:` in a device URI: `PATH`, or `PATH?sck=25M&req_n=25&chunk=64`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Uri {
    /// The spidev device.
    pub path: PathBuf,
    /// How to drive it.
    pub options: Options,
}

impl FromStr for Uri {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (path, query) = text.split_once('?').unwrap_or((text, ""));
        if path.is_empty() {
            return Err("spi: needs a device, such as spi:/dev/spidev0.0".into());
        }
        let mut options = Options::default();
        // A comma needs no quotes in a shell.
        for option in query.split(['&', ',']).filter(|option| !option.is_empty()) {
            match option.split_once('=') {
                Some(("sck", value)) => {
                    options.sck_hz = rate(value).ok_or("sck is a rate from 100k to 100M")?;
                }
                Some(("req_n", value)) => {
                    let line = line(value).ok_or("req_n is a GPIO number, or LABEL:LINE")?;
                    options.req_n = Some(line);
                }
                Some(("chunk", value)) => {
                    let octets = value.parse().map_err(|_| "chunk is a count of octets")?;
                    options.chunk_octets = Some(octets);
                }
                _ => return Err(format!("{option} is not sck=, req_n= or chunk=")),
            }
        }
        Ok(Self {
            path: path.into(),
            options,
        })
    }
}

/// `12500000`, `500k`, `12.5M` or `12.5MHz`.
fn rate(text: &str) -> Option<NonZeroU32> {
    let text = text.to_ascii_lowercase();
    let text = text.trim_end_matches("hz");
    let (number, unit) = [("m", 1e6), ("k", 1e3), ("", 1.0)]
        .into_iter()
        .find_map(|(suffix, unit)| Some((text.strip_suffix(suffix)?, unit)))?;
    let hz = Some(number.parse::<f64>().ok()? * unit).filter(|hz| SCK_HZ.contains(hz))?;
    NonZeroU32::new(hz.round() as u32)
}

/// `25`, `GPIO25` or `LABEL:25`.
fn line(text: &str) -> Option<Line> {
    Some(match text.rsplit_once(':') {
        Some((label, number)) => Line::on_chip(label, number.parse().ok()?),
        None => {
            let text = text.to_ascii_lowercase();
            Line::header(text.trim_start_matches("gpio").parse().ok()?)
        }
    })
}
