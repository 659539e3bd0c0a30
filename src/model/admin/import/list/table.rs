//! Sorts the rows of a sheet under their headings. A title may stand above those, they may come again
//! further down with other columns, and there may be none.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::header::{find_header, has_address, names_columns};
use super::{addresses, headings};
use crate::model::admin::import::sheet::{MAX_COLUMNS, Row};
use crate::model::email::Email;
use crate::model::message::{Message, message};
use crate::model::users::attribute_name::{looks_like_password_hash, names_a_secret};

const MAX_SECTIONS: usize = 100;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Table {
    /// Empty for a text file.
    pub sheet: String,
    pub is_hidden: bool,
    pub unit: Unit,
    pub sections: Vec<Section>,
    pub strays: Vec<Stray>,
    /// These count lines: all, titles and headings, and the later lines of cells.
    pub total: usize,
    pub heading_lines: usize,
    pub continued: usize,
}

/// What a `Row::line` counts.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub enum Unit {
    #[default]
    Line,
    Row,
    Entry,
}

impl Unit {
    /// Names a place in the file, as in "line 7".
    pub fn place(self, number: usize) -> String {
        let place = match self {
            Self::Line => message!("line {number}", number),
            Self::Row => message!("row {number}", number),
            Self::Entry => message!("entry {number}", number),
        };
        place.to_string()
    }
}

/// The rows under one set of headings.
#[derive(Clone, Serialize, Deserialize)]
pub struct Section {
    /// As the file has them. There are none if it has no row of headings.
    pub headings: Vec<String>,
    /// The line of the headings, if they take over from earlier ones.
    pub begins_on: Option<usize>,
    pub rows: Vec<Row>,
}

/// A line that has an address, and is in no section.
#[derive(Clone, Serialize, Deserialize)]
pub struct Stray {
    pub line: usize,
    pub kind: StrayKind,
    pub addresses: Vec<Email>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum StrayKind {
    AboveHeadings,
    /// Part of a cell that begins on the line `start`.
    InAnswer {
        start: usize,
    },
    /// The same, but it looks like a row of its own.
    Enclosed {
        start: usize,
    },
}

impl Table {
    /// For rows whose headings are ours, and not in the file.
    pub(super) fn with_headings(headings: &[&str], rows: Vec<Row>, unit: Unit) -> Self {
        let headings = headings.iter().map(|heading| (*heading).to_owned()).collect();
        Self {
            unit,
            total: rows.len(),
            sections: vec![Section { headings, begins_on: None, rows }],
            ..Self::default()
        }
    }

    /// Returns `None` if the rows have neither addresses nor a heading for them.
    pub(super) fn arrange(
        rows: Vec<Row>,
        unit: Unit,
        total: usize,
    ) -> Result<Option<Self>, Message> {
        if rows.iter().any(|row| row.cells().count() > MAX_COLUMNS) {
            return Err(message!("A row has more than {max} columns.", max = MAX_COLUMNS));
        }
        let header = find_header(&rows);
        let has_email_heading = header.is_some_and(|at| rows[at].cells().any(headings::is_email));
        if !has_email_heading && !rows.iter().any(has_address) {
            return Ok(None);
        }

        let mut table = Self { unit, total, ..Self::default() };
        let mut rows = rows.into_iter();
        for title in rows.by_ref().take(header.unwrap_or(0)) {
            table.add_title(&title);
        }
        let mut section = Section { headings: Vec::new(), begins_on: None, rows: Vec::new() };
        let mut above = Row::default();
        if header.is_some()
            && let Some(header) = rows.next()
        {
            section.headings = header.cells().map(str::to_owned).collect();
            table.heading_lines += 1;
            above = header;
        }

        for row in rows {
            let follows_gap = std::mem::replace(&mut above, row.clone()).has_gap_to(&row);
            let is_repeat = row
                .cells()
                .map(str::to_lowercase)
                .eq(section.headings.iter().map(|own| own.to_lowercase()));
            if !is_repeat && !names_columns(&row) {
                section.rows.push(row);
                continue;
            }

            let has_title = section.drop_title_of_next();
            table.heading_lines += 1 + usize::from(has_title);
            if is_repeat {
                continue;
            }
            // Whoever fills in a form can type headings into it, but cannot leave a gap above
            // their row or make it wider.
            if !(follows_gap || has_title || section.is_widened_by(&row)) {
                return Err(message!(
                    "There seem to be new headings on {place}. If so, put an empty line above them. If not, mend or delete that row.",
                    place = unit.place(row.line)
                ));
            }
            let headings = row.cells().map(str::to_owned).collect();
            let next = Section { headings, begins_on: Some(row.line), rows: Vec::new() };
            table.sections.push(std::mem::replace(&mut section, next));
        }
        table.sections.push(section);
        if table.sections.len() > MAX_SECTIONS {
            return Err(message!("The headings change more than {max} times.", max = MAX_SECTIONS));
        }
        table.sections.iter_mut().for_each(Section::hide_passwords);
        Ok(Some(table))
    }

    fn add_title(&mut self, title: &Row) {
        let addresses: Vec<Email> = title.cells().flat_map(addresses::all_in).collect();
        if addresses.is_empty() {
            self.heading_lines += 1;
        } else {
            self.strays.push(Stray { line: title.line, kind: StrayKind::AboveHeadings, addresses });
        }
    }
}

impl Section {
    /// Returns a name for each column that no other has, and that is not empty.
    pub fn labels(&self) -> Vec<String> {
        let widest = self.rows.iter().map(|row| row.cells().count()).max().unwrap_or(0);
        let width = if self.headings.is_empty() { widest } else { self.headings.len() };

        let mut seen: HashMap<String, usize> = HashMap::new();
        let label = |column: usize| {
            let heading = self.headings.get(column).map_or("", String::as_str);
            let mut label = heading.split_whitespace().collect::<Vec<_>>().join(" ");
            if label.is_empty() {
                label = format!("Column {}", column + 1);
            }
            let times = seen.entry(label.to_lowercase()).or_default();
            *times += 1;
            if *times == 1 { label } else { format!("{label} ({times})") }
        };
        (0..width).map(label).collect()
    }

    fn is_widened_by(&self, row: &Row) -> bool {
        let keeps_all =
            self.headings.iter().zip(row.cells()).all(|(own, new)| own.eq_ignore_ascii_case(new));
        !self.headings.is_empty() && keeps_all && row.cells().count() > self.headings.len()
    }

    /// Takes off a last row such as "Committee", which has a gap above it and headings below.
    fn drop_title_of_next(&mut self) -> bool {
        let [.., above, last] = &self.rows[..] else { return false };
        let is_title = above.has_gap_to(last)
            && last.filled_cells() == 1
            && !last.cells().any(|cell| cell.contains('@'));
        is_title && self.rows.pop().is_some()
    }

    /// An uploaded table is stored until it is imported, so plain passwords go before that.
    fn hide_passwords(&mut self) {
        let is_secret: Vec<bool> =
            self.headings.iter().map(|heading| names_a_secret(heading)).collect();
        if !is_secret.contains(&true) {
            return;
        }
        for row in &mut self.rows {
            row.hide(|column, cell| {
                is_secret.get(column) == Some(&true)
                    && !cell.is_empty()
                    && !looks_like_password_hash(cell)
            });
        }
    }
}
