//! Finds the columns that say whether someone is a member, and until when.

use std::collections::BTreeSet;

use super::{Decided, Finder};
use crate::model::admin::import::list::columns::Meaning;
use crate::model::admin::import::list::{dates, headings, quoted};
use crate::model::message::message;

impl Finder<'_> {
    pub(super) fn find_last_day(&mut self) -> Decided {
        let Some(role) = &self.choices.role else { return Ok(()) };
        if role.until.is_none() && self.with(Meaning::Until).is_none() {
            self.find_by_heading(Meaning::Until)?;
        }
        if let Some(at) = self.with(Meaning::Until) {
            return self.find_date_order(at);
        }

        let doubtful = self.open(|column| {
            headings::hints_at_an_end(column.heading)
                && column.mostly(|value| dates::read(value).is_date())
        });
        if role.until.is_none() && !doubtful.is_empty() {
            return Err(message!(
                "The dates under {columns} may be when the role ends. Choose what they are.",
                columns = self.ask_about(&doubtful)
            ));
        }
        Ok(())
    }

    /// A date such as 31/05/2027 shows how to read 01/02/2027 in the same column.
    fn find_date_order(&mut self, at: usize) -> Decided {
        if self.columns[at].meaning != Some(Meaning::Until) {
            return Ok(());
        }
        let typed =
            self.rows.iter().filter(|row| row.dates.iter().all(|(column, _)| *column != at));
        let mut ambiguous = None;
        let mut has_day_first = false;
        let mut has_month_first = false;
        for cell in typed.map(|row| row.cell(at)) {
            let readings = dates::read(cell);
            has_day_first |= readings.day_first.is_some() && readings.month_first.is_none();
            has_month_first |= readings.month_first.is_some() && readings.day_first.is_none();
            ambiguous = ambiguous.or(readings.is_ambiguous().then_some(cell));
        }

        let Some(example) = ambiguous else { return Ok(()) };
        if has_day_first == has_month_first {
            return Err(message!(
                "“{example}” under {column} can be read as day/month or as month/day. Choose which it is.",
                example = format!("{example:.30}"),
                column = self.ask_about(&[at])
            ));
        }
        let order = if has_day_first { Meaning::UntilDayFirst } else { Meaning::UntilMonthFirst };
        self.columns[at].meaning = Some(order);
        Ok(())
    }

    /// "Status" may as well say "undergraduate", so it takes a value that we know.
    pub(super) fn find_statuses(&mut self) -> Decided {
        for at in self.open(|column| headings::meaning(column.heading) == Some(Meaning::Status)) {
            let heading = self.columns[at].heading;
            // A status far down a long list must not be missed, so this is no sample.
            let cells: BTreeSet<&str> =
                self.rows.iter().map(|row| row.cell(at)).filter(|cell| !cell.is_empty()).collect();
            let (known, unknown): (Vec<&str>, Vec<&str>) =
                cells.into_iter().partition(|cell| headings::standing(heading, cell).is_some());
            if known.is_empty() {
                continue;
            }
            if self.choices.role.is_some() && !unknown.is_empty() {
                return Err(message!(
                    "It is not clear whether {values} under {column} means a member. As a status, that column leaves such rows out. As anything else, everyone gets the role.",
                    values = quoted(unknown.into_iter().take(5)),
                    column = self.ask_about(&[at])
                ));
            }
            self.columns[at].meaning = Some(Meaning::Status);
        }
        Ok(())
    }
}
