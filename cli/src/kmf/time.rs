//! Times as they are typed. A time without an offset is in UTC, like every time that is shown.

use anyhow::Result;
use jiff::Unit;
use jiff::civil::Time;
use p25scm_kmf::DAY;
pub use p25scm_kmf::{parse_end as end, parse_start as start};

/// A moment in the future.
#[derive(Clone, Copy)]
pub enum When {
    At(i64),
    /// The next time that it is so many seconds past midnight, in UTC.
    Next(i64),
}

impl When {
    pub fn parse(text: &str) -> Result<Self> {
        let is_time_of_day = text.trim().chars().all(|c| c.is_ascii_digit() || c == ':');
        match format!("{:0>5}", text.trim()).parse::<Time>() {
            Ok(time) if is_time_of_day => {
                let seconds = time.since((Unit::Second, Time::midnight()))?.get_seconds();
                Ok(Self::Next(seconds))
            }
            _ => Ok(Self::At(start(text)?)),
        }
    }

    pub fn after(self, now: i64) -> i64 {
        match self {
            Self::At(time) => time,
            Self::Next(seconds) => now + (seconds - now).rem_euclid(DAY),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From `date -u -d 2027-01-05 +%s`.
    const JANUARY_5: i64 = 1_799_107_200;

    #[test]
    fn days_times_and_offsets_are_read() {
        for (text, seconds) in [
            ("2027-01-05", 0),
            ("2027-01-05 03:00", 3 * 3600),
            ("2027-01-05T03:00:07Z", 3 * 3600 + 7),
            ("2027-01-05T03:00-09:00", 12 * 3600),
        ] {
            assert_eq!(start(text).unwrap(), JANUARY_5 + seconds, "{text}");
        }
        assert_eq!(end("2027-01-05").unwrap(), JANUARY_5 + DAY);
        assert!(start("05/01/2027").is_err());
        let next = |text| When::parse(text).unwrap().after(JANUARY_5 + 4 * 3600) - JANUARY_5;
        assert_eq!([next("3:00"), next("05:30")], [DAY + 3 * 3600, 19_800]);
    }
}
