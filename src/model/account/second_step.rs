//! What a user has set up beside their first way in.

use serde::{Deserialize, Serialize};

use crate::model::time::Timestamp;

pub const MAX_PASSKEYS: usize = 20;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct SecondStep {
    pub totp: Option<Totp>,
    pub passkeys: Vec<Passkey>,
    /// Hashes of the recovery codes that are left.
    pub recovery: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Totp {
    pub sealed: String,
    /// No code of this time step or an earlier one works any more.
    pub last_step: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Passkey {
    /// The hash of the credential's id.
    pub id: String,
    pub name: String,
    /// The credential, in the form in which webauthn-rs writes it.
    pub credential: String,
    pub created_at: Timestamp,
    pub used_at: Option<Timestamp>,
}

impl SecondStep {
    pub fn is_on(&self) -> bool {
        self.totp.is_some() || !self.passkeys.is_empty()
    }

    /// Takes over the other account's second steps in a merge. There is room for one authenticator
    /// app, and the account that stays keeps its own.
    pub fn absorb(&mut self, other: &Self) {
        if !self.is_on() {
            self.recovery.clone_from(&other.recovery);
        }
        if self.totp.is_none() {
            self.totp.clone_from(&other.totp);
        }
        self.passkeys.extend(other.passkeys.iter().cloned());
    }
}
