//! What commands print: tables and sentences at a terminal, and JSON or bare values for programs.
//!
//! A command calls `show`, `report`, `plain`, `made` or `confirm`, and each serves both readers.
//! `Screen` lays out the tables. The other files say how each kind of record looks on it.

pub mod roles;
mod screen;
pub mod server;
pub mod users;

use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use serde::Serialize;

pub use self::screen::Screen;
use crate::service::App;

static WANTS_JSON: AtomicBool = AtomicBool::new(false);

/// For `--json`: print what a pipe would get, even at a terminal.
pub fn as_for_programs() {
    WANTS_JSON.store(true, Ordering::Relaxed);
}

pub fn is_for_people() -> bool {
    !WANTS_JSON.load(Ordering::Relaxed) && std::io::stdout().is_terminal()
}

/// Gives a program the value as JSON, just as the API would, and a person what `draw` makes of it.
pub fn show<T: Serialize + ?Sized>(
    app: &App,
    value: &T,
    draw: impl FnOnce(&mut Screen, &T),
) -> anyhow::Result<()> {
    if !is_for_people() {
        return print_json(&value);
    }
    draw_for_people(app, |screen| draw(screen, value))
}

/// For a command that gives programs something else than the value that it draws.
pub fn draw_for_people(app: &App, draw: impl FnOnce(&mut Screen)) -> anyhow::Result<()> {
    let mut screen = Screen::new(app);
    draw(&mut screen);
    Ok(screen.print()?)
}

/// Gives a program the value as JSON, and a person one sentence.
pub fn report(value: &impl Serialize, sentence: impl Display) -> anyhow::Result<()> {
    if is_for_people() { line(sentence) } else { print_json(value) }
}

/// Prints a value that is to be copied, such as a link. A person is first told what it is.
pub fn plain(value: &str, introduction: impl Display) -> anyhow::Result<()> {
    if !is_for_people() {
        return line(value);
    }
    line(introduction)?;
    Ok(writeln!(std::io::stdout(), "\n    {}\n", harmless(value))?)
}

/// Gives a program the id of what was made, and a person one sentence.
pub fn made(id: &str, sentence: impl Display) -> anyhow::Result<()> {
    if is_for_people() { line(sentence) } else { line(id) }
}

/// Tells a person that it is done. A program has the exit status.
pub fn confirm(sentence: impl Display) -> anyhow::Result<()> {
    if is_for_people() { line(sentence) } else { Ok(()) }
}

/// Prints one line for whoever reads.
pub fn line(text: impl Display) -> anyhow::Result<()> {
    Ok(writeln!(std::io::stdout(), "{}", harmless(&text.to_string()))?)
}

/// Prints a part of a CSV file, which only a terminal gets changed.
pub fn csv(bytes: &[u8]) -> anyhow::Result<()> {
    let mut out = std::io::stdout();
    if out.is_terminal() {
        return Ok(out.write_all(harmless_lines(&String::from_utf8_lossy(bytes)).as_bytes())?);
    }
    Ok(out.write_all(bytes)?)
}

pub fn print_json(value: &impl Serialize) -> anyhow::Result<()> {
    let mut json = serde_json::to_string_pretty(value)?;
    if std::io::stdout().is_terminal() {
        // JSON must escape only ASCII's control characters. With the rest escaped it means the same.
        let escape = |c: char| {
            if c != '\n' && steers_terminal(c) {
                format!("\\u{:04x}", u32::from(c))
            } else {
                c.into()
            }
        };
        json = json.chars().map(escape).collect();
    }
    Ok(writeln!(std::io::stdout(), "{json}")?)
}

pub fn people(count: impl Display) -> String {
    let count = count.to_string();
    if count == "1" { "1 person".into() } else { format!("{count} people") }
}

fn yes_or_no(fact: bool) -> String {
    if fact { "yes".into() } else { "no".into() }
}

fn or_else(text: &Option<String>, otherwise: &str) -> String {
    text.as_deref().unwrap_or(otherwise).to_owned()
}

/// Returns the text as one line that cannot steer a terminal.
pub fn harmless(text: &str) -> String {
    text.replace(steers_terminal, " ")
}

/// Like `harmless`, but line breaks stay.
pub fn harmless_lines(text: &str) -> String {
    text.replace("\r\n", "\n").replace(|c| c != '\n' && steers_terminal(c), " ")
}

/// Besides control characters, these are the ones that break a line or reverse what follows.
fn steers_terminal(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}
