//! Finds the columns that have the members' names.

use super::{Decided, Finder, SAMPLE};
use crate::model::admin::import::list::columns::Meaning;
use crate::model::admin::import::list::headings;
use crate::model::admin::import::sheet::Row;

impl Finder<'_> {
    pub(super) fn find_names(&mut self) -> Decided {
        let was_chosen = self.with(Meaning::Name).is_some();
        let parts = [Meaning::Firstname, Meaning::NamePrefix, Meaning::Lastname, Meaning::Name];
        parts.map(|meaning| self.find_by_heading(meaning)).into_iter().collect::<Decided>()?;

        let halves = (self.with(Meaning::Firstname), self.with(Meaning::Lastname));
        let Some(whole) = self.with(Meaning::Name) else {
            if halves == (None, None) {
                self.find_names_by_addresses();
            }
            return Ok(());
        };
        // Beside one half of a name, "Name" is the other half, unless it includes the first.
        let (half, missing) = match halves {
            (Some(first), None) => (first, Meaning::Lastname),
            (None, Some(last)) => (last, Meaning::Firstname),
            _ => return Ok(()),
        };
        let includes_half = |row: &Row| {
            let (whole, half) = (row.cell(whole), row.cell(half));
            whole.len() > half.len()
                && (whole.starts_with(&format!("{half} ")) || whole.ends_with(&format!(" {half}")))
        };
        if !was_chosen
            && headings::is_bare_name(self.columns[whole].heading)
            && !self.in_most_rows(includes_half)
        {
            self.columns[whole].meaning = Some(missing);
        }
        Ok(())
    }

    fn in_most_rows(&self, is_so: impl Fn(&Row) -> bool) -> bool {
        let sample = &self.rows[..self.rows.len().min(SAMPLE)];
        2 * sample.iter().filter(|row| is_so(row)).count() > sample.len()
    }

    /// Under a heading that we do not know, names show by turning up in the addresses beside them.
    fn find_names_by_addresses(&mut self) {
        let Some(email) = self.with(Meaning::Email) else { return };
        let is_wordy =
            |value: &str| value.chars().all(|c| c.is_alphabetic() || " ,.'’-".contains(c));
        let mut found = self.open(|column| {
            !column.is_secret
                && !headings::is_of_someone_else(column.heading)
                && column.mostly(is_wordy)
        });
        // With no headings, a name is the only use for a column of words.
        if let [only] = found[..]
            && self.columns[only].heading.is_empty()
        {
            self.columns[only].meaning = Some(Meaning::Name);
            return;
        }
        found.truncate(20);
        found.retain(|&at| self.in_most_rows(|row| is_in_address(row.cell(at), row.cell(email))));

        // A lone word may be a team, and two columns of them may be in either order.
        if let [only] = found[..]
            && self.columns[only].mostly(|value| value.contains(' '))
        {
            self.columns[only].meaning = Some(Meaning::Name);
        }
    }
}

/// Whether a word of the name is in the address, before its `@`.
fn is_in_address(name: &str, address: &str) -> bool {
    let local_part = headings::squeezed(address.split('@').next().unwrap_or_default());
    let words = name.split([' ', '-']).take(6).map(headings::squeezed);
    words.filter(|word| word.len() > 2).any(|word| local_part.contains(&word))
}
