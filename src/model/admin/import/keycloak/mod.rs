//! A realm as Keycloak's `kc.sh export` writes it, turned into our users and roles.
//!
//! Start at `Realm`. `people` reads its users, with `credentials` and `attributes`. `roles` works out
//! who holds which realm role and group, and `role_names` what those can be called here.

pub mod attributes;
pub mod credentials;
pub mod people;
pub mod role_names;
pub mod roles;

use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::Report;
use super::casi::text;
use crate::model::id::UserId;
use crate::model::message::{Message, message};

/// How the report names what concerns no one user or role.
pub const WHOLE_REALM: &str = "the realm";

const USER_STORAGE: &str = "org.keycloak.storage.UserStorageProvider";

/// Every realm has these clients.
const BUILT_IN_CLIENTS: [&str; 6] = [
    "account",
    "account-console",
    "admin-cli",
    "broker",
    "realm-management",
    "security-admin-console",
];

/// The parts of a realm that we read. A file of users has the same form, with only the name beside
/// them.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Realm {
    #[serde(rename = "realm")]
    pub name: String,
    /// Each is parsed by itself, which saves memory and keeps one bad user from spoiling the rest.
    pub users: Vec<Box<RawValue>>,
    pub federated_users: Vec<Box<RawValue>>,
    roles: Value,
    groups: Value,
    default_role: Value,
    /// Early releases have this in the place of `default_role`.
    default_roles: Value,
    default_groups: Value,
    clients: Value,
    identity_providers: Value,
    organizations: Value,
    components: Value,
    registration_allowed: Value,
    edit_username_allowed: Value,
}

/// Reads a file, which holds one realm or a list of them. An error never quotes the file, since it
/// is full of secrets.
pub fn realms(bytes: &[u8]) -> Result<Vec<Realm>, Message> {
    // This also takes the UTF-16 that PowerShell writes, by its byte order mark.
    let (json, ..) = encoding_rs::UTF_8.decode(bytes);
    let parsed = match json.trim_start().chars().next() {
        Some('[') => serde_json::from_str(&json),
        Some('{') => serde_json::from_str(&json).map(|realm| vec![realm]),
        _ => return Err(message!("It is not JSON, so it is no export of a Keycloak realm.")),
    };
    let realms: Vec<Realm> = parsed.map_err(|cause| unreadable(&cause))?;
    if realms.is_empty() || realms.iter().any(|realm| realm.name.is_empty()) {
        return Err(message!("It names no realm, so it is no export of a Keycloak realm."));
    }
    Ok(realms)
}

fn unreadable(cause: &serde_json::Error) -> Message {
    let line = cause.line();
    if cause.is_eof() {
        message!("It is cut short at line {line}.", line)
    } else if cause.is_data() {
        message!("Line {line} is not as in an export of a Keycloak realm.", line)
    } else {
        message!("Line {line} is not valid JSON.", line)
    }
}

impl Realm {
    /// A file that does not say, such as one of users alone, counts as open.
    pub fn lets_anyone_register(&self) -> bool {
        self.registration_allowed != false
    }

    pub fn lets_users_choose_names(&self) -> bool {
        self.lets_anyone_register() || self.edit_username_allowed != false
    }

    /// Reports what the realm has besides users, realm roles and groups.
    pub fn report_left_out(&self, report: &mut Report) {
        let is_own = |client: &String| !BUILT_IN_CLIENTS.contains(&client.as_str());
        let mut clients = each(&self.clients, "clientId");
        clients.retain(is_own);
        if !clients.is_empty() {
            let names = listed(&clients);
            let reason = message!(
                "Clients and their roles are left out: {names}. Register each as a site.",
                names
            );
            report.skip(WHOLE_REALM, reason);
        }

        let mut providers = each(&self.identity_providers, "alias");
        providers.extend(each(&self.components[USER_STORAGE], "name"));
        if !providers.is_empty() {
            let names = listed(&providers);
            let reason = message!(
                "Identity providers, user federation and users' links to them are left out: {names}.",
                names
            );
            report.skip(WHOLE_REALM, reason);
        }

        let organizations = each(&self.organizations, "name");
        if !organizations.is_empty() {
            let names = listed(&organizations);
            report.skip(WHOLE_REALM, message!("Organizations are left out: {names}.", names));
        }
    }
}

/// Makes ids in the form of ours that are the same at every run, so that nothing is made twice.
#[derive(Clone, Copy)]
pub struct SteadyIds {
    /// Returns a cryptographic hash, in hex.
    pub hash: fn(&str) -> String,
}

impl SteadyIds {
    fn of(self, parts: &[&str]) -> String {
        let hash = (self.hash)(&format!("keycloak\0{}", parts.join("\0")));
        format!("{hash:.24}")
    }

    /// Our users' ids begin with the time, which is what sorts them newest first. A user whose time
    /// is not known sorts as the oldest, since the present would differ at every run.
    fn of_user(self, created_millis: Option<i64>, parts: &[&str]) -> UserId {
        let millis = created_millis.filter(|millis| (0..1 << 48).contains(millis)).unwrap_or(0);
        format!("{millis:012x}{:.12}", self.of(parts)).into()
    }
}

/// Returns the items of a list. Anything else has none.
fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// Returns one field of each item of a list.
fn each(list: &Value, field: &str) -> Vec<String> {
    items(list).iter().map(|item| text(&item[field])).collect()
}

/// Joins names for one line of the report.
pub fn listed<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let mut names = names.into_iter();
    let mut shown: Vec<String> =
        names.by_ref().take(20).map(|name| format!("{name:.64}")).collect();
    if names.next().is_some() {
        shown.push("…".into());
    }
    shown.join(", ")
}
