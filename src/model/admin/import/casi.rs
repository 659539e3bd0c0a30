//! The documents of a CASI database, turned into ours.

use std::collections::{BTreeSet, HashMap};

use serde_json::Value;

use super::{Candidate, Report};
use crate::model::email::Email;
use crate::model::problems::{is_plain_name, one_line};
use crate::model::sign_in::provider::OutsideAccount;
use crate::model::sites::filter::{Field, Filter, FilterSource, MAX_CONDITIONS};
use crate::model::sites::role::{Role, check_name};
use crate::model::time::Timestamp;
use crate::model::users::{Attribute, MAX_NAME_CHARS, MAX_OUTSIDE_ACCOUNTS, User};

pub const COLLECTIONS: [&str; 4] = ["users", "roles", "clients", "socialaccounts"];

/// A file that `mongoexport` wrote: a document per line, pretty-printed, or one array.
pub fn documents(text: &str, file: &str, report: &mut Report) -> Result<Vec<Value>, String> {
    let whole =
        serde_json::Deserializer::from_str(text).into_iter().collect::<Result<Vec<Value>, _>>();
    let values = whole.or_else(|cause| {
        let lines = || text.lines().enumerate().filter(|(_, line)| !line.trim().is_empty());
        if !lines().all(|(_, line)| line.starts_with('{') && line.len() > 2)
            && lines().filter(|(_, line)| line.starts_with("{\"")).count() < 2
        {
            return Err(format!("{file} is not JSON as mongoexport writes it: {cause}"));
        }
        let parse = |(at, line)| {
            serde_json::from_str(line)
                .map_err(|_| {
                    report.skip(format!("{file} line {}", at + 1), "It is not valid JSON.")
                })
                .ok()
        };
        Ok(lines().filter_map(parse).collect())
    })?;
    Ok(values
        .into_iter()
        .flat_map(|value| if let Value::Array(all) = value { all } else { vec![value] })
        .collect())
}

/// A string, number or object id, in any of the forms that they are exported in.
pub fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.trim().to_owned(),
        Value::Number(number) if !number.is_f64() => number.to_string(),
        Value::Object(object) => ["$oid", "$numberLong", "$numberInt", "_id"]
            .iter()
            .find_map(|key| object.get(*key))
            .map(text)
            .unwrap_or_default(),
        _ => String::new(),
    }
}

pub fn texts(value: &Value) -> Vec<String> {
    value.as_array().into_iter().flatten().map(text).filter(|text| !text.is_empty()).collect()
}

pub struct Person {
    pub candidate: Candidate,
    pub is_verified: bool,
    /// Names, of which only some are grants.
    pub roles: BTreeSet<String>,
}

/// Where addresses differ only in case, a verified account wins, and then the older one.
pub fn people(users: &[Value], socials: &[Value], report: &mut Report) -> Vec<Person> {
    let mut people = Vec::new();
    for document in users {
        let record = format!("user {} ({:.254})", text(&document["_id"]), text(&document["email"]));
        people.extend(person(document, record.clone()).map_err(|cause| report.skip(record, cause)));
    }
    people.sort_by_cached_key(|person| (!person.is_verified, person.candidate.user.id.clone()));
    let mut first_with = HashMap::new();
    people.retain(|Person { candidate: Candidate { record, user }, .. }| {
        let keys = [user.emails[0].to_string(), user.id.to_string()];
        let Some(first) = keys.iter().find_map(|key| first_with.get(key)) else {
            first_with.extend(keys.map(|key| (key, record.clone())));
            return true;
        };
        report.skip(
            record,
            format!("Collision: {first} has the same id, or the same address but for letter case."),
        );
        false
    });
    link(&mut people, socials, report);
    people
}

fn person(document: &Value, record: String) -> Result<Person, String> {
    let id = text(&document["_id"]);
    if !is_plain_name(&id, 64) {
        return Err("It has no usable _id.".into());
    }
    let email =
        Email::parse(&text(&document["email"])).map_err(|_| "It has no valid email address.")?;
    let name = |key| {
        one_line(
            &text(&document[key]).chars().take(MAX_NAME_CHARS).collect::<String>(),
            MAX_NAME_CHARS,
        )
    };
    let (firstname, lastname) = (name("firstname")?, name("lastname")?);
    let user = User {
        firstname: if firstname.is_empty() && lastname.is_empty() {
            email.local_part().into()
        } else {
            firstname
        },
        lastname,
        username: text(&document["username"]),
        password_hash: Some(text(&document["password"])).filter(|hash| !hash.is_empty()),
        attributes: Attribute::checked([("entry_num".into(), text(&document["entry_num"]))])?,
        emails: vec![email],
        // An object id begins with its time of creation.
        created_at: Timestamp(
            id.get(..8).and_then(|hex| i64::from_str_radix(hex, 16).ok()).unwrap_or(0),
        ),
        id: id.into(),
        ..User::default()
    };
    Ok(Person {
        candidate: Candidate { record, user },
        is_verified: document["isverified"] == true,
        roles: texts(&document["roles"]).into_iter().collect(),
    })
}

fn link(people: &mut [Person], socials: &[Value], report: &mut Report) {
    let verified = people
        .iter_mut()
        .filter(|person| person.is_verified)
        .map(|person| &mut person.candidate.user);
    let mut users: HashMap<String, &mut User> =
        verified.map(|user| (user.id.to_string(), user)).collect();
    let mut seen = BTreeSet::new();
    for document in socials {
        let account = OutsideAccount {
            provider: text(&document["provider"]).to_lowercase(),
            uid: text(&document["uid"]),
            email: Email::parse(&text(&document["email"])).ok(),
            ..OutsideAccount::default()
        };
        let record = format!("social account {:.300}", account.key());
        match users.get_mut(&text(&document["primary_account"])) {
            _ if !is_plain_name(&account.provider, 64)
                || !(1..=255).contains(&account.uid.len()) =>
            {
                report.skip(record, "It has no usable provider or uid.")
            }
            None => report.skip(record, "Its user is missing, skipped or not verified."),
            Some(user) if user.outside_accounts.len() >= MAX_OUTSIDE_ACCOUNTS => {
                report.skip(record, "Its user has too many.")
            }
            Some(_) if !seen.insert(account.key()) => report.skip(record, "It is there twice."),
            Some(user) => user.link(&account),
        }
    }
}

/// Its filter is empty if no pattern is a condition.
pub fn role(document: &Value) -> Result<Role, String> {
    let name = text(&document["name"]);
    check_name(&name)?;
    let mut filter = FilterSource::new();
    // Mongoose keeps fields of its own in there.
    for (field, pattern) in document["regex"]
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(field, _)| !field.starts_with(['$', '_']))
    {
        match pattern {
            Value::Null => {}
            Value::String(pattern) if pattern.is_empty() => {}
            Value::String(pattern) if is_plain_name(field, 64) => {
                drop(filter.insert(Field::named(field).name().into(), pattern.clone()))
            }
            _ => return Err(format!("Its pattern for {field:.64} is no text.")),
        }
    }
    if filter.len() > MAX_CONDITIONS {
        return Err(format!("A filter has at most {MAX_CONDITIONS} conditions."));
    }
    Filter::compile(&filter)?;
    Ok(Role { name, filter, ..Role::default() })
}

/// The host in what was typed as a client's domain, which may be a whole URL.
pub fn host(domain: &str) -> &str {
    domain.rsplit("://").next().unwrap_or_default().split(['/', ':']).next().unwrap_or_default()
}
