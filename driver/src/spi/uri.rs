//! A device and its options as text, which the command line and the C interface share.

use std::fmt;
use std::num::NonZeroU32;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;

use super::{Line, Options};
use crate::MisoEdge;

/// A rate outside this is a slip, such as a missing unit.
const SCK_HZ: RangeInclusive<f64> = 100e3..=100e6;

/// What follows `spi:` in a device URI: `PATH`, or `PATH?sck=25M&miso=rising&req_n=25&chunk=64`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Uri {
    /// The spidev device.
    pub path: PathBuf,
    /// How to drive the link on that device.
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
                Some(("miso", "falling")) => options.miso_edge = MisoEdge::Falling,
                Some(("miso", "rising")) => options.miso_edge = MisoEdge::Rising,
                Some(("miso", _)) => return Err("miso is falling or rising".into()),
                _ => return Err(format!("{option} is not sck=, req_n= or chunk=, nor miso=")),
            }
        }
        Ok(Self {
            path: path.into(),
            options,
        })
    }
}

/// The form that [`FromStr`] reads, with commas, which a shell leaves alone.
impl fmt::Display for Uri {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (path, options) = (self.path.display(), &self.options);
        write!(f, "{path}?sck={}M", f64::from(options.sck_hz.get()) / 1e6)?;
        if options.miso_edge != MisoEdge::default() {
            write!(f, ",miso={}", options.miso_edge.name())?;
        }
        if let Some(line) = &options.req_n {
            write!(f, ",req_n={line}")?;
        }
        (options.chunk_octets).map_or(Ok(()), |octets| write!(f, ",chunk={octets}"))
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

#[test]
fn an_address_is_written_as_it_is_read() {
    for text in [
        "/dev/spidev0.0?sck=12.5M",
        "/dev/spidev0.1?sck=41.667M,miso=rising,req_n=25",
        "spi?sck=0.1M,req_n=pinctrl-rp1:7,chunk=64",
    ] {
        assert_eq!(text.parse::<Uri>().unwrap().to_string(), text);
    }
    let error = "spi?miso=early".parse::<Uri>().unwrap_err();
    assert_eq!(error, "miso is falling or rising");
}
