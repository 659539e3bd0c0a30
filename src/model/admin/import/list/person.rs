//! One row of a member list, read by the meanings of its columns.

use std::sync::Arc;

use jiff::civil::Date;

use super::columns::{Column, Meaning};
pub use super::headings::Standing;
use super::{addresses, dates, headings};
use crate::model::admin::import::sheet::Row;
use crate::model::email::Email;
use crate::model::id::UserId;
use crate::model::message::{Message, message};
use crate::model::problems::one_line;
use crate::model::to_line;
use crate::model::users::{MAX_NAME_CHARS, User, full_name};

/// What a column of last days says of someone whose role has no end.
const NO_END: &str = "never none life lifetime lifelong unlimited indefinite unbefristet";

/// Keeps its row and reads the rest from it when asked, since a long list is in memory as a whole.
#[derive(Clone)]
pub struct Person {
    pub(super) columns: Arc<[Column]>,
    pub(super) row: Row,
    /// Only a row of our own export, which has an id, can do without.
    pub email: Option<Email>,
    pub last_day: LastDay,
}

/// The later is the longer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LastDay {
    NotGiven,
    On(Date),
    Never,
}

impl Person {
    /// `with_role` says whether the list gives a role. If not, a last day is only text.
    pub(super) fn read(
        columns: &Arc<[Column]>,
        row: Row,
        with_role: bool,
    ) -> Result<Self, (Message, Row)> {
        let mut person =
            Self { columns: columns.clone(), row, email: None, last_day: LastDay::NotGiven };
        match person.check(with_role) {
            Ok(()) => Ok(person),
            Err(why) => Err((why, person.row)),
        }
    }

    fn check(&mut self, with_role: bool) -> Result<(), Message> {
        self.email = self.read_email()?;
        if with_role {
            self.check_statuses()?;
            self.last_day = self.read_last_day()?;
        }
        Ok(())
    }

    pub fn line(&self) -> usize {
        self.row.line
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = (&Column, &str)> {
        self.columns.iter().zip(self.row.cells().chain(std::iter::repeat("")))
    }

    pub(super) fn cell(&self, meaning: Meaning) -> Option<&str> {
        self.cells().find(|(column, _)| column.meaning == meaning).map(|(_, cell)| cell)
    }

    fn text(&self, meaning: Meaning) -> &str {
        self.cell(meaning).unwrap_or_default()
    }

    pub fn id(&self) -> Option<UserId> {
        self.cell(Meaning::Id).filter(|id| !id.is_empty()).map(UserId::from)
    }

    fn read_email(&self) -> Result<Option<Email>, Message> {
        let mut cell = self.text(Meaning::Email);
        // Entra makes up such a name for a guest, and no mail reaches it.
        if cell.is_empty() && !self.text(Meaning::SpareEmail).contains("#EXT#") {
            cell = self.text(Meaning::SpareEmail);
        }
        match addresses::parse(cell) {
            Some(email) => Ok(Some(email)),
            None if cell.is_empty() && self.id().is_some() => Ok(None),
            None if cell.is_empty() => Err(message!("It has no email address.")),
            None if addresses::all_in(cell).nth(1).is_some() => Err(message!(
                "“{cell}” has several addresses. Leave only one.",
                cell = format!("{cell:.80}")
            )),
            None => {
                Err(message!("“{cell}” is not an email address.", cell = format!("{cell:.80}")))
            }
        }
    }

    /// A role must not go to someone of whom the list may be saying the opposite.
    fn check_statuses(&self) -> Result<(), Message> {
        let mut statuses = self.cells().filter(|(column, _)| column.meaning == Meaning::Status);
        match statuses.find(|(column, cell)| headings::standing(&column.heading, cell).is_none()) {
            None => Ok(()),
            Some((column, "")) => Err(message!(
                "It has nothing under “{heading}”, so it is not clear whether this is a member.",
                heading = column.heading
            )),
            Some((_, cell)) => Err(message!(
                "It is not clear whether “{cell}” means a member.",
                cell = format!("{cell:.40}")
            )),
        }
    }

    fn read_last_day(&self) -> Result<LastDay, Message> {
        let Some(at) = self.columns.iter().position(|column| column.meaning.is_until()) else {
            return Ok(LastDay::NotGiven);
        };
        let cell = self.row.cell(at);
        if cell.is_empty() {
            return Ok(LastDay::NotGiven);
        }
        if headings::is_among(NO_END, &headings::squeezed(cell)) {
            return Ok(LastDay::Never);
        }

        let readings = self.date_in(at);
        let day = match self.columns[at].meaning {
            Meaning::UntilDayFirst => readings.day_first,
            Meaning::UntilMonthFirst => readings.month_first,
            // No date in the column can be read in both ways.
            _ => readings.day_first.or(readings.month_first),
        };
        day.map(LastDay::On).ok_or_else(|| {
            message!(
                "“{cell}” cannot be read as a last day. Write it as YYYY-MM-DD.",
                cell = format!("{cell:.40}")
            )
        })
    }

    fn date_in(&self, at: usize) -> dates::Readings {
        let shown = dates::read(self.row.cell(at));
        match self.row.dates.iter().find(|(column, _)| *column == at) {
            Some((_, stored)) => dates::Readings { seconds: shown.seconds, ..dates::read(stored) },
            None => shown,
        }
    }

    /// Returns the worst that a column of statuses says of them, and its words.
    pub fn standing(&self) -> (Standing, &str) {
        let statuses = self.cells().filter(|(column, _)| column.meaning == Meaning::Status);
        let known = statuses
            .filter_map(|(column, cell)| Some((headings::standing(&column.heading, cell)?, cell)));
        known.max().unwrap_or((Standing::Active, ""))
    }

    /// Whether this row counts, and not `above`, which is further up and about the same person.
    pub fn replaces(&self, above: &Self) -> bool {
        // A form's answers may have been sorted.
        let is_later = !self.answered_at().is_surely_before(above.answered_at());
        let later = if is_later { self } else { above };

        // A list of payments has a row for each period, and an unpaid one takes nothing from a paid one.
        let are_periods = self.last_day != above.last_day
            && self.last_day.min(above.last_day) != LastDay::NotGiven;
        if are_periods && later.standing().0 != Standing::Disabled {
            let worth = |row: &Self| (row.standing().0 == Standing::Active, row.last_day);
            return worth(self) > worth(above);
        }
        is_later
    }

    fn answered_at(&self) -> dates::Readings {
        let at = self.columns.iter().position(|column| headings::is_timestamp(&column.heading));
        at.map(|at| self.date_in(at)).unwrap_or_default()
    }

    /// Returns the first and the last name as the row has them. Both may be empty.
    fn names(&self) -> (String, String) {
        let first = self.text(Meaning::Firstname);
        let last = format!("{} {}", self.text(Meaning::NamePrefix), self.text(Meaning::Lastname));
        let last = last.trim();
        let whole = match self.text(Meaning::Name) {
            "" => to_line::split_name(self.text(Meaning::Email)).0,
            whole => whole,
        };
        if whole.is_empty() || whole.contains('@') {
            return (first.to_owned(), last.to_owned());
        }
        full_name::complete(whole, first, last)
    }

    /// Returns `None` if a name is too long.
    pub(super) fn checked_names(&self) -> Option<(String, String)> {
        let (first, last) = self.names();
        one_line(&first, MAX_NAME_CHARS).ok().zip(one_line(&last, MAX_NAME_CHARS).ok())
    }

    /// Returns the account that the row would make, without its attributes. Its password hash is
    /// still as the row has it.
    pub fn draft(&self) -> User {
        let (mut firstname, lastname) = self.checked_names().unwrap_or_default();
        if firstname.is_empty() && lastname.is_empty() {
            firstname = self.email.as_ref().map_or("", Email::local_part).into();
        }
        User {
            firstname,
            lastname,
            username: self.text(Meaning::Username).to_owned(),
            password_hash: self.password_hash().map(str::to_owned),
            emails: self.email.iter().cloned().collect(),
            invited: true,
            ..User::default()
        }
    }

    pub fn password_hash(&self) -> Option<&str> {
        self.cell(Meaning::Password).filter(|hash| !hash.is_empty())
    }

    /// Returns what names them in a report: their address, or else their username.
    pub fn handle(&self) -> String {
        self.email.as_ref().map_or(self.text(Meaning::Username), Email::as_str).to_owned()
    }
}
