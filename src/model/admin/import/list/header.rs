//! Tells a row of headings from a title and from a member's row.

use super::columns::Meaning;
use super::{addresses, dates, headings};
use crate::model::admin::import::sheet::Row;

const MAX_TITLE_ROWS: usize = 50;

pub(super) fn has_address(row: &Row) -> bool {
    row.cells().any(addresses::is_address)
}

/// Whether the row reads as headings by its words alone. A member's row may say "no email" and
/// "Active", so it takes two words that are only ever headings.
pub(super) fn names_columns(row: &Row) -> bool {
    let is_value = |cell: &str| addresses::seems_meant_as_one(cell) || dates::read(cell).is_date();
    if row.cells().any(addresses::is_address)
        || !row.cells().any(headings::mentions_email)
        || row.cells().any(is_value)
    {
        return false;
    }
    let is_heading =
        |cell: &&str| headings::meaning(cell).is_some() && headings::standing("", cell).is_none();
    let is_only_email = row.filled_cells() == 1 && headings::is_email(row.cell(0));
    is_only_email || row.cells().filter(is_heading).count() > 1
}

fn is_wide(row: &Row) -> bool {
    row.filled_cells() > 1
}

fn is_certainly_header(row: &Row) -> bool {
    let is_email = |cell: &str| headings::meaning(cell) == Some(Meaning::Email);
    let is_of_a_form = headings::is_timestamp(row.cell(0)) && !dates::read(row.cell(1)).is_date();
    row.cells().any(headings::is_email)
        || (is_wide(row) && (is_of_a_form || row.cells().any(is_email)))
}

/// Returns the place of the first row of headings.
pub(super) fn find_header(rows: &[Row]) -> Option<usize> {
    let top = &rows[..rows.len().min(MAX_TITLE_ROWS + 1)];
    let mut with_address = (0..top.len()).filter(|&at| has_address(&top[at]));
    let first_address = with_address.next();
    let above = &top[..first_address.unwrap_or(top.len())];

    // The first wins, so that no answer to a form takes its place.
    if let Some(certain) = above.iter().position(is_certainly_header) {
        return Some(certain);
    }
    let widest = widest(above);
    let says_email =
        |at: &usize| is_wide(&top[*at]) && top[*at].cells().any(headings::mentions_email);
    if let Some(at) = widest.filter(says_email) {
        return Some(at);
    }

    // The first address may be in a title, such as "Contact: secretary@club.example". Two rows of
    // addresses are more likely members.
    let titles = &top[..with_address.next().unwrap_or(top.len())];
    let width_above = widest.map(|at| top[at].filled_cells()).filter(|width| *width > 1);
    let is_header = |row: &Row| {
        !has_address(row)
            && row.cells().any(headings::is_email)
            && Some(row.filled_cells()) > width_above
    };
    if let Some(later) = titles.iter().position(is_header) {
        return Some(later);
    }
    widest.filter(|&at| first_address.is_some_and(|first| may_head(&top[at], &top[first])))
}

/// Returns the place of the widest row, and of equals the first. A first member whose address is
/// mistyped must be reported, so that row does not count.
fn widest(rows: &[Row]) -> Option<usize> {
    let is_member = |row: &Row| row.cells().any(addresses::seems_meant_as_one);
    let rank =
        |&at: &usize| (rows[at].filled_cells(), rows[at].cells().any(headings::mentions_email));
    (0..rows.len()).rev().filter(|&at| !is_member(&rows[at])).max_by_key(rank)
}

/// Whether `row` fits as the headings of `member`, although no word of it names the addresses.
fn may_head(row: &Row, member: &Row) -> bool {
    let column = member.cells().position(addresses::is_address).unwrap_or(0);
    let has_known_word = row.cells().any(|cell| headings::meaning(cell).is_some());
    (has_known_word || !row.cell(column).is_empty()) && (is_wide(row) || !is_wide(member))
}
