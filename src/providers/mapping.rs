//! Turns a provider's profile into an outside account, by the paths in its settings.

use anyhow::Context;
use serde_json::Value;

use super::fill;
use crate::model::email::Email;
use crate::model::problems::one_line;
use crate::model::sign_in::provider::{Fields, OutsideAccount, ProvenAccount, ProviderSettings};
use crate::model::users::{Attribute, MAX_NAME_CHARS, Profile, full_name};

const MAX_ID_LEN: usize = 255;

const MAX_VALUES: usize = 500;

pub fn default_to_oidc_claims(fields: &mut Fields) {
    fill(&mut fields.id, "sub");
    fill(&mut fields.email, "email");
    fill(&mut fields.email_verified, "email_verified");
    fill(&mut fields.name, "name");
    fill(&mut fields.firstname, "given_name");
    fill(&mut fields.lastname, "family_name");
    fill(&mut fields.username, "preferred_username");
}

/// Returns the value at a path such as `user.emails.0`. The whole path is tried as one key first,
/// since claims are often named by URLs, which have dots.
fn at<'a>(profile: &'a Value, path: &str) -> &'a Value {
    let step = |value: &'a Value, key: &str| match (value, key.parse::<usize>()) {
        (Value::Array(_), Ok(index)) => &value[index],
        _ => &value[key],
    };
    profile.get(path).unwrap_or_else(|| path.split('.').fold(profile, step))
}

/// Returns a string or a whole number as text. Other numbers are left out: a large id that has lost
/// digits could be the same for two people.
fn text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) if !text.trim().is_empty() => Some(text.clone()),
        Value::Number(number) if !number.is_f64() => Some(number.to_string()),
        _ => None,
    }
}

pub fn is_true(value: &Value) -> bool {
    *value == true || *value == "true" || *value == "1" || *value == 1
}

pub fn proven(settings: &ProviderSettings, profile: &Value) -> anyhow::Result<ProvenAccount> {
    let fields = &settings.fields;
    let uid = text(at(profile, &fields.id)).filter(|uid| uid.len() <= MAX_ID_LEN);
    let uid = uid.with_context(|| format!("the profile has no usable id at “{}”", fields.id))?;

    let name = |path: &str| {
        let cut: String =
            text(at(profile, path)).unwrap_or_default().chars().take(MAX_NAME_CHARS).collect();
        one_line(&cut, MAX_NAME_CHARS).unwrap_or_default()
    };

    let email = text(at(profile, &fields.email)).and_then(|email| Email::parse(&email).ok());
    let flagged =
        settings.trust_email != Some(false) && is_true(at(profile, &fields.email_verified));
    let domains = settings.trusted_domains.as_deref().unwrap_or_default();

    let username = name(&fields.username);
    let (mut firstname, lastname) =
        full_name::complete(&name(&fields.name), &name(&fields.firstname), &name(&fields.lastname));
    if firstname.is_empty() {
        firstname.clone_from(&username);
    }

    Ok(ProvenAccount {
        vouches_for_email: email.as_ref().is_some_and(|email| flagged || email.is_under(domains)),
        profile: Profile { firstname, lastname, username: String::new() },
        account: OutsideAccount {
            provider: settings.name.clone(),
            uid,
            email,
            username,
            attributes: attributes(settings, profile),
            ..OutsideAccount::default()
        },
    })
}

/// Returns the path of an attribute of which the profile says nothing, if there is one.
pub fn missing_attribute<'a>(settings: &'a ProviderSettings, profile: &Value) -> Option<&'a str> {
    settings.attributes.values().map(String::as_str).find(|path| at(profile, path).is_null())
}

fn attributes(settings: &ProviderSettings, profile: &Value) -> Vec<Attribute> {
    let mut attributes = Vec::new();
    for (name, path) in &settings.attributes {
        let values = match at(profile, path) {
            Value::Array(several) => several.as_slice(),
            one => std::slice::from_ref(one),
        };
        for value in values.iter().take(MAX_VALUES).filter_map(attribute_value) {
            attributes.push(Attribute { name: name.clone(), value });
        }
    }
    attributes
}

/// Returns `None` for a value that is too long, or is no text, whole number or boolean.
fn attribute_value(value: &Value) -> Option<String> {
    let written = match value {
        Value::Bool(flag) => flag.to_string(),
        other => text(other)?,
    };
    one_line(&written, Attribute::MAX_CHARS).ok()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    #[test]
    fn an_id_is_a_string_or_a_whole_number() {
        let mut settings = ProviderSettings::default();
        default_to_oidc_claims(&mut settings.fields);
        assert_eq!(proven(&settings, &json!({"sub": 7})).unwrap().account.uid, "7");
        for bad in [json!(null), json!(""), json!(true), json!(1e30), json!([1]), json!({})] {
            assert!(proven(&settings, &json!({"sub": bad})).is_err(), "{bad}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn a_path_finds_what_was_put_there_and_nothing_beyond(keys in prop::collection::vec("[a-c0]", 1..5)) {
            let wrap = |inner, key: &String| if key == "0" { json!([inner]) } else { json!({key: inner}) };
            let profile = keys.iter().rev().fold(json!("found"), wrap);
            prop_assert_eq!(at(&profile, &keys.join(".")), "found");
            let beyond = format!("{}.a", keys.join("."));
            prop_assert!(at(&profile, &beyond).is_null());
        }
    }
}
