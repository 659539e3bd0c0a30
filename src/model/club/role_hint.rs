//! Tells someone who lacks a role how people get it without asking.
//!
//! Any user can read these, and a pattern may list other people or hold a secret. So no part of a
//! pattern is ever shown, unless all of it says "an address at this domain".

use crate::model::message::{Message, message};
use crate::model::settings::Settings;
use crate::model::sites::filter::Field;
use crate::model::sites::role::Role;
use crate::model::sites::simple_rule::SimpleRule;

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
        return Some(match SimpleRule::recognise(first_field, pattern) {
            Some(rule) => message!(
                "People with an email address at {domain} get this role.",
                domain = rule.readable_values().join(", ")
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
