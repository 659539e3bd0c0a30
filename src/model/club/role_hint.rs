//! Tells someone who lacks a role how people get it without asking.
//!
//! Any user can read these, and a pattern may list other people or hold a secret. So no part of a
//! pattern is ever shown, unless all of it says "an address at this domain".

use crate::model::host;
use crate::model::message::{Message, message};
use crate::model::settings::Settings;
use crate::model::sites::filter::Field;
use crate::model::sites::role::Role;

/// Returns a sentence for each way to the role other than a grant.
pub fn of(role: &Role, settings: &Settings) -> Vec<Message> {
    let mut hints = Vec::new();
    for provider in &role.providers {
        let provider = settings.provider_label(provider);
        hints.push(message!("People who link their {provider} account get this role.", provider));
    }
    hints.extend(of_filter(role));
    hints
}

fn of_filter(role: &Role) -> Option<Message> {
    // That would invite people to rename themselves until it matches.
    if role.users_can_claim_it() {
        return None;
    }
    let (first_field, pattern) = role.filter.first_key_value()?;
    if role.filter.len() == 1 && Field::named(first_field) == Field::Email {
        return Some(match domains(pattern) {
            Some(domains) => message!(
                "People with an email address at {domain} get this role.",
                domain = domains.join(", ")
            ),
            None => message!("Certain email addresses get this role."),
        });
    }
    let fields: Vec<&str> = role.filter.keys().map(String::as_str).collect();
    Some(message!(
        "Some people get this role by what the club has on record for them: {fields}.",
        fields = fields.join(", ")
    ))
}

/// Returns the domains, if the pattern is like `@uni\.example$` or `@(a\.example|b\.example)$`.
fn domains(pattern: &str) -> Option<Vec<String>> {
    let pattern = pattern.strip_prefix("(?i)").unwrap_or(pattern);
    let any_mailbox = ["@", ".*@", ".+@", "^.*@", "^.+@", "^[^@]*@", "^[^@]+@"];
    let after_at = any_mailbox.iter().find_map(|start| pattern.strip_prefix(start))?;
    let written = after_at.strip_suffix('$')?;

    let group = written.strip_prefix("(?:").or_else(|| written.strip_prefix('('));
    match group {
        Some(group) => group.strip_suffix(')')?.split('|').map(literal_domain).collect(),
        None => Some(vec![literal_domain(written)?]),
    }
}

fn literal_domain(written: &str) -> Option<String> {
    let is_label = |label: &str| label.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'-');
    let unescaped = written.replace(r"\-", "-");
    let labels: Vec<&str> = unescaped.split(r"\.").collect();
    if !labels.iter().all(|label| is_label(label)) {
        return None;
    }
    host::normalise(&labels.join(".")).map(|domain| host::readable(&domain))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::sites::filter::compile_pattern;

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn a_plain_domain_is_named(domain in r"[a-z]{1,4}(-[a-z])?\.example") {
            let pattern = format!("(?i)@{}$", regex::escape(&domain));
            prop_assert_eq!(domains(&pattern), Some(vec![domain]));
        }

        #[test]
        fn any_address_at_a_named_domain_matches(
            pattern in r"(\^|\.\*|noor)?@\(?(a\\\.example|b\\\.test|\||\.|@|\?){1,3}\)?\$?",
        ) {
            for domain in domains(&pattern).unwrap_or_default() {
                let address = format!("stranger@{domain}");
                prop_assert!(compile_pattern(&pattern).unwrap().is_match(&address));
            }
        }
    }
}
