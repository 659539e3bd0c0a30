//! Addresses as people write them: one in a cell, or many as in the To line of a mail.

use super::table::{Table, Unit};
use crate::model::admin::import::MAX_ROWS;
use crate::model::admin::import::sheet::Row;
use crate::model::email::Email;
use crate::model::message::{Message, message};
use crate::model::to_line::{entries, split_name};

/// Reads an address, also in the forms `Name <address>` and `mailto:address`.
pub fn parse(cell: &str) -> Option<Email> {
    let (_, address) = split_name(cell);
    Email::parse(address).ok()
}

pub fn is_address(cell: &str) -> bool {
    cell.contains('@') && parse(cell).is_some()
}

/// Returns every address that stands anywhere in the text.
pub fn all_in(text: &str) -> impl Iterator<Item = Email> {
    let words = text.split(|c: char| c.is_whitespace() || ",;:<>()\"".contains(c));
    let likely = words.filter(|word| word.contains('@'));
    likely.filter_map(|word| Email::parse(word.trim_end_matches(['.', '!', '?'])).ok())
}

/// Whether a file is a run of addresses, and not a table. Several lines with as many addresses each
/// are a table, in which only one column may be the members' own.
pub(super) fn is_list(text: &str) -> bool {
    let mut lines = text.lines().filter(|line| !line.trim().is_empty()).take(100);
    let count = |line: &str| line.matches('@').count();
    let on_first = lines.next().map_or(0, count);
    let on_others: Vec<usize> = lines.map(count).collect();
    let is_table = !on_others.is_empty() && on_others.iter().all(|on_line| *on_line == on_first);
    on_first > 1 && !is_table && is_pasted_list(text)
}

/// Whether pasted text is a run of addresses. Cells that were copied from a spreadsheet are not.
pub(super) fn is_pasted_list(text: &str) -> bool {
    let first_line = text.lines().find(|line| !line.trim().is_empty()).unwrap_or_default();
    let cells = first_line.split(['\t', ',', ';']).filter(|cell| !cell.trim().is_empty());
    let (with_address, without): (Vec<&str>, Vec<&str>) =
        cells.partition(|cell| cell.contains('@'));
    let has_names_in_to_form = first_line.contains('<') && !first_line.trim().contains('\t');
    !with_address.is_empty() && (has_names_in_to_form || without.len() < with_address.len())
}

/// Makes a table with a row for each entry, also for one that is no address.
pub(super) fn read_list(text: &str) -> Result<Table, Message> {
    let mut rows = Vec::new();
    for entry in text.lines().flat_map(entries) {
        if rows.len() == MAX_ROWS {
            return Err(message!("There are more than {max} addresses.", max = MAX_ROWS));
        }
        let (name, address) = split_name(entry);
        // Some programs repeat the address in the place of a name.
        let name = if name.contains('@') { "" } else { name };
        rows.push(Row::new(rows.len() + 1, [address, name]));
    }
    let has_names = rows.iter().any(|row| !row.cell(1).is_empty());
    let headings: &[&str] = if has_names { &["Email", "Name"] } else { &["Email"] };
    Ok(Table::with_headings(headings, rows, Unit::Entry))
}
