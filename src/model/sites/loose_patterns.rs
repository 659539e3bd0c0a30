//! Finds a stranger's address that a pattern for `email` lets in by mistake.
//!
//! It reads from the pattern which addresses its writer had in mind, makes look-alikes of those, and
//! tries each on the pattern. So what it finds always matches, though it cannot find everything.

use regex_syntax::hir::{Class, Hir, HirKind};

use super::filter::{Field, FilterSource, compile_pattern, with_ascii_classes};
use super::simple_rule::SimpleRule;
use crate::model::email::Email;
use crate::model::message::{Message, message};

const MAX_EXAMPLES: usize = 64;

/// No address is longer.
const MAX_LENGTH: usize = 254;

const STRANGER: &str = "stranger";
const ELSEWHERE: &str = "other.test";

pub fn warnings(source: &FilterSource) -> Vec<Message> {
    source.iter().filter_map(|(field, pattern)| warning(field, pattern)).collect()
}

pub fn warning(field: &str, pattern: &str) -> Option<Message> {
    if Field::named(field) != Field::Email || SimpleRule::recognise(field, pattern).is_some() {
        return None;
    }
    Some(message!(
        "The pattern {pattern} also matches a stranger's address, such as {address}. “Email domain is” matches only the domains that you name.",
        pattern,
        address = stranger(pattern)?
    ))
}

fn stranger(pattern: &str) -> Option<Email> {
    let regex = compile_pattern(pattern).ok()?;
    // Addresses are in lower case, and without the flag each letter stays a literal.
    let plain = with_ascii_classes(&pattern.replace("(?i)", "")).ok()?;
    let examples = examples(&regex_syntax::parse(&plain).ok()?);
    let meant: Vec<String> = examples.iter().filter_map(Example::meant_domain).collect();
    let matching = |address: String| {
        let email = regex.is_match(&address).then(|| Email::parse_new(&address).ok())??;
        regex.is_match(email.as_str()).then_some(email)
    };

    let look_alikes = examples.iter().flat_map(Example::look_alikes);
    let outsider = look_alikes.filter_map(matching).find(|email| !email.is_under(&meant));
    // `chair@uni\.example$` names one person, and matches others at the same domain.
    let namesake = || {
        let mut addresses = examples.iter().filter(|example| example.is_one_address());
        addresses.find_map(|example| matching(format!("not-{}", example.text)))
    };
    outsider.or_else(namesake)
}

/// A short text that a pattern, or a part of one, stands for.
#[derive(Clone, Default)]
struct Example {
    text: String,
    /// Where the end of the text begins that the pattern spells out. Before it are our own choices.
    spelt_from: usize,
}

impl Example {
    fn spelt(text: String) -> Self {
        Self { text, spelt_from: 0 }
    }

    fn chosen(text: String) -> Self {
        Self { spelt_from: text.len(), text }
    }

    fn followed_by(&self, next: &Self) -> Self {
        let spelt_from = match next.spelt_from {
            0 => self.spelt_from,
            later => self.text.len() + later,
        };
        Self { text: format!("{}{}", self.text, next.text), spelt_from }
    }

    fn is_one_address(&self) -> bool {
        self.spelt_from == 0 && Email::parse(&self.text).is_ok()
    }

    /// Returns the domain at or under which the pattern's writer expects addresses.
    fn meant_domain(&self) -> Option<String> {
        let domain = self.text[self.spelt_from..].rsplit('@').next()?.trim_matches('.');
        (!domain.is_empty()).then(|| domain.to_owned())
    }

    /// Returns addresses that resemble this text, the most telling first.
    fn look_alikes(&self) -> Vec<String> {
        let (local, domain) = self.text.split_once('@').unwrap_or(("", &self.text));
        let subdomain = if domain.starts_with('.') { "mail" } else { "" };
        let domain = format!("{subdomain}{}", domain.trim_end_matches('.'));

        let mut domains =
            vec![ELSEWHERE.to_owned(), format!("{domain}.{ELSEWHERE}"), format!("not{domain}")];
        // A bare dot matches any sign.
        for (at, _) in domain.match_indices('.') {
            domains.push(format!("{}-{}", &domain[..at], &domain[at + 1..]));
        }

        let mut addresses = Vec::new();
        for local in [STRANGER, local] {
            addresses.extend(domains.iter().map(|domain| format!("{local}@{domain}")));
        }
        addresses.push(format!("{}@{ELSEWHERE}", self.text));
        addresses
    }
}

/// Returns an example for each of the pattern's alternatives.
fn examples(part: &Hir) -> Vec<Example> {
    match part.kind() {
        HirKind::Empty | HirKind::Look(_) => vec![Example::default()],
        HirKind::Literal(literal) => {
            vec![Example::spelt(String::from_utf8_lossy(&literal.0).to_ascii_lowercase())]
        }
        HirKind::Class(class) => Vec::from_iter(example_of_class(class)),
        HirKind::Capture(group) => examples(&group.sub),
        HirKind::Repetition(repeated) if repeated.min == 0 => vec![Example::default()],
        HirKind::Repetition(repeated) => {
            let once = match repeated.sub.kind() {
                HirKind::Class(class) => Vec::from_iter(member(class).map(Example::chosen)),
                _ => examples(&repeated.sub),
            };
            let times = (repeated.min as usize).min(MAX_LENGTH);
            let short = once.iter().filter(|one| one.text.len() * times <= MAX_LENGTH);
            short.map(|one| Example::chosen(one.text.repeat(times))).collect()
        }
        HirKind::Alternation(any) => any.iter().flat_map(examples).take(MAX_EXAMPLES).collect(),
        HirKind::Concat(all) => all.iter().map(examples).fold(vec![Example::default()], combine),
    }
}

fn combine(starts: Vec<Example>, ends: Vec<Example>) -> Vec<Example> {
    let pairs = starts.iter().flat_map(|start| ends.iter().map(|end| start.followed_by(end)));
    pairs.take(MAX_EXAMPLES).collect()
}

/// Whoever writes a bare dot in an address means a dot.
fn example_of_class(class: &Class) -> Option<Example> {
    if contains(class, b'.') {
        return Some(Example::spelt(".".into()));
    }
    member(class).map(Example::chosen)
}

fn member(class: &Class) -> Option<String> {
    let mut signs = (b'a'..=b'z').chain(b'0'..=b'9').chain(*b"-_.@+");
    signs.find(|sign| contains(class, *sign)).map(|sign| char::from(sign).to_string())
}

fn contains(class: &Class, sign: u8) -> bool {
    match class {
        Class::Unicode(class) => {
            class.iter().any(|range| (range.start()..=range.end()).contains(&char::from(sign)))
        }
        Class::Bytes(class) => {
            class.iter().any(|range| (range.start()..=range.end()).contains(&sign))
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn each_kind_of_mistake_has_its_stranger() {
        for (pattern, address) in [
            ("uni.example", "stranger@uni.example.other.test"),
            (r"(?i).*@Uni\.example", "stranger@uni.example.other.test"),
            (r"uni\.example$", "stranger@notuni.example"),
            (r"^\w+@.+uni\.example$", "stranger@notauni.example"),
            (r"@cs.uni\.example$", "stranger@cs-uni.example"),
            (r"^cs\d{2}@uni\.example", "cs00@uni.example.other.test"),
            (r"@a\.example|@b\.example$", "stranger@a.example.other.test"),
            (r"\.edu", "stranger@mail.edu.other.test"),
            ("^mira@", "mira@other.test"),
            ("^cs23", "cs23@other.test"),
            (r"chair@uni\.example$", "not-chair@uni.example"),
        ] {
            assert_eq!(stranger(pattern).unwrap().as_str(), address, "{pattern}");
        }
    }

    #[test]
    fn a_tight_pattern_has_none() {
        for pattern in [
            r"^.+@uni\.example$",
            r"(?i)^[\w.-]+@uni\.example$",
            r"[@.]uni\.example$",
            r"@(.+\.)?uni\.example$",
            r"@.+\.uni\.example$",
            r"@.*\.uni\.example$",
            r"\.ac\.uk$",
            r"^(chair|treasurer)@uni\.example$",
            "(",
        ] {
            assert_eq!(stranger(pattern), None, "{pattern}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn a_domain_has_a_stranger_unless_it_is_anchored_and_escaped(
            labels in prop::collection::vec("[a-c]{2,3}", 2..4),
            (start, is_start_tight) in prop::sample::select(vec![
                ("@", true), (".*@", true), ("^[^@]+@", true), ("", false), ("@.*", false),
            ]),
            dot in prop::sample::select(vec![".", r"\."]),
            end in prop::sample::select(vec!["$", "", ".*$"]),
        ) {
            let pattern = format!("{start}{}{end}", labels.join(dot));
            let found = stranger(&pattern);
            prop_assert_eq!(found.is_none(), is_start_tight && dot != "." && end == "$");
            if let Some(email) = found {
                prop_assert!(compile_pattern(&pattern).unwrap().is_match(email.as_str()));
                prop_assert!(!email.is_under(&[labels.join(".")]));
            }
        }

        #[test]
        fn whatever_is_found_matches(pattern in r"(a|ü|B|@|\.|\\\.|\\w|[()|^$*+?]|\{2\}|\[\^a\]){1,9}") {
            if let Some(email) = stranger(&pattern) {
                prop_assert!(compile_pattern(&pattern).unwrap().is_match(email.as_str()));
            }
        }
    }
}
