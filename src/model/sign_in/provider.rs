//! Outside sign-in services: how one is set up, and what it tells us.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::model::email::Email;
use crate::model::message::{Message, message};
use crate::model::time::Timestamp;
use crate::model::users::{Attribute, Profile};

/// A provider's name becomes a route under `/auth/`, where these are taken.
const RESERVED_NAMES: [&str; 3] = ["verify", "forward", "refresh-token"];

pub fn check_name(name: &str) -> Result<(), Message> {
    let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || matches!(c, '-' | '_');
    if name.is_empty() || !name.chars().all(is_plain) || RESERVED_NAMES.contains(&name) {
        return Err(message!(
            "A provider's name has lower-case letters, digits, - and _, and is none of {reserved}.",
            reserved = RESERVED_NAMES.join(", ")
        ));
    }
    Ok(())
}

/// A `[providers.NAME]` section. What is left out comes from its kind's preset.
#[derive(Clone, Default, Deserialize)]
#[cfg_attr(test, derive(Debug))]
#[serde(default, deny_unknown_fields)]
pub struct ProviderSettings {
    #[serde(skip)]
    pub name: String,
    pub kind: String,
    pub label: String,
    pub enabled: Option<bool>,
    pub client_id: String,
    pub client_secret: String,
    pub issuer: String,
    pub tenant: String,
    pub api_version: String,
    pub authorize_url: String,
    pub token_url: String,
    pub api_url: String,
    /// At CTU, each faculty has a KOSapi of its own. If none is listed, `api_url` is used.
    pub kosapi_urls: Vec<String>,
    pub jwks_url: String,
    pub scope: Option<String>,
    pub pkce: Option<bool>,
    pub client_auth: Option<ClientAuth>,
    pub fresh_sign_in: Option<FreshSignIn>,
    /// False ignores the provider's claim that it verified an address.
    pub trust_email: Option<bool>,
    /// Domains whose addresses the provider hands out itself, and so vouches for with no flag.
    pub trusted_domains: Option<Vec<String>>,
    pub fields: Fields,
    /// For each attribute's name, the path of its value in the provider's profile.
    pub attributes: BTreeMap<String, String>,
    pub roles: Option<Vec<String>>,
    /// For how long after a sign-in there its attributes and roles count. `None` is for ever.
    #[serde(deserialize_with = "crate::model::settings::some_duration")]
    pub attributes_last: Option<Duration>,
    /// Whether the guests of an Entra tenant get the same attributes and roles as its members.
    pub trust_guests: bool,
    /// What a mini program's bearer key is called.
    pub key_name: String,
    /// The id of the site that is a mini program's back end.
    pub backend: String,
}

impl ProviderSettings {
    /// Returns a text that differs whenever an id at this provider could mean another person. Call it
    /// before the preset is applied, so that a new release's presets do not change it.
    pub fn service(&self) -> String {
        let kind = if self.kind.is_empty() { &self.name } else { &self.kind };
        let Self { issuer, authorize_url, token_url, api_url, jwks_url, fields, .. } = self;
        let parts = [kind, issuer, authorize_url, token_url, api_url, jwks_url, &fields.id];
        parts.map(|part| part.trim_end_matches('/')).join(" ").trim_end().to_owned()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ClientAuth {
    Basic,
    Form,
}

/// What a provider can do for a site that demands a fresh sign-in.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FreshSignIn {
    /// It is asked for one, and says when it took place.
    Ask,
    /// It cannot be asked.
    Never,
    /// It cannot be asked, but the operator counts each sign-in there as fresh.
    Assume,
}

/// Where each fact is in the provider's profile, as a path such as `data.0.email`.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Fields {
    pub id: String,
    pub email: String,
    pub email_verified: String,
    pub name: String,
    pub firstname: String,
    pub lastname: String,
    pub username: String,
}

/// An outside account that signs a user in.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct OutsideAccount {
    pub provider: String,
    /// The provider's stable id.
    pub uid: String,
    /// This is only for display, and proves nothing.
    pub email: Option<Email>,
    pub username: String,
    /// The attributes are kept here, so that they go when the account is unlinked.
    pub attributes: Vec<Attribute>,
    /// When the provider last gave its word.
    #[serde(default)]
    pub vouched_at: Option<Timestamp>,
    /// The provider lets them in, but they are not one of its own people.
    #[serde(default)]
    pub is_guest: bool,
}

impl OutsideAccount {
    /// Returns what identifies this account among those of all providers.
    pub fn key(&self) -> String {
        format!("{}:{}", self.provider, self.uid)
    }

    /// Returns a name by which its owner would recognise it.
    pub fn handle(&self) -> &str {
        if let Some(email) = &self.email {
            return email.as_str();
        }
        if self.username.is_empty() { &self.uid } else { &self.username }
    }
}

/// What one sign-in at a provider established.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ProvenAccount {
    pub account: OutsideAccount,
    /// Whether the provider answers for the account's address being this person's.
    pub vouches_for_email: bool,
    pub profile: Profile,
}
