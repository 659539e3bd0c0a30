//! A user of another sign-in server, such as CASI or Keycloak.

use std::collections::{BTreeSet, HashMap};

use super::{Candidate, Report};
use crate::model::base::role_index::RoleIndex;
use crate::model::email::Email;
use crate::model::id::RoleId;
use crate::model::message::{Message, message};
use crate::model::problems::one_line;
use crate::model::sites::role::Power;
use crate::model::time::Timestamp;
use crate::model::users::MAX_NAME_CHARS;
use crate::model::users::grant::Term;

pub struct Person {
    pub candidate: Candidate,
    pub is_verified: bool,
    /// The names of the roles that they held. Only some of those become grants.
    pub roles: BTreeSet<String>,
}

impl Person {
    /// Grants the person those of their roles that are in `grantable`.
    pub fn with_grants(self, grantable: &HashMap<String, RoleId>) -> Candidate {
        let mut candidate = self.candidate;
        for role_id in self.roles.iter().filter_map(|name| grantable.get(name)) {
            candidate.user.grant(role_id, Term::LASTING);
        }
        candidate
    }
}

/// Where addresses differ only in case, a verified account wins, and then the older one.
pub(super) fn without_collisions(mut people: Vec<Person>, report: &mut Report) -> Vec<Person> {
    people.sort_by_cached_key(|person| {
        let user = &person.candidate.user;
        (!person.is_verified, user.created_at, user.id.clone())
    });

    let mut kept = Vec::new();
    let mut record_by_key: HashMap<String, String> = HashMap::new();
    for person in people {
        let Candidate { record, user } = &person.candidate;
        let keys = [user.emails[0].to_string(), user.id.to_string()];
        if let Some(first) = keys.iter().find_map(|key| record_by_key.get(key)) {
            let reason = message!(
                "Collision: {first} has the same id, or the same address but for letter case.",
                first
            );
            report.skip(record, reason);
            continue;
        }
        for key in keys {
            record_by_key.insert(key, record.clone());
        }
        kept.push(person);
    }
    kept
}

/// Returns a first and a last name, cut to the length that we allow. Someone with neither is named
/// after their address.
pub(super) fn names(first: &str, last: &str, email: &Email) -> Result<(String, String), Message> {
    let shorten = |name: &str| one_line(&format!("{name:.MAX_NAME_CHARS$}"), MAX_NAME_CHARS);
    let (first, last) = (shorten(first)?, shorten(last)?);
    if first.is_empty() && last.is_empty() {
        return Ok((email.local_part().into(), last));
    }
    Ok((first, last))
}

pub fn note_admins(
    candidates: &[Candidate],
    role_index: &RoleIndex,
    now: Timestamp,
    report: &mut Report,
) {
    for Candidate { record, user } in candidates {
        if role_index.power(user, now) == Power::Admin {
            report.note(record, message!("{name} is an administrator.", name = user.name()));
        }
    }
}
