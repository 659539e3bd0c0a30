//! Reads a member list, from the bytes of a file to the people on it.
//!
//! 1. `open` finds out what kind of file it is. `delimited`, `addresses` or `workbook` cuts it into rows.
//! 2. `table` sorts those rows under their headings, which `header` finds.
//! 3. `detection` says what each column means, by its heading and its values.
//! 4. `people` reads the rows, and accounts for every line.

pub mod addresses;
pub mod attributes;
pub mod columns;
mod dates;
mod delimited;
pub mod detection;
mod header;
mod headings;
pub mod people;
pub mod person;
pub mod table;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

use self::table::{Table, Unit};
use super::{MAX_FILE_BYTES, Report, text, workbook};
use crate::model::message::{Message, message};

pub enum Source {
    /// `encoding` is empty if it is to be found out.
    File {
        bytes: Vec<u8>,
        encoding: String,
    },
    Pasted(String),
}

/// A file that has been cut into rows. It holds no plain password.
#[derive(Clone, Serialize, Deserialize)]
pub struct List {
    /// One for each sheet that has addresses. There is at least one.
    pub tables: Vec<Table>,
    /// Remarks on the file as a whole, such as a guess at its encoding.
    pub notes: Vec<String>,
}

pub fn open(source: Source) -> Result<List, Message> {
    let mut report = Report::default();
    let tables = match source {
        Source::File { bytes, .. } if bytes.len() > MAX_FILE_BYTES => {
            return Err(message!("The file is larger than 64 MiB. Split it."));
        }
        Source::File { bytes, .. } if workbook::is_workbook(&bytes) => read_workbook(&bytes)?,
        Source::File { bytes, encoding } => {
            check_is_no_document(&bytes)?;
            let text = text::decode(&bytes, encoding.trim(), &mut report)?;
            drop(bytes);
            vec![read_text(text)?]
        }
        Source::Pasted(pasted) => {
            let text = text::decode(pasted.as_bytes(), "utf-8", &mut report)?;
            if addresses::is_pasted_list(&text) {
                vec![addresses::read_list(&text)?]
            } else {
                vec![read_text(text)?]
            }
        }
    };
    Ok(List { tables, notes: report.notes.iter().map(|note| note.reason.to_string()).collect() })
}

fn read_workbook(bytes: &[u8]) -> Result<Vec<Table>, Message> {
    let mut tables = Vec::new();
    let mut first_fault = None;
    for sheet in workbook::read(bytes)? {
        let last_row = sheet.rows.last().map_or(0, |row| row.line);
        match Table::arrange(sheet.rows, Unit::Row, last_row) {
            Ok(Some(table)) => {
                tables.push(Table { sheet: sheet.name, is_hidden: sheet.is_hidden, ..table });
            }
            Ok(None) => {}
            Err(fault) => first_fault = first_fault.or(Some(fault)),
        }
    }
    match first_fault {
        Some(fault) => Err(fault),
        None if tables.is_empty() => Err(message!("No sheet of this file has email addresses.")),
        None => Ok(tables),
    }
}

fn read_text(text: String) -> Result<Table, Message> {
    check_is_no_markup(&text)?;
    if addresses::is_list(&text) { addresses::read_list(&text) } else { delimited::read(text) }
}

fn check_is_no_document(bytes: &[u8]) -> Result<(), Message> {
    if bytes.starts_with(b"%PDF") {
        return Err(message!("This is a PDF. Export the list as a spreadsheet or as CSV."));
    }
    if [&b"\x89PNG"[..], b"\xff\xd8\xff"].iter().any(|mark| bytes.starts_with(mark)) {
        return Err(message!("This is a picture. Export the list as a spreadsheet or as CSV."));
    }
    Ok(())
}

/// Such files have addresses in them, and would be read as many broken rows.
fn check_is_no_markup(text: &str) -> Result<(), Message> {
    let opening: String = text.chars().filter(|c| !c.is_whitespace()).take(15).collect();
    let opens_with =
        |marks: &[&str]| marks.iter().any(|mark| opening.to_lowercase().starts_with(mark));

    if opens_with(&["{\"", "[{", "[\""]) {
        if text.contains("\"realm\"") {
            return Err(message!(
                "This is a Keycloak export, not a member list. Import it with: lanyard import keycloak FILE"
            ));
        }
        return Err(message!(
            "This is JSON, not a table. Export the list as a spreadsheet or as CSV."
        ));
    }
    if opens_with(&["<?xml", "<!doctype", "<html", "<table"]) && text.contains("</") {
        return Err(message!(
            "This is a web page or XML, whatever its name says. Open it in a spreadsheet program, and save it as .xlsx or CSV."
        ));
    }
    if opens_with(&["begin:vcard"]) {
        return Err(message!("These are contact cards, not a table. Export the contacts as CSV."));
    }
    Ok(())
}

impl List {
    /// Returns the place in `tables` of the sheet with this name. With no name, there must be only
    /// one that can be meant.
    pub fn find_sheet(&self, name: &str) -> Result<usize, Message> {
        let name = name.trim().to_lowercase();
        let all = 0..self.tables.len();
        let found: Vec<usize> = if !name.is_empty() {
            all.filter(|&at| self.tables[at].sheet.trim().to_lowercase() == name).collect()
        } else if self.tables.len() == 1 {
            vec![0]
        } else {
            all.filter(|&at| !self.tables[at].is_hidden).collect()
        };
        if let [only] = found[..] {
            return Ok(only);
        }

        if self.tables[0].sheet.is_empty() {
            return Err(message!("This file has no sheets to choose from."));
        }
        let sheets = quoted(self.tables.iter().map(|table| &table.sheet));
        Err(message!("Choose one of the sheets that have addresses: {sheets}.", sheets))
    }
}

/// Returns the names in quotation marks, with commas between them.
fn quoted(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let quote = |name: &str| format!("“{name:.80}”");
    names.into_iter().take(20).map(|name| quote(name.as_ref())).collect::<Vec<_>>().join(", ")
}
