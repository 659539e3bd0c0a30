//! Outside sign-in services: how one is set up, and what it tells us.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::model::email::Email;
use crate::model::time::Timestamp;
use crate::model::users::{Attribute, Profile};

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
    /// For CTU, where each faculty has its own. With none, `api_url` serves as the one.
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
    /// Attribute name to path in the profile.
    pub attributes: BTreeMap<String, String>,
    pub roles: Option<Vec<String>>,
    /// For how long after a sign-in there its attributes and roles count. `None` is for ever.
    #[serde(deserialize_with = "crate::model::settings::some_duration")]
    pub attributes_last: Option<Duration>,
    /// Whether the guests of an Entra tenant get the same attributes and roles as its members.
    pub trust_guests: bool,
    /// For a mini program: what its bearer key is called, and the id of the client that is its back end.
    pub key_name: String,
    pub backend: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ClientAuth {
    Basic,
    Form,
}

/// What a provider can do for an app that demands a fresh sign-in.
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
    /// For display only. It proves nothing.
    pub email: Option<Email>,
    pub username: String,
    /// Kept here, so that they go when the account is unlinked.
    pub attributes: Vec<Attribute>,
    /// When the provider last gave its word.
    #[serde(default)]
    pub vouched_at: Option<Timestamp>,
    /// The provider lets them in, but they are not one of its own people.
    #[serde(default)]
    pub is_guest: bool,
}

impl OutsideAccount {
    pub fn key(&self) -> String {
        format!("{}:{}", self.provider, self.uid)
    }

    /// How its owner would recognise it.
    pub fn handle(&self) -> &str {
        self.email.as_ref().map_or(
            if self.username.is_empty() { &self.uid } else { &self.username },
            Email::as_str,
        )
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
