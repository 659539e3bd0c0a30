//! Says what each column means: as someone chose, or else by its heading and its values. Where that
//! is open, it asks.

mod address;
mod membership;
mod names;

use std::collections::HashSet;

use super::columns::{Choice, Column, Meaning, compete};
use super::table::{Section, Table};
use super::{headings, quoted};
use crate::model::admin::import::sheet::Row;
use crate::model::admin::import::stored::Choices;
use crate::model::message::{Message, message};
use crate::model::sites::filter::check_attribute_name;
use crate::model::users::attribute_name::{looks_like_password_hash, names_a_secret};

/// How many rows are looked at to tell what kind of values a column has.
const SAMPLE: usize = 1000;

pub struct Detected {
    /// The columns of each section.
    pub columns: Vec<Vec<Column>>,
    /// The first thing that someone must decide before the rows can be read.
    pub question: Option<Message>,
}

impl Detected {
    /// Returns each heading's column once, however many sections have it.
    pub fn distinct(&self) -> Vec<Column> {
        let mut seen = HashSet::new();
        let all = self.columns.iter().flatten();
        all.filter(|column| seen.insert(column.heading.to_lowercase())).cloned().collect()
    }
}

pub fn detect(table: &Table, choices: &Choices) -> Detected {
    let mut detected = Detected { columns: Vec::new(), question: None };
    for section in &table.sections {
        let mut finder = Finder::new(section, choices);
        let question = finder.decide_all().err();
        detected.question = detected.question.or(question);
        detected.columns.push(finder.finish());
    }

    let columns = detected.distinct();
    let is_unknown =
        |choice: &&Choice| !columns.iter().any(|column| choice.is_for(&column.heading));
    if let Some(choice) = choices.columns.iter().find(is_unknown) {
        detected.question = Some(message!(
            "No column has the heading “{heading}”. The headings are {known}.",
            heading = choice.heading,
            known = quoted(columns.iter().map(|column| &column.heading))
        ));
    }
    detected
}

/// A column while its meaning is being found.
struct Draft<'a> {
    label: String,
    /// Empty if the file has none for it.
    heading: &'a str,
    /// Its cells in the first rows, if they are not empty.
    values: Vec<&'a str>,
    is_secret: bool,
    meaning: Option<Meaning>,
    attribute: Option<String>,
    is_asked: bool,
}

impl Draft<'_> {
    fn mostly(&self, is_such: impl Fn(&str) -> bool) -> bool {
        let such = self.values.iter().filter(|value| is_such(value)).count();
        such > 0 && 2 * such >= self.values.len()
    }
}

struct Finder<'a> {
    rows: &'a [Row],
    is_first_section: bool,
    choices: &'a Choices,
    columns: Vec<Draft<'a>>,
}

/// An error is a question for whoever imports the list.
type Decided = Result<(), Message>;

impl<'a> Finder<'a> {
    fn new(section: &'a Section, choices: &'a Choices) -> Self {
        let draft = |(at, label)| Draft {
            label,
            heading: section.headings.get(at).map_or("", String::as_str),
            values: Vec::new(),
            is_secret: false,
            meaning: None,
            attribute: None,
            is_asked: false,
        };
        let mut columns: Vec<Draft> = section.labels().into_iter().enumerate().map(draft).collect();
        for row in section.rows.iter().take(SAMPLE) {
            for (column, cell) in columns.iter_mut().zip(row.cells()) {
                column.values.extend(Some(cell).filter(|cell| !cell.is_empty()));
            }
        }
        for column in &mut columns {
            column.is_secret =
                names_a_secret(column.heading) || column.mostly(looks_like_password_hash);
        }
        Self {
            rows: &section.rows,
            is_first_section: section.begins_on.is_none(),
            choices,
            columns,
        }
    }

    /// Goes on after a question, so that the preview can show and ask about all columns at once.
    fn decide_all(&mut self) -> Decided {
        let chosen = self.take_choices();
        self.read_own_export();
        let outcomes = [
            chosen,
            self.find_address(),
            self.find_credentials(),
            self.find_names(),
            self.find_last_day(),
            self.find_statuses(),
        ];
        outcomes.into_iter().collect()
    }

    /// Returns the places of the columns that have no meaning yet, and that `is_wanted`.
    fn open(&self, is_wanted: impl Fn(&Draft) -> bool) -> Vec<usize> {
        let is_open = |column: &Draft| column.meaning.is_none() && !column.is_asked;
        let all = self.columns.iter().enumerate();
        all.filter(|(_, column)| is_open(column) && is_wanted(column)).map(|(at, _)| at).collect()
    }

    fn with(&self, meaning: Meaning) -> Option<usize> {
        self.columns
            .iter()
            .position(|column| column.meaning.is_some_and(|own| compete(own, meaning)))
    }

    /// Keeps those of the columns that `is_better`, unless none is.
    fn prefer(&self, found: &mut Vec<usize>, is_better: impl Fn(&Draft) -> bool) {
        if found.iter().any(|&at| is_better(&self.columns[at])) {
            found.retain(|&at| is_better(&self.columns[at]));
        }
    }

    /// Marks the columns, and returns their headings for the question.
    fn ask_about(&mut self, found: &[usize]) -> String {
        found.iter().for_each(|&at| self.columns[at].is_asked = true);
        quoted(found.iter().map(|&at| &self.columns[at].label))
    }

    /// Gives the meaning to the one column that was found. Of several that say the same, any will do.
    fn settle(&mut self, found: &[usize], meaning: Meaning) -> Decided {
        let [first, others @ ..] = found else { return Ok(()) };
        let agree = |row: &Row| {
            others.iter().all(|&at| row.cell(at).to_lowercase() == row.cell(*first).to_lowercase())
        };
        if !others.is_empty() && !self.rows.iter().all(agree) {
            return Err(message!(
                "Several columns could be the “{field}”: {columns}. Choose which one is.",
                field = meaning.label(),
                columns = self.ask_about(found)
            ));
        }
        self.columns[*first].meaning = Some(meaning);
        others.iter().for_each(|&at| self.columns[at].meaning = Some(Meaning::Ignored));
        Ok(())
    }

    fn take_choices(&mut self) -> Decided {
        let mut outcome = Ok(());
        for at in 0..self.columns.len() {
            let label = &self.columns[at].label;
            let Some(choice) = self.choices.columns.iter().rfind(|choice| choice.is_for(label))
            else {
                continue;
            };
            let Some(meaning) = choice.meaning else { continue };

            let fault = if self.columns[at].is_secret
                && !matches!(meaning, Meaning::Password | Meaning::Ignored)
            {
                Some(message!(
                    "{column} seems to hold passwords, which are never stored. Ignore it, or give it another heading in the file.",
                    column = self.ask_about(&[at])
                ))
            } else if let Some(rival) = self.with(meaning) {
                let columns = self.ask_about(&[rival, at]);
                Some(message!(
                    "Only one column can be the “{field}”: {columns}.",
                    field = meaning.label(),
                    columns
                ))
            } else {
                self.columns[at].meaning = Some(meaning);
                self.columns[at].attribute.clone_from(&choice.attribute);
                None
            };
            outcome = outcome.and(fault.map_or(Ok(()), Err));
        }
        outcome
    }

    /// In our own export, every column that is not one of ours is an attribute of that very name.
    fn read_own_export(&mut self) {
        let has = |heading: &str| self.columns.iter().any(|column| column.heading == heading);
        let is_export = has("lanyard_id") && has("lanyard_status") && has("email");
        for at in self.open(|_| true) {
            let column = &mut self.columns[at];
            column.meaning = match column.heading {
                "lanyard_id" => Some(Meaning::Id),
                "lanyard_status" => Some(Meaning::Status),
                "lanyard_provided" => Some(Meaning::Provided),
                ours if ours.starts_with("lanyard_") => Some(Meaning::Ignored),
                name if is_export && !column.is_secret && check_attribute_name(name).is_ok() => {
                    column.attribute = Some(name.to_owned());
                    Some(Meaning::Attribute)
                }
                _ => None,
            };
        }
    }

    fn find_by_heading(&mut self, meaning: Meaning) -> Decided {
        if self.with(meaning).is_some() {
            return Ok(());
        }
        let mut found = self.open(|column| {
            headings::meaning(column.heading) == Some(meaning)
                && (!column.is_secret || meaning == Meaning::Password)
        });
        self.prefer(&mut found, |column| !column.values.is_empty());
        self.prefer(&mut found, |column| headings::exact_meaning(column.heading).is_some());
        if meaning == Meaning::Name {
            // Microsoft Forms adds a "Name" of its own to the form's question.
            self.prefer(&mut found, |column| headings::squeezed(column.heading) == "fullname");
            self.prefer(&mut found, |column| headings::squeezed(column.heading) != "displayname");
        }
        if found.iter().all(|&at| self.columns[at].values.is_empty()) {
            found.truncate(1);
        }
        self.settle(&found, meaning)
    }

    /// Headings further down a file are less to be trusted, so they bring these only by a choice.
    fn find_credentials(&mut self) -> Decided {
        if !self.is_first_section {
            let is_username =
                |column: &Draft| headings::meaning(column.heading) == Some(Meaning::Username);
            self.open(is_username)
                .into_iter()
                .for_each(|at| self.columns[at].meaning = Some(Meaning::Ignored));
            return Ok(());
        }
        self.find_by_heading(Meaning::Password).and(self.find_by_heading(Meaning::Username))
    }

    fn finish(self) -> Vec<Column> {
        let mut names = HashSet::new();
        let mut columns = Vec::new();
        for (at, draft) in self.columns.into_iter().enumerate() {
            let is_unwanted = draft.is_secret || draft.heading.is_empty();
            let mut meaning = draft.meaning.unwrap_or(if is_unwanted {
                Meaning::Ignored
            } else {
                Meaning::Attribute
            });
            if self.choices.is_by_manager && !meaning.is_for_managers() {
                meaning = Meaning::Ignored;
            }

            let is_stored = meaning.is_stored()
                && !self.choices.is_by_manager
                && !draft.heading.starts_with("lanyard_");
            let attribute = is_stored.then(|| {
                let name =
                    draft.attribute.unwrap_or_else(|| headings::attribute_name(draft.heading, at));
                if names.insert(name.clone()) { name } else { format!("{name:.59}_{}", at + 1) }
            });
            let example = draft.values.first().filter(|_| !draft.is_secret);
            columns.push(Column {
                example: example.map_or_else(String::new, |value| format!("{value:.60}")),
                heading: draft.label,
                meaning,
                attribute,
                is_secret: draft.is_secret,
                is_asked: draft.is_asked,
            });
        }
        columns
    }
}
