//! Times as they are typed. A time without an offset is in UTC, like every time that is shown.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;

use crate::DAY;
use crate::error::{Error, Result};

/// Reads a moment, or a date as the start of that day: `2027-01-05`, `2027-01-05 03:00` or
/// `2027-01-05T03:00-09:00`.
pub fn parse_start(text: &str) -> Result<i64> {
    let text = text.trim();
    let in_utc = |_| Offset::UTC.to_timestamp(text.parse::<DateTime>()?);
    let time = text.parse::<Timestamp>().or_else(in_utc);
    time.map(Timestamp::as_second).map_err(|_| Error::Invalid(
        "expected a date such as 2027-01-05, or a time such as \"2027-01-05 03:00\" (UTC) or 2027-01-05T03:00-09:00".into(),
    ))
}

/// Reads the end of a span of time, and returns the first second after it. A date stands for the
/// whole of that day.
pub fn parse_end(text: &str) -> Result<i64> {
    let is_day = !text.contains(':') && text.trim().parse::<Date>().is_ok();
    Ok(parse_start(text)? + if is_day { DAY } else { 1 })
}
