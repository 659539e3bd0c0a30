//! Finds the column that has the members' own addresses.

use super::{Decided, Draft, Finder};
use crate::model::admin::import::list::columns::Meaning;
use crate::model::admin::import::list::{addresses, headings};
use crate::model::message::message;

impl Finder<'_> {
    pub(super) fn find_address(&mut self) -> Decided {
        let is_spare =
            |column: &Draft| headings::meaning(column.heading) == Some(Meaning::SpareEmail);
        if self.with(Meaning::Email).is_none() {
            let is_plain = |column: &Draft| headings::is_email(column.heading);
            let has_addresses = |column: &Draft| {
                let has_any = || column.values.iter().any(|value| addresses::is_address(value));
                column.mostly(addresses::is_address)
                    || (headings::mentions_email(column.heading) && has_any())
            };
            let mut found = self.open(|column| !column.is_secret && has_addresses(column));
            if found.is_empty() {
                // Each row is then reported for itself.
                found = self.open(is_plain).into_iter().take(1).collect();
            }
            self.prefer(&mut found, is_plain);
            self.prefer(&mut found, |column| !headings::is_of_someone_else(column.heading));
            self.prefer(&mut found, |column| !is_spare(column));
            self.check_addresses_are_own(&found)?;
            self.settle(&found, Meaning::Email)?;
        }
        if self.with(Meaning::SpareEmail).is_none() {
            self.settle(&self.open(is_spare), Meaning::SpareEmail)?;
        }
        Ok(())
    }

    fn check_addresses_are_own(&mut self, found: &[usize]) -> Decided {
        let Some(&first) = found.first() else {
            if self.rows.is_empty() {
                return Ok(());
            }
            return Err(message!("No column is the “Email address”. Choose which one is."));
        };
        // A club for children may well have only "Parent email".
        let heading = self.columns[first].heading;
        let has_rival = self.columns.iter().any(|column| headings::is_email(column.heading));
        if headings::is_of_someone_else(heading)
            && (has_rival || !headings::mentions_email(heading))
        {
            return Err(message!(
                "The addresses under {columns} may not be the members' own. Choose which column is the “Email address”.",
                columns = self.ask_about(found)
            ));
        }
        Ok(())
    }
}
