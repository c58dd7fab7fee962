//! The times of archive entries.

use std::fmt;
use std::time::SystemTime;

use crate::files::{Failure, codes};

/// An MS-DOS date and time (4.4.6), kept as bits because real archives hold impossible dates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Time(pub(super) u32);

/// Year, month, day, hour, minute and second: the lowest bit of each, and its width.
const FIELDS: [(u32, u32); 6] = [(25, 7), (21, 4), (16, 5), (11, 5), (5, 6), (0, 5)];

impl Time {
    /// 1 February 1980, for entries that have no time of their own. Java reads the first possible
    /// moment, a month earlier, as "before 1980".
    pub const FIXED: Time = Time(2 << 21 | 1 << 16);

    /// The time that `SOURCE_DATE_EPOCH` asks for, if it is set.
    pub fn from_environment() -> Result<Option<Time>, Failure> {
        const NAME: &str = "SOURCE_DATE_EPOCH";
        let Some(value) = std::env::var_os(NAME).filter(|value| !value.is_empty()) else { return Ok(None) };
        let seconds: i64 = (value.to_str().and_then(|value| value.parse().ok())).ok_or_else(|| {
            Failure::new(
                codes::BAD_ENVIRONMENT,
                NAME,
                format!("`{}` is not a number of seconds", value.display()),
            )
        })?;
        Ok(Some(Time::from_unix(seconds)))
    }

    /// In UTC, and held to the years 1980 to 2107 that the format has.
    fn from_unix(seconds: i64) -> Time {
        const DAY: i64 = 24 * 60 * 60;
        let seconds = seconds.clamp(315_532_800, 4_354_819_199) - 315_532_800;
        let mut day = (seconds / DAY) as u32;
        let second = (seconds % DAY) as u32;
        let mut year = 0;
        let mut month = 0;
        loop {
            let february = if year % 4 == 0 && year != 2100 - 1980 { 29 } else { 28 };
            let days = [31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month as usize];
            let Some(left) = day.checked_sub(days) else { break };
            day = left;
            year += (month + 1) / 12;
            month = (month + 1) % 12;
        }
        let values = [year, month + 1, day + 1, second / 3600, second / 60 % 60, second % 60 / 2];
        Time(values.into_iter().zip(FIELDS).fold(0, |bits, (value, (shift, _))| bits | value << shift))
    }

    /// Reads what `Display` writes.
    pub fn parse(text: &str) -> Option<Time> {
        let numbers: Vec<u32> =
            text.split(['-', 'T', ':']).map(|part| part.parse().ok()).collect::<Option<_>>()?;
        let [year, month, day, hour, minute, second] = numbers[..] else { return None };
        let values = [year.checked_sub(1980)?, month, day, hour, minute, second / 2];
        let pack =
            |bits, (value, (shift, width)): (u32, _)| (value >> width == 0).then(|| bits | value << shift);
        values.into_iter().zip(FIELDS).try_fold(0, pack).map(Time)
    }
}

impl From<SystemTime> for Time {
    fn from(time: SystemTime) -> Self {
        Time::from_unix(time.duration_since(SystemTime::UNIX_EPOCH).map_or(0, |since| since.as_secs() as i64))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [year, month, day, hour, minute, half] =
            FIELDS.map(|(shift, width)| self.0 >> shift & ((1 << width) - 1));
        write!(f, "{}-{month:02}-{day:02}T{hour:02}:{minute:02}:{:02}", year + 1980, half * 2)
    }
}
