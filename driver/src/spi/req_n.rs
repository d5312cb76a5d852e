//! The `req_n` wire, on a GPIO character device.

use std::path::PathBuf;
use std::time::Duration;
use std::{fmt, io};

use gpiocdev::line::{Bias, EdgeDetection, Value};
use gpiocdev::{Chip, Request};

use super::OpenError;

/// The chip behind the header on a Pi 5, a Pi 4, and those before. Its number changes between
/// kernels; its label does not.
const HEADER_LABELS: [&str; 3] = ["pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835"];

/// A GPIO line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Line {
    label: Option<String>,
    number: u32,
}

impl Line {
    /// A line of a Raspberry Pi's header: 25 is GPIO25, on pin 22.
    pub fn header(number: u32) -> Self {
        Self {
            label: None,
            number,
        }
    }

    /// A line of the chip with this label, as `gpiodetect` shows it.
    pub fn on_chip(label: &str, number: u32) -> Self {
        Self {
            label: Some(label.into()),
            number,
        }
    }

    fn chip(&self) -> Result<PathBuf, OpenError> {
        let wanted = match &self.label {
            Some(label) => &[label.as_str()][..],
            None => &HEADER_LABELS,
        };
        let (mut found, mut forbidden) = (Vec::new(), None);
        for path in gpiocdev::chip::chips().map_err(|error| self.failed(error))? {
            match Chip::from_path(&path).and_then(|chip| chip.info()) {
                Ok(info) if wanted.contains(&info.label.as_str()) => return Ok(path),
                Ok(info) => found.push(info.label),
                Err(gpiocdev::Error::Os(errno)) if errno.0 == libc::EACCES => {
                    forbidden = Some(path);
                }
                Err(_) => {}
            }
        }
        Err(match forbidden {
            Some(path) => OpenError::Permission {
                path,
                group: "gpio",
            },
            None => OpenError::NoChip {
                wanted: wanted.join(" or "),
                found,
            },
        })
    }

    fn failed(&self, error: gpiocdev::Error) -> OpenError {
        OpenError::Line {
            line: self.number,
            cause: io::Error::other(error),
        }
    }
}

/// `25` or `LABEL:25`, as in a device address.
impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.label {
            Some(label) => write!(f, "{label}:{}", self.number),
            None => write!(f, "{}", self.number),
        }
    }
}

#[derive(Debug)]
pub struct ReqN(Request);

impl ReqN {
    /// Takes the line as an input with a pull-up, so that a loose wire reads as "no reply".
    pub fn request(line: &Line) -> Result<Self, OpenError> {
        Request::builder()
            .on_chip(line.chip()?)
            .with_consumer("p25scm")
            .with_line(line.number)
            .as_input()
            .with_bias(Bias::PullUp)
            .with_edge_detection(EdgeDetection::FallingEdge)
            .request()
            .map(Self)
            .map_err(|error| line.failed(error))
    }

    pub fn is_low(&self) -> io::Result<bool> {
        Ok(self.0.lone_value().map_err(io::Error::other)? == Value::Inactive)
    }

    /// Waits until `req_n` is low, or for `timeout`. A signal or an old edge may end the wait early.
    pub fn wait_until_low(&self, timeout: Duration) -> io::Result<()> {
        if !self.is_low()? && self.0.wait_edge_event(timeout).unwrap_or(false) {
            self.0.read_edge_event().map_err(io::Error::other)?;
        }
        Ok(())
    }
}
