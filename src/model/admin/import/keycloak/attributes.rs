//! A Keycloak user's attributes, without secrets and without Keycloak's own bookkeeping.

use std::collections::BTreeSet;

use serde_json::Value;

use super::role_names::plain;
use crate::model::admin::import::casi::{text, texts};
use crate::model::users::Attribute;
use crate::model::users::attribute_name::{looks_like_password_hash, names_a_secret};

/// The attribute that keeps a user's id in Keycloak.
pub const OLD_ID: &str = "keycloak_id";

/// How the names of the attributes that Keycloak sets for itself begin.
const BOOKKEEPING: [&str; 8] = [
    "kc.",
    "saml.persistent.",
    "LDAP_",
    "KERBEROS_",
    "createTimestamp",
    "modifyTimestamp",
    "terms_and_conditions",
    "is_temporary_admin",
];

/// The names of the attributes that some user did not keep.
#[derive(Default)]
pub(super) struct LeftOut {
    pub secret: BTreeSet<String>,
    pub unfit: BTreeSet<String>,
}

pub(super) fn read(user: &Value, left_out: &mut LeftOut) -> Vec<Attribute> {
    let Some(all) = user["attributes"].as_object() else { return Vec::new() };

    let mut kept = Vec::new();
    for (theirs, values) in all {
        if BOOKKEEPING.iter().any(|start| theirs.starts_with(start)) {
            continue;
        }
        let values = if values.is_array() { texts(values) } else { vec![text(values)] };
        if names_a_secret(theirs) || values.iter().any(|value| looks_like_password_hash(value)) {
            left_out.secret.insert(theirs.clone());
            continue;
        }

        let name = plain(theirs, '_');
        let is_taken = name == OLD_ID
            || name.starts_with("lanyard_")
            || (name != *theirs && all.contains_key(&name));
        let pairs = values.into_iter().map(|value| (name.clone(), value));
        match Attribute::checked(pairs) {
            // One place stays free for the old id.
            Ok(new) if !is_taken && kept.len() + new.len() < Attribute::MAX_PER_USER => {
                kept.extend(new)
            }
            _ => {
                left_out.unfit.insert(theirs.clone());
            }
        }
    }
    kept
}
