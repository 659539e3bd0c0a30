//! Tells users why they have a role, in words that need no knowledge of filters.

use crate::model::base::role_index::{Holding, Reason};
use crate::model::email;
use crate::model::message::{Message, message};
use crate::model::settings::Settings;
use crate::model::sites::filter::{self, Field};
use crate::model::sites::role::Role;
use crate::model::users::User;

/// Returns `None` for a role that was granted, or that everyone has.
pub fn of(held: &Holding, user: &User, settings: &Settings) -> Option<Message> {
    match held.reason {
        Reason::Provider => because_of_provider(settings, held.role, user),
        Reason::Filter => because_of_filter(held.role, user),
        Reason::Everyone | Reason::Granted { .. } => None,
    }
}

fn because_of_provider(settings: &Settings, role: &Role, user: &User) -> Option<Message> {
    let provider = role.providers.iter().find(|provider| user.has_provider(provider))?;
    let provider = settings.provider_label(provider);
    Some(message!("Because of your {provider} account.", provider))
}

/// Returns one sentence for each condition of the filter.
fn because_of_filter(role: &Role, user: &User) -> Option<Message> {
    let sentence = |(field, pattern): (&String, &String)| match Field::named(field) {
        Field::Email => match matching_domain(pattern, user) {
            Some(domain) => message!("Because of your {domain} address.", domain),
            None => message!("Because of your email address."),
        },
        Field::Firstname => message!("Because of your first name."),
        Field::Lastname => message!("Because of your last name."),
        Field::Username => message!("Because of your username."),
        Field::Attribute(name) => {
            message!("Because of your {attribute}.", attribute = name.replace('_', " "))
        }
    };
    role.filter.iter().map(sentence).reduce(Message::then)
}

/// Returns the domain of the user's address that the pattern matches. One is known to.
fn matching_domain(pattern: &str, user: &User) -> Option<String> {
    let address = match user.emails.as_slice() {
        [only] => only,
        several => {
            let pattern = filter::compile_pattern(pattern).ok()?;
            several.iter().find(|address| pattern.is_match(address.as_str()))?
        }
    };
    Some(email::readable(address.as_str()).rsplit_once('@')?.1.to_owned())
}
