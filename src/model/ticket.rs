//! Things that wait for someone to prove an address.

use serde::{Deserialize, Serialize};

use super::email::Email;
use super::time::Timestamp;
use super::user::Profile;

/// A registration. It is no account and reserves nothing: one address may have several.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Signup {
    pub id: String,
    pub email: Email,
    pub profile: Profile,
    pub password_hash: String,
    /// Hash of the cookie of the browser that registered.
    pub browser: String,
    pub service_url: String,
    pub expires_at: Timestamp,
}

/// A one-time link. Its id is the hash of the secret in the link.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ticket {
    pub id: String,
    pub purpose: Purpose,
    /// The account it acts on. Without this account, at this epoch, the link is dead.
    pub holder: Option<Holder>,
    pub service_url: String,
    pub expires_at: Timestamp,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Holder {
    pub user_id: String,
    pub epoch: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Purpose {
    FirstAdmin,
    Verify {
        signup_id: String,
    },
    /// With no holder, the address has only unverified registrations and the link makes the account.
    Reset {
        email: Email,
    },
}
