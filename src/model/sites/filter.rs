//! Role filters: fields mapped to regular expressions, all of which must match.

use std::collections::BTreeMap;

use regex::{Regex, RegexBuilder};

use super::slow_patterns;
use crate::model::problems::is_plain_name;
use crate::model::users::User;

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
    pub fn known(name: &str, attributes: &[String]) -> Result<Self, String> {
        match Self::named(name) {
            Self::Attribute(name) if !attributes.contains(&name) => {
                let known = PROFILE_FIELDS.into_iter().chain(attributes.iter().map(String::as_str));
                let known = known.collect::<Vec<_>>().join(", ");
                Err(format!("There is no field “{name}”. Use one of: {known}."))
            }
            field => Ok(field),
        }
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
                user.all_attributes().filter(|a| a.name == *name).map(|a| &*a.value).collect()
            }
        };
        values.into_iter().filter(|value| !value.is_empty())
    }

    fn matches(&self, pattern: &Regex, user: &User) -> bool {
        self.values(user).any(|value| pattern.is_match(value))
    }
}

pub fn check_attribute_name(name: &str) -> Result<(), String> {
    if !is_plain_name(name, 64) {
        let rule = "up to 64 letters, digits, dots, hyphens and underscores";
        return Err(format!("“{name}” cannot name an attribute: use {rule}."));
    }
    match Field::named(name) {
        Field::Attribute(_) => Ok(()),
        _ => Err(format!("“{name}” is a profile field, so it cannot name an attribute.")),
    }
}

/// The fields of a filter through which users could give themselves the role.
pub fn editable_fields(source: &FilterSource) -> Vec<&str> {
    source.keys().map(String::as_str).filter(|name| Field::named(name).users_can_edit()).collect()
}

#[derive(Clone, Debug)]
pub struct Filter(Vec<(Field, Regex)>);

impl Filter {
    pub fn compile(source: &FilterSource) -> Result<Self, String> {
        let conditions = source.iter().map(|(field, pattern)| {
            let regex = compile_pattern(pattern).map_err(|cause| format!("{field}: {cause}"))?;
            Ok((Field::named(field), regex))
        });
        conditions.collect::<Result<_, String>>().map(Self)
    }

    /// Each condition that the user fails, in words.
    pub fn failures(&self, user: &User, source: &FilterSource) -> Vec<String> {
        let failed = self
            .0
            .iter()
            .zip(source.values())
            .filter(|((field, regex), _)| !field.matches(regex, user));
        let describe = |((field, _), pattern): (&(Field, Regex), &String)| match field {
            Field::Attribute(name)
                if !user.all_attributes().any(|attribute| attribute.name == *name) =>
            {
                format!("the user has no {name}")
            }
            _ => format!("{} does not match {pattern}", field.name()),
        };
        failed.map(describe).collect()
    }

    /// No conditions means nobody, never everybody.
    pub fn matches(&self, user: &User) -> bool {
        !self.0.is_empty() && self.0.iter().all(|(field, pattern)| field.matches(pattern, user))
    }
}

pub fn compile_pattern(pattern: &str) -> Result<Regex, String> {
    let pattern = with_ascii_classes(pattern)?;
    if slow_patterns::is_slow(&pattern) {
        return Err(
            r"A class as wide as \p{L} or [\s\S] cannot ignore case. Put it inside (?-i:…).".into(),
        );
    }
    RegexBuilder::new(&pattern)
        .size_limit(MAX_COMPILED_BYTES)
        .dfa_size_limit(MAX_COMPILED_BYTES)
        .build()
        .map_err(|error| match error {
            regex::Error::CompiledTooBig(_) => {
                "This pattern is too large. Use smaller repeat counts, such as + for {1,500}."
                    .into()
            }
            other => {
                // The lines before the last draw the pattern with a caret under it.
                let text = other.to_string();
                let cause = text.lines().last().unwrap_or_default().trim_start_matches("error: ");
                format!("This pattern is not valid: {cause}.")
            }
        })
}

/// The pattern for the regex crate. In JavaScript `\d`, `\w` and `\b` are ASCII. Here they would cover all of Unicode.
pub(super) fn with_ascii_classes(pattern: &str) -> Result<String, String> {
    if pattern.trim().is_empty() {
        return Err("Enter a pattern. An empty one would match everyone.".into());
    }
    if pattern.chars().count() > MAX_PATTERN_CHARS {
        return Err(format!(
            "This pattern is too large: use at most {MAX_PATTERN_CHARS} characters."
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
            other => out.extend(['\\'].into_iter().chain(other)),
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
        assert!(compile_pattern("a(?=b)").unwrap_err().contains("look-ahead"));
        assert!(compile_pattern("(a{1000}){1000}").unwrap_err().contains("too large"));
        assert!(compile_pattern(" ").unwrap_err().contains("everyone"));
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
