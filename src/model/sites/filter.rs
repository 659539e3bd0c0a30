//! Role filters: fields mapped to regular expressions, all of which must match.

use std::collections::BTreeMap;

use regex::{Regex, RegexBuilder};

use super::slow_patterns;
use crate::model::message::{Message, message};
use crate::model::problems::is_plain_name;
use crate::model::users::User;
use crate::model::users::outline::Outline;

pub const MAX_CONDITIONS: usize = 16;

const MAX_PATTERN_CHARS: usize = 1000;

/// Any member can add patterns, and all of them stay in memory.
const MAX_COMPILED_BYTES: usize = 128 * 1024;

pub const PROFILE_FIELDS: [&str; 4] = ["firstname", "lastname", "username", "email"];

/// A filter as it is stored and typed: field name to pattern.
pub type FilterSource = BTreeMap<String, String>;

#[derive(Clone, Debug, PartialEq)]
pub enum Field {
    Firstname,
    Lastname,
    Username,
    Email,
    Attribute(String),
}

impl Field {
    pub fn named(name: &str) -> Self {
        match name {
            "firstname" | "fname" => Self::Firstname,
            "lastname" | "lname" => Self::Lastname,
            "username" => Self::Username,
            "email" => Self::Email,
            other => Self::Attribute(other.to_owned()),
        }
    }

    /// Like `named`, but an attribute must be one of `attributes`: a typo would match nobody.
    pub fn known(name: &str, attributes: &[String]) -> Result<Self, Message> {
        let field = Self::named(name);
        if let Self::Attribute(name) = &field
            && !attributes.contains(name)
        {
            let mut known = PROFILE_FIELDS.to_vec();
            known.extend(attributes.iter().map(String::as_str));
            let known = known.join(", ");
            return Err(message!("There is no field “{name}”. Use one of: {known}.", name, known));
        }
        Ok(field)
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Firstname => "firstname",
            Self::Lastname => "lastname",
            Self::Username => "username",
            Self::Email => "email",
            Self::Attribute(name) => name,
        }
    }

    pub fn users_can_edit(&self) -> bool {
        matches!(self, Self::Firstname | Self::Lastname | Self::Username)
    }

    /// An empty value counts as missing, and a missing field matches nothing.
    pub fn values<'a>(&'a self, user: &'a User) -> impl Iterator<Item = &'a str> {
        let values: Vec<&str> = match self {
            Self::Firstname => vec![&user.firstname],
            Self::Lastname => vec![&user.lastname],
            Self::Username => vec![&user.username],
            Self::Email => user.emails.iter().map(|email| email.as_str()).collect(),
            Self::Attribute(name) => {
                let named = user.all_attributes().filter(|attribute| attribute.name == *name);
                named.map(|attribute| attribute.value.as_str()).collect()
            }
        };
        values.into_iter().filter(|value| !value.is_empty())
    }

    fn matches(&self, pattern: &Regex, user: &User) -> bool {
        self.values(user).any(|value| pattern.is_match(value))
    }
}

pub fn check_attribute_name(name: &str) -> Result<(), Message> {
    if !is_plain_name(name, 64) {
        return Err(message!(
            "“{name}” cannot name an attribute: use up to 64 letters, digits, dots, hyphens and underscores.",
            name
        ));
    }
    match Field::named(name) {
        Field::Attribute(_) => Ok(()),
        _ => Err(message!("“{name}” is a profile field, so it cannot name an attribute.", name)),
    }
}

/// Returns the fields of a filter through which users could give themselves the role.
pub fn editable_fields(source: &FilterSource) -> Vec<&str> {
    source.keys().map(String::as_str).filter(|name| Field::named(name).users_can_edit()).collect()
}

#[derive(Clone, Debug)]
pub struct Filter(Vec<(Field, Regex)>);

impl Filter {
    pub fn compile(source: &FilterSource) -> Result<Self, Message> {
        let mut conditions = Vec::new();
        for (field, pattern) in source {
            let regex = compile_pattern(pattern)
                .map_err(|problem| message!("{field}: {problem}", field, problem))?;
            conditions.push((Field::named(field), regex));
        }
        Ok(Self(conditions))
    }

    /// Describes each condition that the user fails. `source` is what this filter was compiled
    /// from.
    pub fn failures(&self, user: &User, source: &FilterSource) -> Vec<Message> {
        let has_attribute =
            |name: &str| user.all_attributes().any(|attribute| attribute.name == name);

        let mut failures = Vec::new();
        for ((field, regex), pattern) in self.0.iter().zip(source.values()) {
            if field.matches(regex, user) {
                continue;
            }
            let failure = match field {
                Field::Attribute(name) if !has_attribute(name) => {
                    message!("the user has no {name}", name)
                }
                _ => message!("{field} does not match {pattern}", field = field.name(), pattern),
            };
            failures.push(failure);
        }
        failures
    }

    /// A filter with no conditions matches nobody, never everybody.
    pub fn matches(&self, user: &User) -> bool {
        !self.0.is_empty() && self.0.iter().all(|(field, pattern)| field.matches(pattern, user))
    }

    /// Like `matches`, but an attribute counts even if its provider's word has lapsed.
    pub fn matches_outline(&self, outline: Outline) -> bool {
        let is_met = |(field, pattern): &(Field, Regex)| {
            outline.values(field.name()).any(|value| !value.is_empty() && pattern.is_match(value))
        };
        !self.0.is_empty() && self.0.iter().all(is_met)
    }
}

pub fn compile_pattern(pattern: &str) -> Result<Regex, Message> {
    let pattern = with_ascii_classes(pattern)?;
    if slow_patterns::is_slow(&pattern) {
        return Err(message!(
            r"A class as wide as {example} or [\s\S] cannot ignore case. Put it inside (?-i:…).",
            example = r"\p{L}"
        ));
    }
    RegexBuilder::new(&pattern)
        .size_limit(MAX_COMPILED_BYTES)
        .dfa_size_limit(MAX_COMPILED_BYTES)
        .build()
        .map_err(explain)
}

fn explain(error: regex::Error) -> Message {
    if let regex::Error::CompiledTooBig(_) = error {
        return message!(
            "This pattern is too large. Use smaller repeat counts, such as + for {example}.",
            example = "{1,500}"
        );
    }
    // The lines before the last draw the pattern with a caret under it.
    let text = error.to_string();
    let last_line = text.lines().last().unwrap_or_default();
    message!("This pattern is not valid: {cause}.", cause = last_line.trim_start_matches("error: "))
}

/// Rewrites a pattern for the regex crate. In JavaScript `\d`, `\w` and `\b` are ASCII, but in that
/// crate they would cover all of Unicode.
pub(super) fn with_ascii_classes(pattern: &str) -> Result<String, Message> {
    if pattern.trim().is_empty() {
        return Err(message!("Enter a pattern. An empty one would match everyone."));
    }
    if pattern.chars().count() > MAX_PATTERN_CHARS {
        return Err(message!(
            "This pattern is too large: use at most {max} characters.",
            max = MAX_PATTERN_CHARS
        ));
    }

    let mut out = String::with_capacity(pattern.len());
    let mut chars = pattern.chars();
    while let Some(c) = chars.next() {
        if c != '\\' {
            out.push(c);
            continue;
        }
        match chars.next() {
            Some('d') => out.push_str("[[:digit:]]"),
            Some('D') => out.push_str("[[:^digit:]]"),
            Some('w') => out.push_str("[[:word:]]"),
            Some('W') => out.push_str("[[:^word:]]"),
            Some('b') => out.push_str(r"(?-u:\b)"),
            Some('B') => out.push_str(r"(?-u:\B)"),
            other => {
                out.push('\\');
                out.extend(other);
            }
        }
    }
    Ok(out)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::users::Attribute;

    fn filter(pairs: &[(&str, &str)]) -> Filter {
        Filter::compile(&pairs.iter().map(|(f, p)| (f.to_string(), p.to_string())).collect())
            .unwrap()
    }

    fn user(firstname: &str, entry_nums: &[&str]) -> User {
        let attribute =
            |value: &&str| Attribute { name: "entry_num".into(), value: value.to_string() };
        let attributes = entry_nums.iter().map(attribute).collect();
        User { firstname: firstname.into(), attributes, ..User::default() }
    }

    #[test]
    fn every_condition_must_match_and_one_value_suffices() {
        let rule = filter(&[("fname", "^M"), ("entry_num", r"^2023[\w]+\d$")]);
        assert!(rule.matches(&user("Mira", &["2019EE1", "2023CS1"])));
        assert!(!rule.matches(&user("Ravi", &["2023CS1"])));
        assert!(!rule.matches(&user("Mira", &["2023CS१"])));
    }

    #[test]
    fn a_missing_field_and_an_empty_filter_match_nobody() {
        assert!(!filter(&[("entry_num", ".*")]).matches(&user("Mira", &[])));
        assert!(!filter(&[("lname", ".*")]).matches(&user("Mira", &[])));
        assert!(!filter(&[]).matches(&user("Mira", &["1"])));
    }

    #[test]
    fn bad_patterns_name_their_fault() {
        assert!(compile_pattern("a(?=b)").unwrap_err().to_string().contains("look-ahead"));
        assert!(compile_pattern("(a{1000}){1000}").unwrap_err().to_string().contains("too large"));
        assert!(compile_pattern(" ").unwrap_err().to_string().contains("everyone"));
        assert!(compile_pattern(r"^[\w.-]{1,64}@\p{L}+\.org$").is_ok());
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn a_literal_searches_unless_anchored(needle in r"[a-d\\.]{1,3}", name in r"[a-d\\.]{1,6}") {
            let literal = regex::escape(&needle);
            let someone = user(&name, &[]);
            prop_assert_eq!(filter(&[("fname", &literal)]).matches(&someone), name.contains(&needle));
            let anchored = format!("^{literal}$");
            prop_assert_eq!(filter(&[("fname", &anchored)]).matches(&someone), name == needle);
        }

        #[test]
        fn ascii_classes_change_nothing_on_ascii_text(
            pattern in r"(\\[dDwWbB\\]|\[\^?\\[dwDW]-?\]|[a1 ][*+]?){1,5}",
            text in r"[a1 _\\-]{0,6}",
        ) {
            if let Ok(ours) = compile_pattern(&pattern) {
                prop_assert_eq!(ours.is_match(&text), Regex::new(&pattern).unwrap().is_match(&text));
            }
        }
    }
}
