//! A realm's roles and groups, and which of them a user holds.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use serde_json::Value;

use super::{Realm, SteadyIds, items};
use crate::model::admin::import::casi::{text, texts};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Role,
    Group,
}

/// A realm role or a group. Each becomes a club role.
#[derive(Clone, Debug)]
pub struct SourceRole {
    pub kind: Kind,
    /// A role's name, or a group's path without its first slash.
    pub name: String,
    pub description: String,
    /// The same at every run, and different for each role and group of each realm.
    pub key: String,
}

impl SourceRole {
    /// Returns how the report names it.
    pub fn record(&self) -> String {
        match self.kind {
            Kind::Role => format!("role {:.255}", self.name),
            Kind::Group => format!("group /{:.255}", self.name),
        }
    }
}

/// A role as a mapping names it. Clients' roles are not imported, but they can include realm roles.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Mapped {
    client: Option<String>,
    name: String,
}

pub struct Roles {
    realm: String,
    ids: SteadyIds,
    built_in: HashSet<String>,
    found: BTreeMap<(Kind, String), SourceRole>,
    /// The roles that each composite role includes.
    composites: HashMap<Mapped, Vec<Mapped>>,
    /// By path, the roles that a group and the groups above it give.
    mappings: HashMap<String, Vec<Mapped>>,
    /// Paths that two groups share, which a slash in a name can bring about. They give nothing.
    pub ambiguous: BTreeSet<String>,
}

impl Roles {
    pub fn of(realm: &Realm, ids: SteadyIds) -> Self {
        let mut roles = Self {
            realm: realm.name.clone(),
            ids,
            built_in: built_in(realm),
            found: BTreeMap::new(),
            composites: HashMap::new(),
            mappings: HashMap::new(),
            ambiguous: BTreeSet::new(),
        };
        for role in items(&realm.roles["realm"]) {
            roles.add(Kind::Role, &text(&role["name"]), text(&role["description"]));
            roles.add_composite(None, role);
        }
        for (client, of_client) in realm.roles["client"].as_object().into_iter().flatten() {
            for role in items(of_client) {
                roles.add_composite(Some(client.clone()), role);
            }
        }
        roles.add_groups(&realm.groups, "", &[]);
        roles
    }

    /// Returns the realm's own roles, and then its groups.
    pub fn all(&self) -> Vec<SourceRole> {
        self.found.values().cloned().collect()
    }

    /// Returns the keys of the user's groups and of all their realm roles, however they got them.
    pub(super) fn held_by(&mut self, user: &Value) -> BTreeSet<String> {
        let mut keys = BTreeSet::new();
        let mut waiting = mapped(&user["realmRoles"], &user["clientRoles"]);
        for path in texts(&user["groups"]) {
            let path = path.strip_prefix('/').unwrap_or(&path);
            if !self.ambiguous.contains(path) {
                keys.extend(self.add(Kind::Group, path, String::new()));
                waiting.extend(self.mappings.get(path).into_iter().flatten().cloned());
            }
        }

        // Composite roles can include each other in a circle.
        let mut seen = HashSet::new();
        while let Some(role) = waiting.pop() {
            if !seen.insert(role.clone()) {
                continue;
            }
            waiting.extend(self.composites.get(&role).into_iter().flatten().cloned());
            if role.client.is_none() {
                keys.extend(self.add(Kind::Role, &role.name, String::new()));
            }
        }
        keys
    }

    /// Returns the keys of what Keycloak gave each new user. Those in the export list these among
    /// their own, unless an admin took them away.
    pub fn defaults(&mut self, realm: &Realm) -> BTreeSet<String> {
        let mut roles = texts(&realm.default_roles);
        roles.push(text(&realm.default_role["name"]));
        self.held_by(&serde_json::json!({"realmRoles": roles, "groups": realm.default_groups}))
    }

    /// Returns its key, unless it is one of Keycloak's own.
    fn add(&mut self, kind: Kind, name: &str, description: String) -> Option<String> {
        if name.is_empty() || (kind == Kind::Role && self.built_in.contains(name)) {
            return None;
        }
        let role = self.found.entry((kind, name.to_owned())).or_insert_with(|| {
            let word = if kind == Kind::Role { "role" } else { "group" };
            let key = self.ids.of(&[word, &self.realm, name]);
            SourceRole { kind, name: name.to_owned(), description, key }
        });
        Some(role.key.clone())
    }

    fn add_composite(&mut self, client: Option<String>, role: &Value) {
        let included = mapped(&role["composites"]["realm"], &role["composites"]["client"]);
        self.composites.insert(Mapped { client, name: text(&role["name"]) }, included);
    }

    /// The JSON parser's limit on nesting bounds this recursion.
    fn add_groups(&mut self, groups: &Value, parent: &str, inherited: &[Mapped]) {
        for group in items(groups) {
            // The export's own path comes first, since it may escape a slash in the name.
            let path = match text(&group["path"]).strip_prefix('/') {
                Some(path) => path.to_owned(),
                None => format!("{parent}{}", text(&group["name"])),
            };
            let mut given = mapped(&group["realmRoles"], &group["clientRoles"]);
            given.extend_from_slice(inherited);

            self.add(Kind::Group, &path, text(&group["description"]));
            self.add_groups(&group["subGroups"], &format!("{path}/"), &given);
            if self.mappings.insert(path.clone(), given).is_some() {
                self.found.remove(&(Kind::Group, path.clone()));
                self.ambiguous.insert(path);
            }
        }
    }
}

fn built_in(realm: &Realm) -> HashSet<String> {
    let mut names = HashSet::from(["offline_access", "uma_authorization"].map(String::from));
    names.insert(format!("default-roles-{}", realm.name.to_lowercase()));
    names.insert(text(&realm.default_role["name"]));
    if realm.name == "master" {
        names.extend(["admin", "create-realm"].map(String::from));
    }
    names
}

/// Reads a list of realm roles, and a list of roles for each client.
fn mapped(of_realm: &Value, of_clients: &Value) -> Vec<Mapped> {
    let mut all: Vec<Mapped> =
        texts(of_realm).into_iter().map(|name| Mapped { client: None, name }).collect();
    for (client, names) in of_clients.as_object().into_iter().flatten() {
        all.extend(
            texts(names).into_iter().map(|name| Mapped { client: Some(client.clone()), name }),
        );
    }
    all
}
