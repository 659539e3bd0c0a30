use serde::{Deserialize, Serialize};

use super::host;
use super::paths::PathRule;
use super::role::Role;
use super::settings::Site;
use super::time::Timestamp;

pub const MAX_DESCRIPTION_CHARS: usize = 500;
pub const MAX_ROLES: usize = 1000;
pub const MAX_OWNERS: usize = 20;

/// A registered site. Its roles live inside it, so that one write creates all or nothing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Client {
    pub id: String,
    pub host: String,
    pub description: String,
    pub owners: Vec<String>,
    /// The user who last made a secret or saved where users are sent.
    pub set_up_by: Option<String>,
    pub secret_hash: String,
    /// For signed links.
    pub sealed_hmac_key: Option<String>,
    pub roles: Vec<Role>,
    /// The site's code may still check a role's old name, so no other client can take it.
    pub former_role_names: Vec<String>,
    /// For forward-auth.
    pub paths: Vec<PathRule>,
    pub allow_preflight: bool,
    pub second_step: bool,
    pub oidc: super::oidc::Registration,
    pub created_at: Timestamp,
}

impl Client {
    /// The record that holds the universal roles made in the console. Being a client's, it shares
    /// the unique index on role names. It has no host, owner or secret.
    pub const UNIVERSAL: &str = "universal";

    pub fn has_host(&self, host: &str) -> bool {
        let is_on_it = |uri: &String| {
            url::Url::parse(uri)
                .is_ok_and(|url| url.scheme().starts_with("http") && url.host_str() == Some(host))
        };
        self.host == host || self.oidc.redirect_uris.iter().any(is_on_it)
    }

    /// Under the organisation's own domain, where sites see the shared cookie.
    pub fn is_inside(&self, site: &Site) -> bool {
        host::is_under(&self.host, site.base_domain())
    }

    pub fn is_owner(&self, user_id: &str) -> bool {
        self.owners.iter().any(|owner| owner == user_id)
    }

    pub fn replace_role(&mut self, index: usize, role: Role) {
        let old = std::mem::replace(&mut self.roles[index], role).name;
        let new = &self.roles[index].name;
        self.former_role_names
            .retain(|name| !name.eq_ignore_ascii_case(new) && !name.eq_ignore_ascii_case(&old));
        if !old.eq_ignore_ascii_case(new) {
            self.former_role_names.insert(0, old);
            self.former_role_names.truncate(MAX_ROLES);
        }
    }

    pub fn role(&self, id: &str) -> Option<&Role> {
        self.roles.iter().find(|role| role.id == id)
    }
}

/// A single word is a subdomain of the organisation's domain; anything with a dot is a whole host.
pub fn host_for(subdomain: &str, site: &Site) -> Result<String, String> {
    let typed = subdomain.trim();
    let whole = if typed.contains('.') {
        typed.to_owned()
    } else {
        format!("{typed}.{}", site.base_domain())
    };
    let host = host::normalise(&whole).ok_or(
        "Enter a subdomain such as “yearbook”: letters, digits and hyphens, with no https://, port or path.",
    )?;
    if host == site.host() {
        return Err(format!("{host} is the sign-in server's own address."));
    }
    Ok(host)
}
