//! A registered site, its roles, and the filters that say who holds them.
//!
//! Start with `Site`, in this file, and `role`. `filter` matches one role's filter and `filter_set`
//! many at once. `simple_rule` writes patterns for people who know no regex, and `loose_patterns`
//! warns those who do. `destination` says where a sign-in may lead.

pub mod condition;
pub mod destination;
pub mod filter;
pub mod filter_set;
pub mod last_sign_in;
pub mod loose_patterns;
pub mod package;
pub mod role;
pub mod role_register;
pub mod simple_rule;
pub mod slow_patterns;
pub mod tile;

use serde::{Deserialize, Serialize};

use super::club::role_details::{self, RoleDetails};
use super::forward_auth::{Access, PathRule};
use super::host;
use super::oidc::Registration;
use super::settings::Home;
use super::sites::role::Role;
use super::sites::role_register::RoleRegister;
use super::time::Timestamp;
use crate::model::id::{PictureId, RoleId, SiteId, UserId};
use crate::model::message::{Message, message};

pub const MAX_DESCRIPTION_CHARS: usize = 500;

pub const MAX_ROLES: usize = 1000;

pub const MAX_OWNERS: usize = 20;

/// A registered site. Its roles live inside it, so that one write creates all or nothing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Site {
    pub id: SiteId,
    pub host: String,
    /// What its owners call it. See `title`.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub name: String,
    pub description: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub icon: Option<PictureId>,
    /// Where its tile on the home page leads, if not to its front page.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start_url: Option<url::Url>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub hidden_by_owner: bool,
    /// This is kept apart, so that an owner cannot undo it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub hidden_by_admin: bool,
    pub owners: Vec<UserId>,
    /// The user who last made a secret or saved where users are sent.
    pub set_up_by: Option<UserId>,
    pub secret_hash: String,
    /// The key for signed links.
    pub sealed_hmac_key: Option<String>,
    pub roles: Vec<Role>,
    /// The site's code may still check a role's old name, so no other site can take it.
    pub former_role_names: Vec<String>,
    /// The rules for forward-auth.
    pub paths: Vec<PathRule>,
    pub allow_preflight: bool,
    /// Whether `Remote-Groups` leaves out other sites' roles, but for those that `paths` names.
    pub own_groups_only: bool,
    pub second_step: bool,
    pub oidc: Registration,
    /// This is set only in the `CLUB_ROLES_ID` record.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub register: Option<RoleRegister>,
    /// This is set only in the `CLUB_ROLES_ID` record.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub role_details: Vec<RoleDetails>,
    pub created_at: Timestamp,
}

impl Site {
    /// Returns a warning for each role whose pattern matches a stranger's address.
    pub fn loose_pattern_warnings(&self) -> Vec<Message> {
        let of_role = |role: &Role| {
            let warning = loose_patterns::warnings(&role.filter).pop()?;
            Some(message!("Check the role “{role}”.", role = role.name).then(warning))
        };
        self.roles.iter().filter_map(of_role).collect()
    }

    /// The id of the record that holds the club roles made in the console. It is stored as a site,
    /// so that it shares the unique index on role names. It has no host, owner or secret.
    pub const CLUB_ROLES_ID: &str = "universal";

    /// Returns what people call the site: its name, or else its host.
    pub fn title(&self) -> &str {
        if self.name.is_empty() { &self.host } else { &self.name }
    }

    /// Whether this is the site's own host, or that of one of its redirect URIs.
    pub fn has_host(&self, host: &str) -> bool {
        let is_on_it = |uri: &String| {
            url::Url::parse(uri)
                .is_ok_and(|url| url.scheme().starts_with("http") && url.host_str() == Some(host))
        };
        self.host == host || self.oidc.redirect_uris.iter().any(is_on_it)
    }

    /// Whether it is under the organisation's own domain, where sites see the shared cookie.
    pub fn is_inside(&self, home: &Home) -> bool {
        host::is_under(&self.host, home.base_domain())
    }

    /// Whether it asks for a second step anywhere. Its owners then need one to say who gets in.
    pub fn is_guarded(&self) -> bool {
        self.second_step || self.paths.iter().any(|rule| rule.second_step)
    }

    pub fn is_owner(&self, user_id: &UserId) -> bool {
        self.owners.iter().any(|owner| owner == user_id)
    }

    /// Replaces the role with the same id, or adds it.
    pub fn put_role(&mut self, role: Role) {
        self.former_role_names.retain(|name| !name.eq_ignore_ascii_case(&role.name));
        let Some(own) = self.roles.iter_mut().find(|own| own.id == role.id) else {
            self.roles.push(role);
            return;
        };
        let is_renamed = !own.name.eq_ignore_ascii_case(&role.name);
        let old = std::mem::replace(own, role);
        if is_renamed {
            self.keep_former_name(old.name);
        }
    }

    pub fn remove_role(&mut self, id: &RoleId) {
        let Some(index) = self.roles.iter().position(|role| role.id == id) else { return };
        let role = self.roles.remove(index);
        role_details::forget_role(&mut self.role_details, id);
        match &mut self.register {
            Some(register) => register.close(&role.id, &role.name),
            None => self.keep_former_name(role.name),
        }
    }

    fn keep_former_name(&mut self, name: String) {
        self.former_role_names.insert(0, name);
        self.former_role_names.truncate(MAX_ROLES);
    }

    /// Returns the ids of the roles that its path rules name.
    pub fn rule_role_ids(&self) -> impl Iterator<Item = &RoleId> {
        self.paths.iter().flat_map(|rule| match &rule.access {
            Access::Roles(ids) => ids.as_slice(),
            Access::Public | Access::SignedIn => &[],
        })
    }

    /// Returns the ids of all the roles that decide who gets in.
    pub fn named_role_ids(&self) -> impl Iterator<Item = &RoleId> {
        self.rule_role_ids().chain(&self.oidc.required_roles)
    }

    /// Puts the role `to` in the place of the role `from`, in path rules and required roles.
    pub fn repoint(&mut self, from: &RoleId, to: &RoleId) {
        let in_rules = self.paths.iter_mut().filter_map(|rule| match &mut rule.access {
            Access::Roles(ids) => Some(ids),
            Access::Public | Access::SignedIn => None,
        });
        for ids in in_rules.chain([&mut self.oidc.required_roles]) {
            if ids.iter().any(|id| id == from) {
                ids.retain(|id| id != from && id != to);
                ids.push(to.to_owned());
            }
        }
    }

    pub fn role(&self, id: &RoleId) -> Option<&Role> {
        self.roles.iter().find(|role| role.id == id)
    }
}

/// Returns the host for what a member typed. A single word is a subdomain of the organisation's
/// domain, and anything with a dot is a whole host.
pub fn host_for(subdomain: &str, home: &Home) -> Result<String, Message> {
    let typed = subdomain.trim();
    let whole = if typed.contains('.') {
        typed.to_owned()
    } else {
        format!("{typed}.{}", home.base_domain())
    };

    let Some(host) = host::normalise(&whole) else {
        return Err(message!(
            "Enter a subdomain such as “yearbook”: letters, digits and hyphens, with no https://, port or path."
        ));
    };
    if host == home.host() {
        return Err(message!("{host} is the sign-in server's own address.", host));
    }
    Ok(host)
}
