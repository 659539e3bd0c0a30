//! The rows of a member list, as they come from any kind of file and before they mean anything.

use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

use crate::model::admin::formula;

pub const MAX_COLUMNS: usize = 1000;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Sheet {
    /// Empty for a text file.
    pub name: String,
    /// Whether the workbook hides it.
    pub is_hidden: bool,
    /// Those that have something in them, in order.
    pub rows: Vec<Row>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Row {
    /// The line or row on which it begins, counted from 1.
    pub line: usize,
    /// How many more lines of a text file it takes up.
    #[serde(default)]
    pub later_lines: usize,
    /// Joined by tabs. A string for each cell would take several times the memory.
    cells: String,
    /// For each cell that a workbook stores as a date: its column, and the day as YYYY-MM-DD. The cell
    /// itself has the day as it is shown, which can be read in two ways.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub dates: Vec<(usize, String)>,
}

impl Row {
    pub fn new(line: usize, cells: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let cells: Vec<String> = cells.into_iter().map(|cell| tidy(cell.as_ref())).collect();
        Self { line, cells: cells.join("\t").trim_end_matches('\t').into(), ..Self::default() }
    }

    /// Returns the cells, up to the last that has something in it.
    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.split('\t')
    }

    pub fn cell(&self, column: usize) -> &str {
        self.cells().nth(column).unwrap_or_default()
    }

    pub fn has_gap_to(&self, next: &Self) -> bool {
        self.line + self.later_lines + 1 < next.line
    }

    pub fn filled_cells(&self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }

    /// Puts a star in the place of each cell that `is_hidden`, which gets its column and its text.
    pub fn hide(&mut self, is_hidden: impl Fn(usize, &str) -> bool) {
        let shown = |(column, cell)| if is_hidden(column, cell) { "*" } else { cell };
        self.cells = self.cells().enumerate().map(shown).collect::<Vec<_>>().join("\t");
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }
}

/// Takes out of a cell what a spreadsheet or a copy from a web page has added.
pub fn tidy(cell: &str) -> String {
    let is_invisible = |c: char| {
        c.is_whitespace() || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}')
    };
    let cell = unquoted(cell.trim_matches(is_invisible));
    let plain_space = |c| if matches!(c, '\u{a0}' | '\t') { ' ' } else { c };
    formula::unescape(cell).nfc().map(plain_space).collect()
}

/// `="007"` keeps a spreadsheet from reading text as a number or a formula. Plain quotation marks
/// are still there if a space came before them.
fn unquoted(cell: &str) -> &str {
    let after_opening = cell.strip_prefix("=\"").or(cell.strip_prefix('"'));
    match after_opening.and_then(|rest| rest.strip_suffix('"')) {
        Some(inner) if !inner.contains('"') => inner,
        _ => cell,
    }
}
