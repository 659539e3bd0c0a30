//! One condition of a filter as it was typed: a simple test with its values, or a pattern.

use super::filter::{self, Field};
use super::loose_patterns;
use super::simple_rule::{SimpleRule, Test};
use crate::model::email::Email;
use crate::model::message::{Message, message};

#[derive(Clone, Debug, Default)]
pub struct Condition {
    pub field: String,
    /// `None` if the one value is a pattern.
    pub test: Option<Test>,
    values: Vec<String>,
    /// A value to try the condition on. Never stored.
    pub sample: String,
}

impl Condition {
    pub fn with_pattern(field: String, pattern: String) -> Self {
        Self { field, values: vec![pattern], ..Self::default() }
    }

    pub fn simple(field: String, test: Test, values: Vec<String>) -> Self {
        Self { field, test: Some(test), values, ..Self::default() }
    }

    /// Returns a stored condition as the editor opens it.
    pub fn reopened(field: &str, pattern: &str) -> Self {
        let as_typed = |rule: SimpleRule| {
            let text = rule.readable_values().join(", ");
            Self::simple(field.into(), rule.test, rule.test.split(&text))
        };
        // A list whose values hold commas would come back from the form as another list.
        let is_unchanged = |simple: &Self| simple.pattern().is_ok_and(|written| written == pattern);
        let simple = SimpleRule::recognise(field, pattern).map(as_typed).filter(is_unchanged);
        simple.unwrap_or_else(|| Self::with_pattern(field.into(), pattern.into()))
    }

    /// Returns the values, or the pattern, as one line.
    pub fn text(&self) -> String {
        self.values.join(", ")
    }

    pub fn is_blank(&self) -> bool {
        self.test.is_none() && self.field.trim().is_empty() && self.text().is_empty()
    }

    /// Returns the pattern to store, which may yet fail to compile.
    pub fn pattern(&self) -> Result<String, Message> {
        match self.test {
            Some(test) => Ok(SimpleRule::new(test, &self.values)?.pattern()),
            None => Ok(self.text()),
        }
    }

    pub fn checked_pattern(&self) -> Result<String, Message> {
        let pattern = self.pattern()?;
        match filter::compile_pattern(&pattern) {
            Ok(_) => Ok(pattern),
            Err(_) if self.test.is_some() => Err(message!(
                "This list is too long: it has room for about 900 characters. For many people, pick them instead."
            )),
            Err(problem) => Err(problem),
        }
    }

    pub fn checked_field(&self, attributes: &[String]) -> Result<Field, Message> {
        let name = self.field.trim();
        match (self.test, Field::named(name)) {
            (None, _) | (Some(Test::Domain), Field::Email) => {}
            (Some(Test::Domain), _) => return Err(message!("Only email has a domain.")),
            (Some(_), _) if name.is_empty() => return Err(message!("Choose an attribute.")),
            (Some(_), Field::Attribute(_)) => {}
            (Some(_), _) => {
                return Err(message!("“{name}” is no attribute, so it needs a pattern.", name));
            }
        }
        Field::known(name, attributes)
    }

    /// Returns the last part of the name of the form's input that holds the field.
    pub fn field_input(&self) -> &'static str {
        match self.test {
            None => "field",
            Some(Test::Domain) => "domain",
            Some(_) => "attribute",
        }
    }

    /// Like `field_input`, for the input that holds the values or the pattern.
    pub fn value_input(&self) -> &'static str {
        match self.test {
            None => "pattern",
            Some(Test::Domain) => "domain",
            Some(_) => "value",
        }
    }

    pub fn warning(&self) -> Option<Message> {
        loose_patterns::warning(self.field.trim(), &self.pattern().ok()?)
    }

    /// An address is tried as it would be stored: in lower case, with an ASCII domain.
    pub fn matches_sample(&self) -> bool {
        let is_for_email = Field::named(self.field.trim()) == Field::Email;
        let address = Email::parse(&self.sample).ok().filter(|_| is_for_email);
        let sample = address.as_ref().map_or(self.sample.as_str(), Email::as_str);
        let regex = self.pattern().and_then(|pattern| filter::compile_pattern(&pattern));
        regex.is_ok_and(|regex| regex.is_match(sample))
    }
}
