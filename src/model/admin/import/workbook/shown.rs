//! What a cell shows. Excel stores a number and a format; a date is a number of days.

use std::collections::HashMap;

use jiff::civil::{Date, DateTime, date};
use ssfmt::ast::{DatePart, FormatPart};
use ssfmt::{DateSystem, FormatOptions, NumberFormat};

use super::fault::Fault;

/// Excel allows about 250 formats, of 255 characters each.
const MAX_FORMATS: usize = 1000;
const MAX_FORMAT_CHARACTERS: usize = 255;

/// Spreadsheets keep 15 digits. From here on, the last ones are no longer those that were typed.
const INEXACT: f64 = 1e15;

/// The days of the year 10000 and later have no date.
const LAST_SERIAL: f64 = 2_958_465.0;

const ISO_DAY: &str = "yyyy-mm-dd";

#[derive(Clone, Debug, Default)]
pub struct Shown {
    pub text: String,
    /// As YYYY-MM-DD, if the cell is a date.
    pub day: Option<String>,
}

impl Shown {
    pub fn text(text: impl Into<String>) -> Self {
        Self { text: text.into(), day: None }
    }

    pub fn boolean(value: bool) -> Self {
        Self::text(if value { "TRUE" } else { "FALSE" })
    }

    pub fn is_blank(&self) -> bool {
        self.text.trim().is_empty()
    }
}

/// The number formats of one workbook, each parsed when it is first used.
pub struct Formats {
    options: FormatOptions,
    /// `None` stands for General.
    parsed: HashMap<u32, Option<NumberFormat>>,
}

impl Formats {
    pub fn new(counts_from_1904: bool) -> Self {
        let date_system =
            if counts_from_1904 { DateSystem::Date1904 } else { DateSystem::Date1900 };
        Self {
            options: FormatOptions { date_system, ..Default::default() },
            parsed: HashMap::new(),
        }
    }

    /// `code` is the workbook's own text for the format `id`, if it has one.
    pub fn show(&mut self, value: f64, id: u32, code: Option<&str>) -> Result<Shown, Fault> {
        if self.parsed.len() > MAX_FORMATS {
            return Err(Fault::TooLarge);
        }
        let format = self.parsed.entry(id).or_insert_with(|| parse(id, code));
        let Some(format) = format.as_ref().filter(|_| value.abs() < INEXACT) else {
            return Ok(Shown::text(general(value)));
        };

        if !format.is_date_format() {
            return Ok(Shown::text(with_all_digits(format.format(value, &self.options), value)));
        }
        // The spreadsheet shows ##### for these.
        if !(0.0..=LAST_SERIAL).contains(&value) {
            return Ok(Shown::text(general(value)));
        }
        let serial = to_the_millisecond(value);
        let day = day_of(serial, self.options.date_system).filter(|_| shows_a_day(format));
        Ok(Shown { text: format.format(serial, &self.options), day })
    }

    /// For the few programs that store a date as ISO 8601 text.
    pub fn serial(&self, iso: &str) -> Option<f64> {
        let moment: DateTime = iso.trim_end_matches('Z').parse().ok()?;
        let epoch = match self.options.date_system {
            DateSystem::Date1900 => date(1899, 12, 30),
            DateSystem::Date1904 => date(1904, 1, 1),
        };
        Some(moment.duration_since(epoch.into()).as_secs_f64() / 86_400.0)
    }
}

/// Like the General format in a column that is wide enough, so that a phone number keeps its digits.
pub fn general(value: f64) -> String {
    if value == 0.0 {
        return "0".into();
    }
    if !(1e-15..INEXACT).contains(&value.abs()) {
        return ssfmt::format_default(value, "0.#####E+00").unwrap_or_default();
    }
    // With all 17 digits, 0.1 + 0.2 would be 0.30000000000000004.
    format!("{value:.14e}").parse().unwrap_or(value).to_string()
}

/// Undoes scientific notation for what may be a phone or student number.
pub fn with_all_digits(shown: String, value: f64) -> String {
    let is_long_and_whole = value.fract() == 0.0 && (1e6..INEXACT).contains(&value.abs());
    if is_long_and_whole && shown.contains("E+") { general(value) } else { shown }
}

/// Returns the day of a date, or of a date and time, in ISO 8601.
pub fn iso_day(iso: &str) -> Option<String> {
    Some(iso.get(..10)?.parse::<Date>().ok()?.to_string())
}

fn parse(id: u32, code: Option<&str>) -> Option<NumberFormat> {
    let code = match (id, code) {
        // These follow the language of the computer that opens the file.
        (14, _) => ISO_DAY,
        (22, _) => "yyyy-mm-dd hh:mm",
        (_, Some(code)) if code.starts_with("[$-F800]") || code.starts_with("[$-x-sysdate]") => {
            ISO_DAY
        }
        (_, Some(code)) if !code.eq_ignore_ascii_case("General") => code,
        _ => built_in(id)?,
    };
    // As in `[Red]General`. ssfmt panics on this if it begins with a letter such as é.
    let is_general =
        code.split_once(']').is_some_and(|(_, rest)| rest.trim().eq_ignore_ascii_case("General"));
    if is_general || code == "@" || code.chars().count() > MAX_FORMAT_CHARACTERS {
        return None;
    }
    let format = NumberFormat::parse(code).ok()?;
    // Ten decimals of a second overflow in ssfmt. Excel allows three.
    let is_too_fine =
        parts(&format).any(|part| matches!(part, FormatPart::DatePart(DatePart::SubSecond(10..))));
    (!is_too_fine).then_some(format)
}

fn built_in(id: u32) -> Option<&'static str> {
    match id {
        0 => None,
        // Money, in a currency that the file does not name.
        5 | 6 | 41 | 42 => Some("#,##0"),
        7 | 8 | 43 | 44 => Some("#,##0.00"),
        // East Asian and Thai times and dates.
        32 | 33 | 75 | 76 => Some("h:mm:ss"),
        27..=31 | 34..=36 | 50..=58 | 71..=74 | 77 | 81 => Some(ISO_DAY),
        _ => ssfmt::format_code_from_id(id),
    }
}

/// Whether it is more than a time of day.
fn shows_a_day(format: &NumberFormat) -> bool {
    parts(format).any(is_of_the_calendar)
}

fn parts(format: &NumberFormat) -> impl Iterator<Item = &FormatPart> {
    format.sections().iter().flat_map(|section| &section.parts)
}

fn is_of_the_calendar(part: &FormatPart) -> bool {
    use DatePart::{Hour, Hour2, Minute, Minute2, Second, Second2, SubSecond};
    let FormatPart::DatePart(part) = part else { return false };
    !matches!(part, Hour | Hour2 | Minute | Minute2 | Second | Second2 | SubSecond(_))
}

/// A calculated date can fall a hair short of midnight, and would be taken for the day before.
fn to_the_millisecond(serial: f64) -> f64 {
    const PER_DAY: f64 = 86_400_000.0;
    (serial * PER_DAY).round() / PER_DAY
}

fn day_of(serial: f64, system: DateSystem) -> Option<String> {
    let (year, month, day) = ssfmt::date_serial::serial_to_date(serial, system)?;
    // Checked, because Excel has a 29 February 1900.
    iso_day(&format!("{year:04}-{month:02}-{day:02}"))
}
