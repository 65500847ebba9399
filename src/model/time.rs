//! Instants, at the microsecond precision that PostgreSQL keeps.

use std::{
    fmt,
    str::FromStr,
    time::{SystemTime, UNIX_EPOCH},
};

use jiff::{SignedDuration, civil, fmt::temporal::Pieces};

use super::Invalid;

/// Microseconds since 1970 in UTC. Unlike `jiff::Timestamp` it reaches 9999-12-31, which people
/// write for "never".
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(i64);

const EPOCH: civil::DateTime = civil::datetime(1970, 1, 1, 0, 0, 0, 0);
/// The years 1 to 9999.
const RANGE: std::ops::Range<i64> = -62_135_596_800_000_000..253_402_300_800_000_000;

impl Timestamp {
    /// Later than every instant: when something without `expires` expires.
    pub const NEVER: Self = Self(i64::MAX);

    pub fn from_micros(micros: i64) -> Result<Self, Invalid> {
        if RANGE.contains(&micros) {
            Ok(Self(micros))
        } else {
            Err(Invalid::new(&micros.to_string(), "a time", "the years run from 1 to 9999"))
        }
    }

    pub fn micros(self) -> i64 {
        self.0
    }
}

impl From<SystemTime> for Timestamp {
    /// A clock set before 1970 is broken, so everything that can expire counts as expired.
    fn from(time: SystemTime) -> Self {
        let micros = time.duration_since(UNIX_EPOCH).ok().map(|since| since.as_micros());
        Self(micros.and_then(|micros| i64::try_from(micros).ok()).unwrap_or(RANGE.end))
    }
}

impl FromStr for Timestamp {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let refuse = |why: &str| Invalid::new(text, "a time", why);
        let pieces = Pieces::parse(text).map_err(|_| {
            refuse("write the year first, as in 2030-01-31 or 2030-01-31T17:00:00Z")
        })?;
        let offset = match (pieces.time(), pieces.to_numeric_offset()) {
            (_, Some(offset)) => offset.seconds(),
            (None, None) if pieces.time_zone_annotation().is_none() => 0,
            _ => return Err(refuse("its time zone is ambiguous; end it with Z or as in +02:00")),
        };
        let local = pieces.date().to_datetime(pieces.time().unwrap_or_default());
        let since = local.duration_since(EPOCH) - SignedDuration::from_secs(offset.into());
        i64::try_from(since.as_nanos().div_euclid(1_000))
            .ok()
            .and_then(|micros| Self::from_micros(micros).ok())
            .ok_or_else(|| refuse("the years run from 1 to 9999, in UTC"))
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match EPOCH.checked_add(SignedDuration::from_micros(self.0)) {
            Ok(time) => write!(f, "{time}Z"),
            Err(_) => f.write_str("never"),
        }
    }
}

impl serde::Serialize for Timestamp {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
