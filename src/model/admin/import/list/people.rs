//! Reads the rows of a table as people, and accounts for every line that is not one.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;

use super::columns::{Column, Meaning};
use super::person::{LastDay, Person, Standing};
use super::table::{Stray, StrayKind, Table, Unit};
use super::{addresses, headings};
use crate::model::admin::import::sheet::Row;
use crate::model::admin::import::stored::Choices;
use crate::model::admin::import::{Lines, Report, WHOLE_FILE};
use crate::model::email::Email;
use crate::model::message::{Message, message};
use crate::model::users::{Attribute, MAX_NAME_CHARS, User};

/// What is said of the lines of one table, until it goes into the report in their order.
#[derive(Default)]
pub struct Remarks {
    pub unit: Unit,
    skipped: Vec<(usize, Message)>,
    notes: Vec<(usize, Message)>,
    /// How many of the skipped lines may be a member's.
    pub unreadable: usize,
    /// The addresses and the possible names on those lines, each with its line.
    hints: HashMap<String, usize>,
    lines: Lines,
}

impl Remarks {
    /// For a line that was understood, and is left out on purpose.
    pub fn skip(&mut self, line: usize, why: Message) {
        self.skipped.push((line, why));
    }

    pub fn skip_unreadable(
        &mut self,
        line: usize,
        why: Message,
        addresses: impl IntoIterator<Item = Email>,
    ) {
        self.skip(line, why);
        self.unreadable += 1;
        self.hints.extend(addresses.into_iter().map(|email| (email.to_string(), line)));
    }

    fn skip_row(&mut self, row: &Row, why: Message) {
        let filled: Vec<&str> = row.cells().filter(|cell| !cell.is_empty()).collect();
        if filled.first().is_some_and(|cell| headings::begins_a_total(cell))
            && !filled.concat().contains('@')
        {
            return self.skip(row.line, message!("It is a line of totals."));
        }
        self.skip_unreadable(row.line, why, filled.iter().flat_map(|cell| addresses::all_in(cell)));

        // A name is in one cell, or in two that are side by side.
        let words: Vec<String> = filled.into_iter().take(20).map(headings::squeezed).collect();
        let pairs = words.windows(2).map(<[String]>::concat);
        self.hints.extend(pairs.chain(words.clone()).map(|name| (name, row.line)));
    }

    /// Returns an unreadable line that has the user's address or name. They are not missing, then.
    pub fn line_that_may_be(&self, user: &User) -> Option<usize> {
        let (first, last) =
            (headings::squeezed(&user.firstname), headings::squeezed(&user.lastname));
        let names = [format!("{first}{last}"), format!("{last}{first}")];
        let whole_names = names.into_iter().filter(|_| !first.is_empty() && !last.is_empty());
        let mut signs = user.emails.iter().map(Email::to_string).chain(whole_names);
        signs.find_map(|sign| self.hints.get(&sign).copied())
    }

    pub fn note(&mut self, line: usize, note: Message) {
        self.notes.push((line, note));
    }

    /// `taken` counts the rows that were not skipped.
    pub fn write_to(mut self, report: &mut Report, taken: usize) {
        let Lines { total, headings, continued, .. } = self.lines;
        let skipped = self.skipped.len();
        let empty = total.saturating_sub(taken + skipped + headings + continued);
        report.lines = Some(Lines { taken, skipped, empty, ..self.lines });

        self.skipped.sort_by_key(|(line, _)| *line);
        self.notes.sort_by_key(|(line, _)| *line);
        for (line, why) in self.skipped {
            report.skip(self.unit.place(line), why);
        }
        for (line, note) in self.notes {
            report.note(self.unit.place(line), note);
        }
    }

    fn add_stray(&mut self, Stray { line, kind, addresses }: Stray) {
        match kind {
            StrayKind::AboveHeadings => {
                let why = message!("It has an address, but stands above the headings.");
                self.skip_unreadable(line, why, addresses);
            }
            StrayKind::InAnswer { start } => {
                let note = message!(
                    "Its address is not imported: it is part of a cell that begins on line {start}.",
                    start
                );
                self.note(line, note);
            }
            StrayKind::Enclosed { start } => {
                self.lines.continued = self.lines.continued.saturating_sub(1);
                let why = message!(
                    "It looks like a row, but quotation marks make it part of a cell that begins on line {start}. Remove them.",
                    start
                );
                self.skip_unreadable(line, why, addresses);
            }
        }
    }

    /// Keeps the row that counts of those that have the same `key`, and reports the others.
    pub fn keep_latest<T, Key: Eq + Hash>(
        &mut self,
        rows: &mut Vec<T>,
        person: impl Fn(&T) -> &Person,
        key: impl Fn(&T) -> Option<Key>,
    ) {
        let mut latest: HashMap<Key, &Person> = HashMap::new();
        for row in rows.iter() {
            let Some(key) = key(row) else { continue };
            let kept = latest.entry(key).or_insert(person(row));
            if person(row).replaces(kept) {
                *kept = person(row);
            }
        }
        let line_of = |row: &T| key(row).and_then(|key| latest.get(&key)).map(|kept| kept.line());
        let kept_lines: Vec<Option<usize>> = rows.iter().map(line_of).collect();

        let mut kept_lines = kept_lines.into_iter();
        rows.retain(|row| {
            let line = person(row).line();
            let Some(kept) = kept_lines.next().flatten().filter(|kept| *kept != line) else {
                return true;
            };
            let place = self.unit.place(kept);
            self.skip(
                line,
                message!("The same person is on {place}, which counts instead.", place),
            );
            false
        });
    }
}

/// `columns` holds those of each section. Remarks on the whole file go straight into the report.
pub fn read(
    table: Table,
    columns: Vec<Vec<Column>>,
    choices: &Choices,
    report: &mut Report,
) -> (Vec<Person>, Remarks) {
    let lines = Lines {
        total: table.total,
        headings: table.heading_lines,
        continued: table.continued,
        ..Lines::default()
    };
    let mut remarks = Remarks { unit: table.unit, lines, ..Remarks::default() };
    table.strays.into_iter().for_each(|stray| remarks.add_stray(stray));
    note_columns(&columns, report);

    let mut people = Vec::new();
    for (section, columns) in table.sections.into_iter().zip(columns) {
        if let Some(line) = section.begins_on {
            remarks
                .note(line, message!("It has new headings, by which the rows below it are read."));
        }
        let columns: Arc<[Column]> = columns.into();
        for row in section.rows {
            match read_row(&columns, row, table.unit, choices) {
                Ok(person) => people.push(person),
                Err((why, row)) => remarks.skip_row(&row, why),
            }
        }
    }
    remarks.keep_latest(
        &mut people,
        |person| person,
        |person| person.email.as_ref().map(Email::to_string),
    );

    for person in &people {
        note_cells(person, &mut remarks);
    }
    note_missing_last_days(&people, choices, report);
    (people, remarks)
}

fn read_row(
    columns: &Arc<[Column]>,
    row: Row,
    unit: Unit,
    choices: &Choices,
) -> Result<Person, (Message, Row)> {
    // In a workbook no cell can slip, so one without a heading is only a remark at the side.
    if matches!(unit, Unit::Line) && row.cells().count() > columns.len() {
        let why = message!(
            "It has more cells than the header. A value with the separator in it needs quotation marks."
        );
        return Err((why, row));
    }
    Person::read(columns, row, choices.role.is_some())
}

fn note_cells(person: &Person, remarks: &mut Remarks) {
    if person.checked_names().is_none() {
        let note = message!(
            "The name is left out: it has more than {max} characters.",
            max = MAX_NAME_CHARS
        );
        remarks.note(person.line(), note);
    }
    if person.row.cells().count() > person.columns.len() {
        remarks.note(person.line(), message!("A cell that has no heading is left out."));
    }
}

fn note_columns(sections: &[Vec<Column>], report: &mut Report) {
    let mut notes = Vec::new();
    for columns in sections {
        let is_name = |column: &Column| {
            matches!(column.meaning, Meaning::Name | Meaning::Firstname | Meaning::Lastname)
        };
        if !columns.iter().any(is_name) {
            notes.push(message!(
                "No column of names was found, so new people are named after their address."
            ));
        }
        for column in
            columns.iter().filter(|column| column.is_secret && column.meaning != Meaning::Password)
        {
            notes.push(message!(
                "“{heading}” seems to hold passwords, so it is not stored.",
                heading = column.heading
            ));
        }
        if columns.iter().filter(|column| column.attribute.is_some()).count()
            > Attribute::MAX_PER_USER
        {
            notes.push(message!(
                "A user has at most {max} attributes, so later columns may be left out.",
                max = Attribute::MAX_PER_USER
            ));
        }
    }
    notes.dedup();
    notes.into_iter().for_each(|note| report.note(WHOLE_FILE, note));
}

fn note_missing_last_days(people: &[Person], choices: &Choices, report: &mut Report) {
    let has_column =
        |person: &&Person| person.columns.iter().any(|column| column.meaning.is_until());
    let count = people
        .iter()
        .filter(has_column)
        .filter(|person| {
            person.last_day == LastDay::NotGiven && person.standing().0 == Standing::Active
        })
        .count();
    if count > 0 && choices.role.as_ref().is_some_and(|role| role.until.is_none()) {
        report.note(
            WHOLE_FILE,
            message!("Rows with no last day give the role with no end. There are {count}.", count),
        );
    }
}
