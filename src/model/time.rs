//! Points in time, and the clock that tests can move.

use std::ops::{Add, Sub};
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};
use time::format_description::well_known::Rfc3339;
use time::macros::format_description;
use time::{Date, OffsetDateTime};

pub const MINUTE: Duration = Duration::from_secs(60);

pub const HOUR: Duration = Duration::from_secs(3600);

pub const DAY: Duration = Duration::from_secs(86_400);

/// Seconds since the Unix epoch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Timestamp(pub i64);

impl Timestamp {
    /// Returns the time that has passed since `earlier`, or zero if that is in fact later.
    pub fn since(self, earlier: Timestamp) -> Duration {
        Duration::from_secs(u64::try_from(self.0 - earlier.0).unwrap_or(0))
    }

    /// Counts the whole days since the Unix epoch, in UTC.
    pub fn day_number(self) -> i64 {
        self.0.div_euclid(DAY.as_secs().cast_signed())
    }

    /// The last second of a `YYYY-MM-DD` day in UTC, so that "until 31 May" includes that day.
    pub fn end_of_day(text: &str) -> Option<Self> {
        let date = Date::parse(text.trim(), format_description!("[year]-[month]-[day]")).ok()?;
        let last_second = date.with_hms(23, 59, 59).ok()?.assume_utc();
        Some(Self(last_second.unix_timestamp()))
    }

    pub fn from_rfc3339(text: &str) -> Option<Self> {
        let time = OffsetDateTime::parse(text, &Rfc3339).ok()?;
        Some(Self(time.unix_timestamp()))
    }

    pub fn date(&self) -> String {
        let format = format_description!("[day padding:none] [month repr:short] [year]");
        self.utc().format(format).unwrap_or_default()
    }

    pub fn date_time(&self) -> String {
        let utc = self.utc();
        format!("{}, {:02}:{:02} UTC", self.date(), utc.hour(), utc.minute())
    }

    pub fn rfc3339(&self) -> String {
        self.utc().format(&Rfc3339).unwrap_or_default()
    }

    fn utc(self) -> OffsetDateTime {
        OffsetDateTime::from_unix_timestamp(self.0).unwrap_or(OffsetDateTime::UNIX_EPOCH)
    }
}

impl Add<Duration> for Timestamp {
    type Output = Self;

    fn add(self, span: Duration) -> Self {
        Self(self.0.saturating_add(i64::try_from(span.as_secs()).unwrap_or(i64::MAX)))
    }
}

impl Sub<Duration> for Timestamp {
    type Output = Self;

    fn sub(self, span: Duration) -> Self {
        Self(self.0.saturating_sub_unsigned(span.as_secs()))
    }
}

/// The one source of wall-clock time. Clones share an offset, which only tests move.
#[derive(Clone, Default)]
pub struct Clock {
    offset_ms: Arc<AtomicI64>,
    /// Only tests stop the clock. The offset is then the time since the Unix epoch.
    is_stopped: bool,
}

impl Clock {
    /// A clock that only `set` and `advance` move.
    #[cfg(any(test, feature = "testing"))]
    pub fn stopped_at(time: Timestamp) -> Self {
        Self { offset_ms: Arc::new(AtomicI64::new(time.0 * 1000)), is_stopped: true }
    }

    pub fn now(&self) -> Timestamp {
        Timestamp(self.millis() / 1000)
    }

    pub fn millis(&self) -> i64 {
        let offset = self.offset_ms.load(Ordering::Relaxed);
        if self.is_stopped {
            return offset;
        }
        #[expect(clippy::disallowed_methods, reason = "this is the clock")]
        let real = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        real.as_millis() as i64 + offset
    }

    /// Moves the clock to this time. Unless it is stopped, it runs on from there.
    #[cfg(any(test, feature = "testing"))]
    pub fn set(&self, time: Timestamp) {
        self.offset_ms.fetch_add(time.0 * 1000 - self.millis(), Ordering::Relaxed);
    }

    #[cfg(any(test, feature = "testing"))]
    pub fn advance(&self, span: Duration) {
        self.offset_ms.fetch_add(span.as_millis() as i64, Ordering::Relaxed);
    }
}
