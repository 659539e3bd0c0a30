//! Collects what is wrong with some input, and has the checks on text that many forms share.

use std::fmt;

use crate::model::message::{Message, message};

/// What is wrong with some input, each message under the name of its field.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Problems(Vec<(String, Message)>);

impl Problems {
    pub fn one(field: impl Into<String>, message: Message) -> Self {
        Self(vec![(field.into(), message)])
    }

    pub fn add(&mut self, field: impl Into<String>, message: Message) {
        self.0.push((field.into(), message));
    }

    /// Notes a failure and carries on, so that a form shows all its faults at once.
    pub fn check<T>(&mut self, field: impl Into<String>, result: Result<T, Message>) -> Option<T> {
        match result {
            Ok(value) => Some(value),
            Err(message) => {
                self.add(field, message);
                None
            }
        }
    }

    pub fn get(&self, field: &str) -> Option<&Message> {
        self.iter().find(|(name, _)| *name == field).map(|(_, message)| message)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Message)> {
        self.0.iter().map(|(field, message)| (field.as_str(), message))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Gives the checked value only if nothing at all was wrong.
    pub fn finish<T>(self, value: Option<T>) -> Result<T, Problems> {
        match value {
            Some(value) if self.is_empty() => Ok(value),
            _ => Err(self),
        }
    }

    /// Fails if anything was wrong.
    pub fn into_result(self) -> Result<(), Problems> {
        if self.is_empty() { Ok(()) } else { Err(self) }
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let messages: Vec<String> = self.iter().map(|(_, message)| message.to_string()).collect();
        f.write_str(&messages.join(" "))
    }
}

impl std::error::Error for Problems {}

/// Returns free text as one line: as typed, except that control characters become spaces.
pub fn one_line(typed: &str, max_chars: usize) -> Result<String, Message> {
    let is_break = |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}');
    let parts: Vec<&str> = typed.split(is_break).filter(|part| !part.is_empty()).collect();
    let text = parts.join(" ").trim().to_owned();
    if text.chars().count() > max_chars {
        return Err(message!("Use at most {max} characters.", max = max_chars));
    }
    Ok(text)
}

/// Whether the name has only ASCII letters, digits and `_ . -`, and starts with a letter or digit.
/// Such a name needs no escaping in a header, a `.env` file or a comma-separated list.
pub fn is_plain_name(name: &str, max_len: usize) -> bool {
    name.len() <= max_len
        && name.starts_with(|c: char| c.is_ascii_alphanumeric())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '.' | '-'))
}
