//! Gathers cells into rows and sheets. Only what has text takes memory, and all of it is counted.

use std::mem;

use super::fault::Fault;
use super::shown::Shown;
use super::{MAX_CELL_BYTES, MAX_SHEETS, MAX_TEXT_BYTES};
use crate::model::admin::import::MAX_ROWS;
use crate::model::admin::import::sheet::{MAX_COLUMNS, Row, Sheet};

const MAX_NAME_CHARACTERS: usize = 100;

/// What an entry of `Row::dates` takes, which is several times its text.
const DATE_BYTES: usize = 64;

#[derive(Default)]
pub struct Grid {
    finished: Vec<Sheet>,
    sheet: Option<Sheet>,
    /// The row that is being filled.
    line: usize,
    cells: Vec<String>,
    dates: Vec<(usize, String)>,
    row_bytes: usize,
    /// These two count over all sheets.
    rows: usize,
    bytes: usize,
}

impl Grid {
    pub fn begin_sheet(&mut self, name: &str, is_hidden: bool) -> Result<(), Fault> {
        self.end_sheet()?;
        if self.finished.len() == MAX_SHEETS {
            return Err(Fault::TooManySheets);
        }
        let name = name.chars().filter(|c| !c.is_control()).take(MAX_NAME_CHARACTERS).collect();
        self.sheet = Some(Sheet { name, is_hidden, rows: Vec::new() });
        Ok(())
    }

    /// Rows must come in order. `line` counts from 1, and `column` from 0.
    pub fn put(&mut self, line: usize, column: usize, cell: Shown) -> Result<(), Fault> {
        if cell.text.len() > MAX_CELL_BYTES {
            return Err(Fault::LongCell { sheet: self.sheet_name(), line });
        }
        // Before blanks are dropped, since looking through them takes time too.
        self.spend(cell.text.len())?;
        if cell.is_blank() {
            return Ok(());
        }
        if column >= MAX_COLUMNS {
            return Err(Fault::TooWide { sheet: self.sheet_name(), line });
        }
        if line < self.line {
            return Err(Fault::Damaged);
        }
        if line > self.line {
            self.end_row(1)?;
            self.line = line;
        }

        if self.cells.len() <= column {
            self.cells.resize(column + 1, String::new());
        }
        self.row_bytes += cell.text.len();
        self.cells[column] = cell.text;
        self.dates.retain(|(earlier, _)| *earlier != column);
        self.dates.extend(cell.day.map(|day| (column, day)));
        Ok(())
    }

    /// Ends the row that is being filled, which stands for `count` equal rows.
    pub fn end_row(&mut self, count: usize) -> Result<(), Fault> {
        if self.cells.is_empty() {
            return Ok(());
        }
        self.rows = self.rows.saturating_add(count);
        // The headings are not counted.
        if self.rows > MAX_ROWS + 1 {
            return Err(Fault::TooManyRows);
        }
        let text = mem::take(&mut self.row_bytes);
        let whole = text + self.cells.len() + self.dates.len() * DATE_BYTES;
        // `put` has paid for the text once.
        self.spend(whole.saturating_mul(count).saturating_sub(text))?;

        let mut row = Row::new(self.line, self.cells.drain(..));
        row.dates = mem::take(&mut self.dates);
        if let Some(sheet) = self.sheet.as_mut().filter(|_| !row.is_empty()) {
            for _ in 0..count {
                sheet.rows.push(row.clone());
                row.line = row.line.saturating_add(1);
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<Sheet>, Fault> {
        self.end_sheet()?;
        Ok(self.finished)
    }

    fn end_sheet(&mut self) -> Result<(), Fault> {
        self.end_row(1)?;
        self.line = 0;
        self.finished.extend(self.sheet.take());
        Ok(())
    }

    fn spend(&mut self, bytes: usize) -> Result<(), Fault> {
        self.bytes = self.bytes.saturating_add(bytes);
        if self.bytes > MAX_TEXT_BYTES {
            return Err(Fault::TooLarge);
        }
        Ok(())
    }

    fn sheet_name(&self) -> String {
        self.sheet.as_ref().map(|sheet| sheet.name.clone()).unwrap_or_default()
    }
}
