//! Lays out lines and tables for a terminal. Whatever goes in is made harmless first.

use std::fmt::Display;
use std::io::Write;

use comfy_table::{ColumnConstraint, ContentArrangement, Table, Width, presets};

use super::harmless;
use crate::model::time_zone::TimeZone;
use crate::service::App;
use crate::service::base::api_time::Time;
use crate::service::base::paging::Listing;

/// The spaces between two columns.
const GAP: u16 = 2;

/// Text up to this long, such as a date or a name, stays on one line in a narrow window too.
const SHORT_TEXT: usize = 24;

pub struct Screen {
    zone: TimeZone,
    lines: Vec<String>,
}

impl Screen {
    pub fn new(app: &App) -> Self {
        Self { zone: app.settings.time_zone.clone(), lines: Vec::new() }
    }

    pub fn line(&mut self, text: impl Display) {
        self.lines.push(harmless(&text.to_string()));
    }

    /// Begins a part, after an empty line.
    pub fn heading(&mut self, text: impl Display) {
        self.line("");
        self.line(text);
    }

    /// Adds a table, or the sentence `if_empty` if there are no rows.
    pub fn table<const N: usize>(
        &mut self,
        headings: [&str; N],
        rows: impl IntoIterator<Item = [String; N]>,
        if_empty: &str,
    ) {
        let mut rows: Vec<_> = rows.into_iter().collect();
        if rows.is_empty() {
            return self.line(if_empty);
        }
        rows.insert(0, headings.map(str::to_uppercase));
        self.lay_out(&rows);
    }

    /// Like `table`, with a row for each item. `row` gets the screen, for its dates.
    pub fn list<T, const N: usize>(
        &mut self,
        headings: [&str; N],
        items: &[T],
        if_empty: &str,
        row: impl Fn(&Self, &T) -> [String; N],
    ) {
        let rows: Vec<_> = items.iter().map(|item| row(self, item)).collect();
        self.table(headings, rows, if_empty);
    }

    /// Like `list`, for one page of a long list.
    pub fn page<T, const N: usize>(
        &mut self,
        headings: [&str; N],
        listing: &Listing<T>,
        if_empty: &str,
        row: impl Fn(&Self, &T) -> [String; N],
    ) {
        // A search may give up on a page before it has found anything.
        let if_empty = if listing.next.is_some() { "Nothing was found so far." } else { if_empty };
        self.list(headings, &listing.items, if_empty, row);
        self.next_page(listing);
    }

    /// Adds labels and their values, without those that have none.
    pub fn facts<'a>(&mut self, facts: impl IntoIterator<Item = (&'a str, String)>) {
        let known = facts.into_iter().filter(|(_, value)| !value.is_empty());
        let rows: Vec<_> = known.map(|(label, value)| [format!("{label}:"), value]).collect();
        self.lay_out(&rows);
    }

    /// Says how to get the next page of a list, if it has one.
    pub fn next_page<T>(&mut self, listing: &Listing<T>) {
        if let Some(next) = &listing.next {
            self.heading(format!(
                "There may be more. For the next page, run this again with: --after {next}"
            ));
        }
    }

    /// Returns the day in the club's time zone.
    pub fn date(&self, time: Time) -> String {
        self.zone.date(time.0)
    }

    pub fn date_or(&self, time: Option<Time>, otherwise: &str) -> String {
        time.map_or(otherwise.to_owned(), |time| self.date(time))
    }

    /// Returns a `YYYY-MM-DD` day as `date` would write it.
    pub fn day(&self, typed: &str) -> String {
        self.date_or(self.zone.start_of_day(typed).map(Time), typed)
    }

    /// Returns the day and the time in the club's time zone.
    pub fn moment(&self, time: Time) -> String {
        self.zone.date_time(time.0)
    }

    pub fn print(self) -> std::io::Result<()> {
        writeln!(std::io::stdout(), "{}", self.lines.join("\n"))
    }

    fn lay_out<const N: usize>(&mut self, rows: &[[String; N]]) {
        let rows: Vec<_> =
            rows.iter().map(|row| row.each_ref().map(|cell| harmless(cell))).collect();
        let mut table = Table::new();
        table.load_style(presets::NOTHING).add_rows(rows.iter().map(|row| row.to_vec()));
        if let Some((_, columns)) = console::Term::stdout().size_checked() {
            table.set_content_arrangement(ContentArrangement::Dynamic).set_width(columns);
        }

        for (position, column) in table.column_iter_mut().enumerate() {
            let least = rows.iter().map(|row| least_width(&row[position])).max().unwrap_or(0);
            let least = Width::Fixed(least.saturating_add(GAP));
            column.set_padding((0, GAP)).set_constraint(ColumnConstraint::LowerBoundary(least));
        }
        self.lines.extend(table.lines().map(|line| line.trim_end().to_owned()));
    }
}

/// Sentences wrap in a narrow window. Addresses, ids and links never do, so that they can be copied.
fn least_width(cell: &str) -> u16 {
    let width = console::measure_text_width;
    let longest_word = cell.split(' ').map(width).max().unwrap_or(0);
    u16::try_from(longest_word.max(width(cell).min(SHORT_TEXT))).unwrap_or(u16::MAX)
}
