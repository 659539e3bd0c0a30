//! The conditions that need no regex. Each is stored as a pattern, and is recognised in it again.

use super::filter::{Field, FilterSource};
use crate::model::host;
use crate::model::message::{Message, message};
use crate::model::problems::one_line;
use crate::model::users::Attribute;

const IGNORE_CASE: &str = "(?i)";

/// The signs that mean something in a pattern, outside brackets.
const SPECIAL: &str = r"\.+*?()|[]{}^$";

/// How a field is compared with what was typed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Test {
    /// The part of an address after the `@` is one of the values.
    Domain,
    Is,
    OneOf,
    StartsWith,
}

impl Test {
    pub const ALL: [Self; 4] = [Self::Domain, Self::Is, Self::OneOf, Self::StartsWith];

    /// Returns its name in a form.
    pub fn name(self) -> &'static str {
        match self {
            Self::Domain => "domain",
            Self::Is => "is",
            Self::OneOf => "one_of",
            Self::StartsWith => "starts_with",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|test| test.name() == name)
    }

    /// Returns the values in one line of text. Only a list is split, at its commas.
    pub fn split(self, typed: &str) -> Vec<String> {
        match self {
            Self::Domain | Self::OneOf => typed.split(',').map(|part| part.trim().into()).collect(),
            Self::Is | Self::StartsWith => vec![typed.to_owned()],
        }
    }
}

/// A test with its checked values, of which there is at least one.
#[derive(Clone, Debug, PartialEq)]
pub struct SimpleRule {
    pub test: Test,
    /// Domains are in the spelling that addresses are stored in.
    values: Vec<String>,
}

impl SimpleRule {
    pub fn new(test: Test, typed: &[String]) -> Result<Self, Message> {
        let mut values = Vec::new();
        for text in typed {
            let text = one_line(text, Attribute::MAX_CHARS)?;
            if text.is_empty() {
                continue;
            }
            let value = if test == Test::Domain { checked_domain(&text)? } else { text };
            if !values.contains(&value) {
                values.push(value);
            }
        }

        match (test, values.len()) {
            (Test::Domain, 0) => Err(message!("Enter a domain, such as uni.example.")),
            (_, 0) => Err(message!("Enter a value.")),
            (Test::OneOf, 1) => Ok(Self { test: Test::Is, values }),
            _ => Ok(Self { test, values }),
        }
    }

    /// Returns the rule that writes exactly this pattern, so that saving it again changes nothing.
    pub fn recognise(field: &str, pattern: &str) -> Option<Self> {
        let rest = pattern.strip_prefix(IGNORE_CASE).unwrap_or(pattern);
        let (tests, rest) = match Field::named(field) {
            Field::Email => (&[Test::Domain][..], rest.strip_prefix('@')?),
            Field::Attribute(_) => (&[Test::OneOf, Test::StartsWith][..], rest.strip_prefix('^')?),
            _ => return None,
        };
        let values = literals(rest);
        let mut rules = tests.iter().filter_map(|test| Self::new(*test, &values).ok());
        rules.find(|rule| rule.pattern() == pattern)
    }

    pub fn pattern(&self) -> String {
        let escaped: Vec<String> = self.values.iter().map(|value| escape(value)).collect();
        let has_case = |value: &String| value.to_lowercase() != value.to_uppercase();
        let flag = if self.values.iter().any(has_case) { IGNORE_CASE } else { "" };
        let any = match &escaped[..] {
            [only] => only.clone(),
            several => format!("({})", several.join("|")),
        };
        match self.test {
            // An address has one `@`, and is stored in lower case.
            Test::Domain => format!("@{any}$"),
            Test::Is | Test::OneOf => format!("{flag}^{any}$"),
            Test::StartsWith => format!("{flag}^{any}"),
        }
    }

    /// Returns the values as people write them.
    pub fn readable_values(&self) -> Vec<String> {
        if self.test == Test::Domain {
            return self.values.iter().map(|domain| host::readable(domain)).collect();
        }
        self.values.clone()
    }

    fn in_words(&self, field: &str) -> Message {
        let mut values = self.readable_values();
        if self.test != Test::Domain {
            values = values.iter().map(|value| format!("“{value}”")).collect();
        }
        let value = values.join(", ");
        match (self.test, values.len()) {
            (Test::Domain, 1) => message!("Email domain is {value}", value),
            (Test::Domain, _) => message!("Email domain is one of {value}", value),
            (Test::Is, _) => message!("{field} is {value}", field, value),
            (Test::OneOf, _) => message!("{field} is one of {value}", field, value),
            (Test::StartsWith, 1) => message!("{field} starts with {value}", field, value),
            (Test::StartsWith, _) => message!("{field} starts with one of {value}", field, value),
        }
    }
}

/// Returns a condition in words, or `None` if only its pattern can say it.
pub fn in_words(field: &str, pattern: &str) -> Option<Message> {
    SimpleRule::recognise(field, pattern).map(|rule| rule.in_words(field))
}

/// Returns one line for each condition of a filter.
pub fn describe(source: &FilterSource) -> Vec<Message> {
    let line = |(field, pattern): (&String, &String)| {
        in_words(field, pattern)
            .unwrap_or_else(|| message!("{field} matches {pattern}", field, pattern))
    };
    source.iter().map(line).collect()
}

fn checked_domain(typed: &str) -> Result<String, Message> {
    let domain = host::normalise(typed.strip_prefix('@').unwrap_or(typed));
    domain.filter(|domain| domain.contains('.')).ok_or_else(|| {
        message!(
            "“{typed}” is not a domain. Enter what comes after the @, such as uni.example, with commas between several.",
            typed
        )
    })
}

fn escape(value: &str) -> String {
    let mut escaped = String::new();
    for c in value.chars() {
        if SPECIAL.contains(c) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}

/// Returns the texts between the `|` of a pattern, without its other special signs.
fn literals(pattern: &str) -> Vec<String> {
    let mut values = Vec::new();
    let mut value = String::new();
    let mut chars = pattern.chars();
    while let Some(c) = chars.next() {
        match c {
            '\\' => value.extend(chars.next()),
            '|' => values.push(std::mem::take(&mut value)),
            _ if SPECIAL.contains(c) => {}
            _ => value.push(c),
        }
    }
    values.push(value);
    values
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::email::Email;
    use crate::model::sites::filter::compile_pattern;

    const VALUE: &str = r"[adDéÉ1\\.+*?()|\[\]{}^$,#-]( ?[adDéÉ1\\.|$]){0,2}";
    const DOMAIN: &str = r"[aAüÜß]{1,2}([.-][aü])?\.(de|DE|рф)";

    #[test]
    fn patterns_that_only_look_simple_are_not_recognised() {
        for pattern in [r"@uni.example$", r"@uni\.example", r"uni\.example$", r"@Uni\.example$"] {
            assert_eq!(in_words("email", pattern), None, "{pattern}");
        }
        for pattern in ["2023", "^1|2$", r"^\d", "^CS", "^1+$", "^(1|)$", "^ 1", "^", "^1$$"] {
            assert_eq!(in_words("year", pattern), None, "{pattern}");
        }
        assert_eq!(in_words("username", "^1$"), None);
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn an_attribute_matches_just_when_the_words_say_so(
            test in prop::sample::select(vec![Test::Is, Test::OneOf, Test::StartsWith]),
            mut values in prop::collection::vec(VALUE, 1..4),
            other in VALUE,
        ) {
            if test != Test::OneOf {
                values.truncate(1);
            }
            let rule = SimpleRule::new(test, &values).unwrap();
            let regex = compile_pattern(&rule.pattern()).unwrap();
            for value in &values {
                let near = [format!("{value}{other}"), format!("{other}{value}"), value.replace('.', "a")];
                for text in [value.clone(), value.to_uppercase(), other.clone()].iter().chain(&near) {
                    let fits = |value: &String| match test {
                        Test::StartsWith => text.to_lowercase().starts_with(&value.to_lowercase()),
                        _ => text.to_lowercase() == value.to_lowercase(),
                    };
                    prop_assert_eq!(regex.is_match(text), values.iter().any(fits), "{}", text);
                }
            }
            prop_assert_eq!(SimpleRule::recognise("year", &rule.pattern()), Some(rule));
        }

        #[test]
        fn an_address_matches_just_when_it_is_at_one_of_the_domains(
            domains in prop::collection::vec(DOMAIN, 1..3),
            other in DOMAIN,
        ) {
            let rule = SimpleRule::new(Test::Domain, &domains).unwrap();
            let regex = compile_pattern(&rule.pattern()).unwrap();
            let at = |domain: &str| Email::parse(&format!("Uni.de@{domain}")).unwrap();
            for domain in &domains {
                let near = [format!("{domain}.{other}"), format!("a.{domain}"), format!("a{domain}")];
                for tried in [domain, &other].into_iter().chain(&near) {
                    let is_listed = domains.iter().any(|listed| at(listed) == at(tried));
                    prop_assert_eq!(regex.is_match(at(tried).as_str()), is_listed, "{}", tried);
                }
            }
            prop_assert_eq!(&SimpleRule::new(Test::Domain, &rule.readable_values()).unwrap(), &rule);
            prop_assert_eq!(SimpleRule::recognise("email", &rule.pattern()), Some(rule));
        }
    }
}
