//! Cuts text into rows and cells, at commas, semicolons, tabs or bars.

use std::collections::HashSet;

use csv::StringRecord;

use super::table::{Stray, StrayKind, Table, Unit};
use super::{addresses, headings};
use crate::model::admin::import::MAX_ROWS;
use crate::model::admin::import::sheet::{Row, tidy};
use crate::model::message::{Message, message};

const SEPARATORS: [u8; 4] = *b",;\t|";

/// How many rows are looked at to find the separator.
const SAMPLE: usize = 200;

/// How many titles with a lone quotation mark are put up with.
const MAX_REPAIRS: usize = 5;

pub(super) fn read(mut text: String) -> Result<Table, Message> {
    let mut separator = find_separator(&text);
    for _ in 0..MAX_REPAIRS {
        let Some(quote) = lone_quote_in_title(&text, separator) else { break };
        text.remove(quote);
        separator = find_separator(&text);
    }

    let mut rows = Vec::new();
    let mut strays = Vec::new();
    let mut continued = 0;
    for record in records(&text, separator) {
        let has_later_address = record.later_lines().any(|(_, line)| line.contains('@'));
        if has_later_address && record.unclosed_quote(separator).is_some() {
            return Err(message!(
                "Line {line} opens a quotation mark that is not closed. Remove or close it.",
                line = record.line
            ));
        }
        let mut row = Row::new(record.line, &record.cells);
        row.later_lines = record.later_lines().count();
        if row.is_empty() {
            continue;
        }
        if rows.len() > MAX_ROWS {
            return Err(message!("The file has more than {max} rows. Split it.", max = MAX_ROWS));
        }
        continued += row.later_lines;
        strays.extend(addresses_inside(&record, separator));
        rows.push(row);
    }

    let Some(mut table) = Table::arrange(rows, Unit::Line, text.lines().count())? else {
        return Err(message!(
            "No column has email addresses. Columns are separated by commas, semicolons, tabs or bars."
        ));
    };
    table.continued = continued;
    table.strays.extend(strays);
    Ok(table)
}

struct Record<'a> {
    line: usize,
    /// Where `text` begins in the file.
    offset: usize,
    text: &'a str,
    cells: StringRecord,
}

fn records(text: &str, separator: u8) -> impl Iterator<Item = Record<'_>> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    std::iter::from_fn(move || {
        let start = reader.position().clone();
        let mut cells = StringRecord::new();
        // The text is valid and in memory, and rows may differ in length, so no error is left.
        reader.read_record(&mut cells).ok().filter(|has_record| *has_record)?;

        let read = text.get(start.byte() as usize..reader.position().byte() as usize)?;
        let blank_lines = read.len() - read.trim_start_matches('\n').len();
        Some(Record {
            line: start.line() as usize + blank_lines,
            offset: start.byte() as usize + blank_lines,
            text: read.trim_matches('\n'),
            cells,
        })
    })
}

impl Record<'_> {
    /// Returns its lines but the first, each with its number.
    fn later_lines(&self) -> impl Iterator<Item = (usize, &str)> {
        (self.line..).zip(self.text.lines()).skip(1)
    }

    /// Finds a quotation mark that opens a cell of several lines, where none closes that cell.
    /// The CSV reader takes the following rows for part of it.
    fn unclosed_quote(&self, separator: u8) -> Option<usize> {
        let separator = char::from(separator);
        let mut rest = self.text;
        loop {
            if let Some(quoted) = rest.strip_prefix('"') {
                let opening = self.text.len() - rest.len();
                let Some(closing) = closing_quote(quoted) else { return Some(opening) };
                rest = quoted[closing + 1..].trim_start_matches(' ');
                let ends_cell = rest.is_empty() || rest.starts_with(separator);
                if !ends_cell && quoted[..closing].contains('\n') {
                    return Some(opening);
                }
            }
            (_, rest) = rest.split_once(separator)?;
        }
    }
}

/// Finds the first quotation mark that is not doubled.
fn closing_quote(text: &str) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + text[from..].find('"')?;
        if !text[at + 1..].starts_with('"') {
            return Some(at);
        }
        from = at + 2;
    }
}

/// Finds an unclosed quotation mark above the first address. No member is lost by dropping it.
fn lone_quote_in_title(text: &str, separator: u8) -> Option<usize> {
    let first_address = text.find('@')?;
    let first_row = text[..first_address].rfind('\n')?;
    records(text, separator)
        .take_while(|record| record.offset < first_row)
        .find_map(|record| Some(record.offset + record.unclosed_quote(separator)?))
        .filter(|quote| *quote < first_row)
}

/// Accounts for addresses inside a cell of several lines. Most are part of an answer to a form, but
/// two stray quotation marks can also enclose a member's row.
fn addresses_inside(record: &Record, separator: u8) -> Vec<Stray> {
    if !record.text.contains('\n') {
        return Vec::new();
    }
    let own: HashSet<String> = record
        .cells
        .iter()
        .filter_map(|cell| addresses::parse(cell.trim()))
        .map(|email| email.to_string())
        .collect();

    let mut strays = Vec::new();
    for (line, text) in (record.line..).zip(record.text.lines()) {
        let (of_row, others): (Vec<_>, Vec<_>) =
            addresses::all_in(text).partition(|email| own.contains(email.as_str()));
        if others.is_empty() {
            continue;
        }
        let cells: Vec<&str> =
            text.split(char::from(separator)).map(|cell| cell.trim_matches([' ', '"'])).collect();
        let is_like_a_row = of_row.is_empty()
            && cells.len() >= record.cells.len()
            && cells.into_iter().any(addresses::is_address);
        let start = record.line;
        let kind = if is_like_a_row {
            StrayKind::Enclosed { start }
        } else {
            StrayKind::InAnswer { start }
        };
        strays.push(Stray { line, kind, addresses: others });
    }
    strays
}

/// The right separator is the one that leaves addresses alone in their cells. The fields are
/// compared in this order.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    rows_with_address: usize,
    known_headings: usize,
    cells_beside_addresses: usize,
}

fn find_separator(text: &str) -> u8 {
    let fit = |separator: &u8| {
        let mut fit = Fit::default();
        for record in records(text, *separator).take(SAMPLE) {
            let cells: Vec<String> = record.cells.iter().take(SAMPLE).map(tidy).collect();
            if cells.iter().any(|cell| addresses::is_address(cell)) {
                fit.rows_with_address += 1;
                fit.cells_beside_addresses += cells.len();
            } else {
                let known = cells.iter().filter(|cell| headings::meaning(cell).is_some());
                fit.known_headings = fit.known_headings.max(known.count());
            }
        }
        fit
    };
    // Of equals, the last wins.
    SEPARATORS.into_iter().rev().max_by_key(fit).unwrap_or(b',')
}
