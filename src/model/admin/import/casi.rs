//! The documents of a CASI database, turned into ours.

use std::collections::{BTreeSet, HashMap};

use serde_json::Value;

use super::person::{Person, names, without_collisions};
use super::{Candidate, Report};
use crate::model::email::Email;
use crate::model::message::{Message, message};
use crate::model::problems::is_plain_name;
use crate::model::sign_in::provider::OutsideAccount;
use crate::model::sites::filter::{Field, Filter, FilterSource, MAX_CONDITIONS};
use crate::model::sites::role::{Role, check_name};
use crate::model::time::Timestamp;
use crate::model::users::{Attribute, MAX_OUTSIDE_ACCOUNTS, User};

pub const COLLECTIONS: [&str; 4] = ["users", "roles", "clients", "socialaccounts"];

/// Reads a file that `mongoexport` wrote: a document per line, pretty-printed, or one array.
pub fn documents(text: &str, file: &str, report: &mut Report) -> Result<Vec<Value>, Message> {
    let whole: Result<Vec<Value>, _> =
        serde_json::Deserializer::from_str(text).into_iter().collect();
    let values = match whole {
        Ok(values) => values,
        Err(_) if has_document_per_line(text) => valid_lines(text, file, report),
        Err(cause) => {
            return Err(message!(
                "{file} is not JSON as mongoexport writes it: {cause}",
                file,
                cause
            ));
        }
    };

    let mut documents = Vec::new();
    for value in values {
        match value {
            Value::Array(all) => documents.extend(all),
            document => documents.push(document),
        }
    }
    Ok(documents)
}

/// In such a file, one broken line does not spoil the others.
fn has_document_per_line(text: &str) -> bool {
    let lines = || text.lines().filter(|line| !line.trim().is_empty());
    let all_look_whole = lines().all(|line| line.starts_with('{') && line.len() > 2);
    let opening_a_document = lines().filter(|line| line.starts_with("{\"")).count();
    all_look_whole || opening_a_document >= 2
}

fn valid_lines(text: &str, file: &str, report: &mut Report) -> Vec<Value> {
    let mut values = Vec::new();
    for (index, line) in text.lines().enumerate().filter(|(_, line)| !line.trim().is_empty()) {
        match serde_json::from_str(line) {
            Ok(value) => values.push(value),
            Err(_) => {
                let record = format!("{file} line {}", index + 1);
                report.skip(record, message!("It is not valid JSON."));
            }
        }
    }
    values
}

/// Reads a string, number or object id, in any of the forms that they are exported in. Anything
/// else reads as empty.
pub fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.trim().to_owned(),
        Value::Number(number) if !number.is_f64() => number.to_string(),
        Value::Object(object) => {
            let wrappers = ["$oid", "$numberLong", "$numberInt", "_id"];
            let inner = wrappers.into_iter().find_map(|key| object.get(key));
            inner.map(text).unwrap_or_default()
        }
        _ => String::new(),
    }
}

/// Reads an array with `text`, and leaves out what is empty.
pub fn texts(value: &Value) -> Vec<String> {
    value.as_array().into_iter().flatten().map(text).filter(|text| !text.is_empty()).collect()
}

/// Reads the users, each with their outside accounts.
pub fn people(users: &[Value], outside_accounts: &[Value], report: &mut Report) -> Vec<Person> {
    let mut people = Vec::new();
    for document in users {
        let record = format!("user {} ({:.254})", text(&document["_id"]), text(&document["email"]));
        match person(document, record.clone()) {
            Ok(person) => people.push(person),
            Err(cause) => report.skip(record, cause),
        }
    }
    let mut people = without_collisions(people, report);
    link(&mut people, outside_accounts, report);
    people
}

fn person(document: &Value, record: String) -> Result<Person, Message> {
    let id = text(&document["_id"]);
    if !is_plain_name(&id, 64) {
        return Err(message!("It has no usable _id."));
    }
    let Ok(email) = Email::parse(&text(&document["email"])) else {
        return Err(message!("It has no valid email address."));
    };

    let (firstname, lastname) =
        names(&text(&document["firstname"]), &text(&document["lastname"]), &email)?;

    let password_hash = text(&document["password"]);
    let entry_num = text(&document["entry_num"]);
    let user = User {
        firstname,
        lastname,
        username: text(&document["username"]),
        password_hash: (!password_hash.is_empty()).then_some(password_hash),
        attributes: Attribute::checked([("entry_num".into(), entry_num)])?,
        emails: vec![email],
        created_at: creation_time(&id),
        id: id.into(),
        ..User::default()
    };
    Ok(Person {
        candidate: Candidate { record, user },
        is_verified: document["isverified"] == true,
        roles: texts(&document["roles"]).into_iter().collect(),
    })
}

/// An object id begins with its time of creation.
fn creation_time(object_id: &str) -> Timestamp {
    let seconds = object_id.get(..8).and_then(|hex| i64::from_str_radix(hex, 16).ok());
    Timestamp(seconds.unwrap_or(0))
}

/// Links each outside account to its user, if that user is verified.
fn link(people: &mut [Person], outside_accounts: &[Value], report: &mut Report) {
    let mut users: HashMap<String, &mut User> = HashMap::new();
    for person in people.iter_mut().filter(|person| person.is_verified) {
        let user = &mut person.candidate.user;
        users.insert(user.id.to_string(), user);
    }

    let mut seen = BTreeSet::new();
    for document in outside_accounts {
        let account = OutsideAccount {
            provider: text(&document["provider"]).to_lowercase(),
            uid: text(&document["uid"]),
            email: Email::parse(&text(&document["email"])).ok(),
            ..OutsideAccount::default()
        };
        let record = format!("social account {:.300}", account.key());
        if !is_plain_name(&account.provider, 64) || !(1..=255).contains(&account.uid.len()) {
            report.skip(record, message!("It has no usable provider or uid."));
            continue;
        }
        let Some(user) = users.get_mut(&text(&document["primary_account"])) else {
            report.skip(record, message!("Its user is missing, skipped or not verified."));
            continue;
        };
        if user.outside_accounts.len() >= MAX_OUTSIDE_ACCOUNTS {
            report.skip(record, message!("Its user has too many."));
            continue;
        }
        let is_new = seen.insert(account.key());
        if !is_new {
            report.skip(record, message!("It is there twice."));
            continue;
        }
        user.link(&account);
    }
}

/// Reads a role. Its filter is empty if all its patterns are.
pub fn role(document: &Value) -> Result<Role, Message> {
    let name = text(&document["name"]);
    check_name(&name)?;

    let mut filter = FilterSource::new();
    for (field, pattern) in document["regex"].as_object().into_iter().flatten() {
        // Mongoose keeps fields of its own in there.
        if field.starts_with(['$', '_']) {
            continue;
        }
        match pattern {
            Value::Null => {}
            Value::String(pattern) if pattern.is_empty() => {}
            Value::String(pattern) if is_plain_name(field, 64) => {
                filter.insert(Field::named(field).name().into(), pattern.clone());
            }
            _ => {
                let field = format!("{field:.64}");
                return Err(message!("Its pattern for {field} is no text.", field));
            }
        }
    }

    if filter.len() > MAX_CONDITIONS {
        return Err(message!("A filter has at most {max} conditions.", max = MAX_CONDITIONS));
    }
    Filter::compile(&filter)?;
    Ok(Role { name, filter, ..Role::default() })
}

/// Returns the host in what was typed as a site's domain, which may be a whole URL.
pub fn host(domain: &str) -> &str {
    let after_scheme = domain.rsplit("://").next().unwrap_or_default();
    after_scheme.split(['/', ':']).next().unwrap_or_default()
}
