//! Dates as a cell has them. Some, such as 01/02/2027, can be read in two ways.

use jiff::civil::Date;

use super::headings::is_among;
use crate::model::users::search::fold;

/// How the names of each month begin, in English, German, French, Spanish and Dutch.
const MONTHS: [&str; 12] = [
    "jan ene",
    "feb fev",
    "mar maa mrt",
    "apr avr abr",
    "may mai mei",
    "jun juin",
    "jul juil",
    "aug aou ago",
    "sep",
    "oct okt",
    "nov",
    "dec dez dic",
];

/// What may stand between the parts of a date, as in "31st of May" and "2027年5月31日".
const FILLERS: &str = "st nd rd th of de er t 年 月 日";

/// A date read with the day before the month, and with the month before the day. Both are the same
/// if only one is possible by its form, as in 2027-02-01 and 1 February 2027.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Readings {
    pub day_first: Option<Date>,
    pub month_first: Option<Date>,
    /// The time of day, if there is one.
    pub seconds: u32,
}

impl Readings {
    pub fn is_date(self) -> bool {
        self.day_first.or(self.month_first).is_some()
    }

    pub fn is_ambiguous(self) -> bool {
        self.day_first.zip(self.month_first).is_some_and(|(one, other)| one != other)
    }

    /// Whether this comes before `other`, in whichever way both are read.
    pub fn is_surely_before(self, other: Self) -> bool {
        let pairs = [self.day_first.zip(other.day_first), self.month_first.zip(other.month_first)];
        let mut pairs = pairs.into_iter().flatten().peekable();
        pairs.peek().is_some()
            && pairs.all(|(own, theirs)| (own, self.seconds) < (theirs, other.seconds))
    }
}

/// Cuts the text into runs of digits and runs of letters.
fn parts(text: &str) -> Vec<String> {
    let chars: Vec<char> = fold(text).chars().take(60).collect();
    let kind = |c: &char| (c.is_ascii_digit(), c.is_alphabetic());
    let runs = chars.chunk_by(|a, b| kind(a) == kind(b)).filter(|run| run[0].is_alphanumeric());
    runs.map(String::from_iter).filter(|part| !is_among(FILLERS, part)).collect()
}

fn month_named(word: &str) -> Option<String> {
    let found =
        MONTHS.iter().position(|names| names.split(' ').any(|name| word.starts_with(name)))?;
    Some((found + 1).to_string())
}

fn date(year: &str, month: &str, day: &str) -> Option<Date> {
    let century = match year.len() {
        2 => 2000,
        4 => 0,
        _ => return None,
    };
    Date::new(century + year.parse::<i16>().ok()?, month.parse().ok()?, day.parse().ok()?).ok()
}

pub(super) fn read(text: &str) -> Readings {
    let parts = parts(text);
    // The name of a weekday may come first.
    let has_weekday = parts.len() > 3
        && parts[0].chars().all(char::is_alphabetic)
        && month_named(&parts[0]).is_none();
    let [first, second, third, time @ ..] = &parts[usize::from(has_weekday)..] else {
        return Readings::default();
    };
    let seconds = seconds(time);
    let only = |date| Readings { day_first: date, month_first: date, seconds };

    if first.len() == 4 && first.chars().all(|c| c.is_ascii_digit()) {
        return only(date(first, &month_named(second).unwrap_or(second.clone()), third));
    }
    if let Some(month) = month_named(first) {
        return only(date(third, &month, second));
    }
    if let Some(month) = month_named(second) {
        return only(date(third, &month, first));
    }
    match text.chars().find(|c| !c.is_alphanumeric() && !c.is_whitespace() && *c != ',') {
        // No country puts the month first between dots.
        Some('.') => only(date(third, second, first)),
        // 27-05-31 may begin with the year.
        Some('-') if third.len() == 2 => Readings::default(),
        _ => Readings {
            day_first: date(third, second, first),
            month_first: date(third, first, second),
            seconds,
        },
    }
}

fn seconds(time: &[String]) -> u32 {
    let mut numbers = time.iter().map_while(|part| part.parse::<u8>().ok()).map(u32::from);
    let mut next = || numbers.next().unwrap_or(0);
    let says = |word: &str| time.iter().any(|part| part == word);
    let hour = match next() {
        hour if says("pm") => hour % 12 + 12,
        hour if says("am") => hour % 12,
        hour => hour,
    };
    hour * 3600 + next() * 60 + next()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn what_is_no_whole_date_is_not_read_as_one() {
        for text in
            ["", "May 2027", "46538", "27-05-31", "31/31/2027", "2027-02-30", "2026/27", "soon"]
        {
            assert!(!read(text).is_date(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn each_spelling_gives_the_day(year in 2000..2100i16, month in 1..=12i8, day in 1..=28i8) {
            let date = Date::new(year, month, day).unwrap();
            let spelt = |format: &str| read(&date.strftime(format).to_string());
            for format in ["%F", "%FT23:59:59Z", "%Y/%-m/%-d", "%d.%m.%Y", "%-d %B %Y", "%b %-d, %Y", "%d-%b-%y", "%A, %-d %B %Y", "%Y年%-m月%-d日"] {
                prop_assert_eq!((spelt(format).day_first, spelt(format).month_first), (Some(date), Some(date)), "{}", format);
            }
            prop_assert_eq!(spelt("%d/%m/%Y").day_first, Some(date));
            prop_assert_eq!(spelt("%-m/%-d/%y 1:25 PM").month_first, Some(date));
            prop_assert_eq!(spelt("%d/%m/%Y").is_ambiguous(), day <= 12 && day != month);
        }
    }
}
