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

/// Whether the cell is one word that is an address, or nearly: `ida(at)uni.example`, `ida.uni.example`.
pub(super) fn seems_meant_as_one(cell: &str) -> bool {
    let text = cell.to_lowercase().replace(" at ", "@");
    let has_at = ["@", "(at)", "[at]"].iter().any(|mark| text.find(mark).is_some_and(|at| at > 0));
    !text.contains(' ') && (has_at || text.split('.').filter(|part| part.len() > 1).count() > 2)
}

/// Returns every address that stands anywhere in the text.
pub fn all_in(text: &str) -> impl Iterator<Item = Email> {
    let words = text.split(|c: char| c.is_whitespace() || ",;:<>()\"".contains(c));
    let likely = words.filter(|word| word.contains('@'));
    likely.filter_map(|word| Email::parse(word.trim_end_matches(['.', '!', '?'])).ok())
}

fn filled_lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter(|line| !line.trim().is_empty()).take(100)
}

/// Whether a file is a run of addresses, and not a table. Several lines of bare addresses are a
/// table, in which only one column may be the members' own.
pub(super) fn is_list(text: &str) -> bool {
    let first_line = filled_lines(text).next().unwrap_or_default();
    let may_be_table = filled_lines(text).count() > 1 && !first_line.contains('<');
    first_line.matches('@').count() > 1 && !may_be_table && is_pasted_list(text)
}

/// Whether pasted text is a run of addresses. Cells that were copied from a spreadsheet are not.
pub(super) fn is_pasted_list(text: &str) -> bool {
    let first_line = filled_lines(text).next().unwrap_or_default().trim();
    if first_line.contains('\t') && filled_lines(text).count() > 1 {
        return false;
    }
    let entries = entries(first_line);
    let with_address = entries.iter().filter(|entry| entry.contains('@')).count();
    let begins_with_address = entries.first().is_some_and(|entry| entry.contains('@'));
    let has_names = with_address > 0 && first_line.contains('<');
    has_names || (begins_with_address && 2 * with_address > entries.len())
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
