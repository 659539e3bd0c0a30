//! The club's time zone, in which days begin and end, and in which pages and mails show times.

use std::str::FromStr;

use jiff::civil::{Date, DateTime, Time};
use jiff::tz;

use super::time::Timestamp;

const LAST_SECOND: Time = Time::constant(23, 59, 59, 0);

/// UTC, unless the settings name another. The zones' rules are compiled into the binary, so that
/// instances agree whatever their machines have installed.
#[derive(Clone, Debug)]
pub struct TimeZone(tz::TimeZone);

impl Default for TimeZone {
    fn default() -> Self {
        Self(tz::TimeZone::UTC)
    }
}

impl FromStr for TimeZone {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let unknown = |_| format!("“{name}” is not the name of a time zone, such as Europe/Prague");
        tz::TimeZone::get(name.trim()).map(Self).map_err(unknown)
    }
}

impl TimeZone {
    pub fn name(&self) -> &str {
        self.0.iana_name().unwrap_or("UTC")
    }

    /// Returns UTC, `current`, and the zones that are named after a city. The rest are old aliases.
    pub fn names_to_offer(current: &Self) -> Vec<String> {
        const REGIONS: [&str; 8] =
            ["Africa", "America", "Asia", "Atlantic", "Australia", "Europe", "Indian", "Pacific"];
        let is_city =
            |name: &str| name.split_once('/').is_some_and(|(region, _)| REGIONS.contains(&region));
        let mut names: Vec<String> = tz::db().available().map(|name| name.to_string()).collect();
        names.retain(|name| name != "UTC" && (is_city(name) || name == current.name()));
        names.sort();
        names.insert(0, "UTC".into());
        names
    }

    /// Returns the first second of a `YYYY-MM-DD` day.
    pub fn start_of_day(&self, typed: &str) -> Option<Timestamp> {
        self.start_of(parse_day(typed)?)
    }

    /// Returns the last second of a `YYYY-MM-DD` day, so that "until 31 May" includes that day.
    pub fn end_of_day(&self, typed: &str) -> Option<Timestamp> {
        let day = parse_day(typed)?;
        // People type 9999-12-31 for "never", which is past the last time that zones have rules for.
        let Some(next_day) = day.tomorrow().ok().and_then(|next| self.start_of(next)) else {
            return Timestamp::end_of_day(typed);
        };
        Some(Timestamp(next_day.0 - 1))
    }

    /// Returns the day as people read it: "31 May 2027".
    pub fn date(&self, time: Timestamp) -> String {
        self.day_of(time).strftime("%-d %b %Y").to_string()
    }

    /// Returns the day as a date field takes it: "2027-05-31".
    pub fn typed_date(&self, time: Timestamp) -> String {
        self.day_of(time).to_string()
    }

    /// Returns a moment as people read it: "31 May 2027, 18:30 CEST".
    pub fn date_time(&self, time: Timestamp) -> String {
        exact(time).to_zoned_datetime(self.0.clone()).strftime("%-d %b %Y, %H:%M %Z").to_string()
    }

    /// Returns the two halves of `date_time`: "31 May 2027" and "18:30 CEST".
    pub fn date_and_clock(&self, time: Timestamp) -> (String, String) {
        let local = exact(time).to_zoned_datetime(self.0.clone());
        (local.strftime("%-d %b %Y").to_string(), local.strftime("%H:%M %Z").to_string())
    }

    fn start_of(&self, day: Date) -> Option<Timestamp> {
        // Where the clocks skip midnight, this gives the first time that the day has.
        let start = day.to_zoned_datetime(self.0.clone()).ok()?;
        Some(Timestamp(start.timestamp().as_second()))
    }

    fn day_of(&self, time: Timestamp) -> Date {
        if time.0 > jiff::Timestamp::MAX.as_second() {
            return Date::MAX;
        }
        // A last day that was stored before the club chose its zone ends by UTC, and keeps its date.
        let in_utc = civil(&tz::TimeZone::UTC, time);
        if in_utc.time() == LAST_SECOND {
            return in_utc.date();
        }
        civil(&self.0, time).date()
    }
}

fn exact(time: Timestamp) -> jiff::Timestamp {
    jiff::Timestamp::from_second(time.0).unwrap_or(jiff::Timestamp::MAX)
}

fn civil(zone: &tz::TimeZone, time: Timestamp) -> DateTime {
    zone.to_datetime(exact(time))
}

fn parse_day(typed: &str) -> Option<Date> {
    let typed = typed.trim();
    // The parser would also take "27-5-1", as a day in the year 27.
    let is_whole = typed.len() == "YYYY-MM-DD".len();
    Date::strptime("%Y-%m-%d", typed).ok().filter(|_| is_whole)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::property_config;

    const ZONES: [&str; 6] = [
        "UTC",
        "Europe/Prague",
        "Asia/Kolkata",
        "America/Santiago",
        "Pacific/Kiritimati",
        "Pacific/Pago_Pago",
    ];

    fn zone(name: &str) -> TimeZone {
        name.parse().unwrap()
    }

    #[test]
    fn a_day_ends_at_the_clubs_midnight() {
        let end = zone("Europe/Prague").end_of_day("2027-05-31").unwrap();
        assert_eq!(end.rfc3339(), "2027-05-31T21:59:59Z");
        assert_eq!(zone("Europe/Prague").date_time(end), "31 May 2027, 23:59 CEST");
    }

    #[test]
    fn a_last_day_from_before_the_zone_was_set_keeps_its_date() {
        let end = TimeZone::default().end_of_day("2027-05-31").unwrap();
        assert_eq!(zone("Asia/Kolkata").date(end), "31 May 2027");
    }

    #[test]
    fn the_last_day_of_the_calendar_is_a_day_too() {
        let end = zone("Asia/Kolkata").end_of_day("9999-12-31").unwrap();
        assert_eq!(zone("Asia/Kolkata").typed_date(end), "9999-12-31");
    }

    #[test]
    fn what_is_no_day_or_no_zone_is_refused() {
        for typed in ["", "27-5-1", "2027-02-30", "31.05.2027", "2027-05-31T10:00"] {
            assert_eq!(TimeZone::default().start_of_day(typed), None, "{typed}");
        }
        assert!("Prague".parse::<TimeZone>().unwrap_err().contains("Europe/Prague"));
    }

    proptest! {
        #![proptest_config(property_config())]

        #[test]
        fn both_ends_of_a_day_read_as_that_day(
            name in prop::sample::select(&ZONES[..]),
            (year, month, day) in (2020..2060, 1..=12, 1..=28),
        ) {
            let zone = zone(name);
            let typed = format!("{year}-{month:02}-{day:02}");
            let end = zone.end_of_day(&typed).unwrap();
            prop_assert_eq!(&zone.typed_date(zone.start_of_day(&typed).unwrap()), &typed);
            prop_assert_eq!(&zone.typed_date(end), &typed);
            prop_assert_ne!(&zone.typed_date(Timestamp(end.0 + 1)), &typed);
        }
    }
}
