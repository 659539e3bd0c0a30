//! Reads an .xls file: first the records that all sheets share, then those of each sheet.

use std::collections::HashMap;

use super::MAX_SHEETS;
use super::biff::{Record, Strings};
use super::fault::Fault;
use super::grid::Grid;
use super::shown::{Formats, Shown};
use crate::model::admin::import::sheet::Sheet;

// The kinds of record, by their names in [MS-XLS].
const BOF: u16 = 0x0809;
const EOF: u16 = 0x000a;
const FILE_PASS: u16 = 0x002f;
const CODE_PAGE: u16 = 0x0042;
const DATE_1904: u16 = 0x0022;
const FORMAT: u16 = 0x041e;
const XF: u16 = 0x00e0;
const BOUND_SHEET: u16 = 0x0085;
const SST: u16 = 0x00fc;
const LABEL_SST: u16 = 0x00fd;
const LABEL: u16 = 0x0204;
const R_STRING: u16 = 0x00d6;
const NUMBER: u16 = 0x0203;
const RK: u16 = 0x027e;
const MUL_RK: u16 = 0x00bd;
const BOOL_ERR: u16 = 0x0205;
const FORMULA: u16 = 0x0006;
const STRING: u16 = 0x0207;

const CELLS: [u16; 8] = [LABEL_SST, LABEL, R_STRING, NUMBER, RK, MUL_RK, BOOL_ERR, FORMULA];

const EXCEL_97: u16 = 0x0600;

pub fn read(stream: &[u8]) -> Result<Vec<Sheet>, Fault> {
    let (mut book, tabs) = Book::read(stream)?;
    let mut grid = Grid::default();
    let mut unread = stream.len();
    for tab in tabs {
        grid.begin_sheet(&tab.name, tab.is_hidden)?;
        let records = stream.get(tab.offset..).ok_or(Fault::Damaged)?;
        let (cells, length) = find_cells(records)?;
        // Sheets that overlap would be read over and over.
        unread = unread.checked_sub(length).ok_or(Fault::Damaged)?;
        for (_, offset) in cells {
            book.put(Record::first_of(&records[offset as usize..])?, &mut grid)?;
        }
    }
    grid.finish()
}

struct Tab {
    name: String,
    is_hidden: bool,
    offset: usize,
}

struct Book {
    strings: Strings,
    formats: Formats,
    format_codes: HashMap<u16, String>,
    /// The number format of each style.
    styles: Vec<u16>,
    /// The shared strings one after another, and where each one ends.
    shared_text: String,
    shared_ends: Vec<u32>,
}

impl Book {
    fn read(stream: &[u8]) -> Result<(Self, Vec<Tab>), Fault> {
        let mut record = Record::first_of(stream)?;
        if record.kind != BOF {
            return Err(Fault::Damaged);
        }
        let is_old = record.u16()? != EXCEL_97;
        let mut book = Self {
            strings: if is_old { code_page(1252) } else { Strings::Unicode },
            formats: Formats::new(false),
            format_codes: HashMap::new(),
            styles: Vec::new(),
            shared_text: String::new(),
            shared_ends: Vec::new(),
        };
        let mut tabs = Vec::new();
        loop {
            record = record.next()?;
            match record.kind {
                EOF => return Ok((book, tabs)),
                FILE_PASS => return Err(Fault::Password),
                CODE_PAGE if is_old => book.strings = code_page(record.u16()?),
                DATE_1904 => book.formats = Formats::new(record.u16()? == 1),
                FORMAT => {
                    let id = record.u16()?;
                    let code = match is_old {
                        true => record.short_string(book.strings)?,
                        false => record.string(book.strings)?,
                    };
                    book.format_codes.insert(id, code);
                }
                XF => {
                    let _font = record.u16()?;
                    book.styles.push(record.u16()?);
                }
                BOUND_SHEET if tabs.len() == MAX_SHEETS => return Err(Fault::TooManySheets),
                BOUND_SHEET => tabs.extend(worksheet(&mut record, book.strings)?),
                SST => book.read_shared_strings(&mut record)?,
                _ => {}
            }
        }
    }

    fn read_shared_strings(&mut self, record: &mut Record) -> Result<(), Fault> {
        // Some programs get these wrong, and the strings end with the record in any case.
        let _counts: [u8; 8] = record.bytes()?;
        while record.has_more() {
            // A cell that needs a missing string fails when it is read.
            let Ok(text) = record.string(Strings::Unicode) else { break };
            self.shared_text.push_str(&text);
            self.shared_ends.push(self.shared_text.len() as u32);
        }
        Ok(())
    }

    fn shared_string(&self, index: usize) -> Result<&str, Fault> {
        let end = *self.shared_ends.get(index).ok_or(Fault::Damaged)?;
        let start = index.checked_sub(1).map_or(0, |before| self.shared_ends[before]);
        Ok(&self.shared_text[start as usize..end as usize])
    }

    fn put(&mut self, mut record: Record, grid: &mut Grid) -> Result<(), Fault> {
        let line = usize::from(record.u16()?) + 1;
        let mut column = usize::from(record.u16()?);
        loop {
            grid.put(line, column, self.cell(&mut record)?)?;
            // This kind holds several cells, of six bytes each, and then the last one's column.
            if record.kind != MUL_RK || record.bytes_left() < 6 {
                return Ok(());
            }
            column += 1;
        }
    }

    fn cell(&mut self, record: &mut Record) -> Result<Shown, Fault> {
        let style = record.u16()?;
        match record.kind {
            LABEL_SST => self.shared_string(record.u32()? as usize).map(Shown::text),
            LABEL | R_STRING => record.string(self.strings).map(Shown::text),
            NUMBER => self.number(f64::from_le_bytes(record.bytes()?), style),
            RK | MUL_RK => self.number(record.short_number()?, style),
            BOOL_ERR => Ok(match record.bytes()? {
                [value, 0] => Shown::boolean(value != 0),
                [code, _] => error(code),
            }),
            // A formula's result is a float, unless it ends in FFFF. Then the first byte says what it is.
            _ => match record.bytes::<8>()? {
                [0, .., 0xff, 0xff] => text_result(record)?.string(self.strings).map(Shown::text),
                [1, _, value, .., 0xff, 0xff] => Ok(Shown::boolean(value != 0)),
                [2, _, code, .., 0xff, 0xff] => Ok(error(code)),
                [.., 0xff, 0xff] => Ok(Shown::default()),
                float => self.number(f64::from_le_bytes(float), style),
            },
        }
    }

    fn number(&mut self, value: f64, style: u16) -> Result<Shown, Fault> {
        let id = self.styles.get(usize::from(style)).copied().unwrap_or(0);
        self.formats.show(value, id.into(), self.format_codes.get(&id).map(String::as_str))
    }
}

fn code_page(number: u16) -> Strings {
    Strings::CodePage(codepage::to_encoding(number).unwrap_or(encoding_rs::WINDOWS_1252))
}

/// Returns nothing for a chart or a macro sheet.
fn worksheet(record: &mut Record, strings: Strings) -> Result<Option<Tab>, Fault> {
    let offset = record.u32()? as usize;
    let [visibility, kind] = record.bytes()?;
    let name = record.short_string(strings)?;
    Ok((kind == 0).then_some(Tab { name, is_hidden: visibility & 3 != 0, offset }))
}

/// Returns the row and offset of each record with cells, sorted by row, and the sheet's length.
fn find_cells(records: &[u8]) -> Result<(Vec<(u16, u32)>, usize), Fault> {
    let mut record = Record::first_of(records)?;
    if record.kind != BOF {
        return Err(Fault::Damaged);
    }
    let mut cells = Vec::new();
    // A chart on the sheet has a beginning, an end and cells of its own.
    let mut depth = 1;
    while depth > 0 {
        let offset = records.len() - record.rest.len();
        record = record.next()?;
        match record.kind {
            BOF => depth += 1,
            EOF => depth -= 1,
            kind if depth == 1 && CELLS.contains(&kind) => {
                cells.push((record.u16()?, offset as u32))
            }
            _ => {}
        }
    }
    cells.sort_unstable();
    Ok((cells, records.len() - record.rest.len()))
}

/// A formula's text follows it, after the definition of a shared or array formula if there is one.
fn text_result<'a>(formula: &Record<'a>) -> Result<Record<'a>, Fault> {
    let mut record = formula.next()?;
    while record.kind != STRING {
        if record.kind == EOF || CELLS.contains(&record.kind) {
            return Err(Fault::Uncalculated);
        }
        record = record.next()?;
    }
    Ok(record)
}

fn error(code: u8) -> Shown {
    Shown::text(match code {
        0x00 => "#NULL!",
        0x07 => "#DIV/0!",
        0x0f => "#VALUE!",
        0x17 => "#REF!",
        0x1d => "#NAME?",
        0x24 => "#NUM!",
        _ => "#N/A",
    })
}
