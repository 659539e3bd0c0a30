//! One-time secrets and what each is for, and the registrations that wait for one to be spent.

use serde::{Deserialize, Serialize};

use crate::model::email::Email;
use crate::model::id::{SessionId, UserId};
use crate::model::sessions::{Method, Proof, SessionLength};
use crate::model::sign_in::provider::ProvenAccount;
use crate::model::time::Timestamp;
use crate::model::users::{Profile, User};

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
    /// The account that an import keeps ready for whoever proves both the address and the password.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub imported: Option<Box<User>>,
    pub expires_at: Timestamp,
}

/// What a link or a cookie allows once. Its id is the hash of the secret in that link or cookie.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OneTimeSecret {
    pub id: String,
    pub purpose: Purpose,
    /// The account it acts on. Without this account, at this epoch, the link is dead.
    pub holder: Option<Holder>,
    pub service_url: String,
    pub expires_at: Timestamp,
}

/// A user at one epoch. A later epoch, as after a new password, makes their secrets worthless.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Holder {
    pub user_id: UserId,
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
        /// A hash of the stored password of someone who waits for approval. They have no epoch, so
        /// this is what ends their other links when they get a new password.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        replaces: Option<String>,
    },
    /// Signs in a holder who has never signed in. After `works_until`, it only mails a new link.
    Invitation {
        email: Email,
        works_until: Timestamp,
    },
    /// A mail with a code and a link, either of which proves the address.
    Prove {
        email: Email,
        browser: String,
        code_hash: String,
        intent: Intent,
        /// Whose address it was when the mail was sent. The proof ends with their epoch.
        #[serde(default)]
        owner: Option<Holder>,
    },
    /// A visit to a provider. The link's secret is the OAuth `state`.
    Visit {
        provider: String,
        browser: String,
        intent: Intent,
    },
    /// An outside account that has no user until its owner proves an address.
    Adopt {
        #[serde(rename = "identity")]
        proven: Box<ProvenAccount>,
        browser: String,
        remember: SessionLength,
    },
    /// A mailed link that adds a UCL account to the holder, who asked from this mini program session.
    StepUp {
        session_id: SessionId,
    },
    /// The holder has proved `other` as well, in this session.
    Merge {
        session_id: SessionId,
        other: Holder,
        second_step: Option<Method>,
        /// The number of the holder's latest event when the offer was made.
        #[serde(default)]
        after_event: u64,
        /// The same for `other`.
        #[serde(default)]
        after_others_event: u64,
    },
    /// The holder has passed their first step. The link's secret is in a cookie.
    SecondStep {
        then: Then,
        /// The number of the holder's latest event, when they passed it.
        #[serde(default)]
        after_event: u64,
    },
    /// The holder has proved who they are, and is reading the club rules. The secret is in a cookie.
    Rules {
        proof: Proof,
        /// The number of the holder's latest event, when they proved it.
        after_event: u64,
    },
    /// Mailed to an address that was removed from this user. It has no holder, since whoever stole
    /// the account could otherwise end it by changing the password.
    Freeze {
        user_id: UserId,
        email: Email,
        /// The number of the event that removed the address.
        #[serde(default)]
        after_event: u64,
    },
    /// A secret for an authenticator app, until a code confirms it.
    Totp {
        sealed: String,
    },
}

/// What waits for a second step.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Then {
    SignIn {
        proof: Proof,
    },
    /// The holder is the other account, and this is the session that wants to merge with it.
    Merge {
        session_id: SessionId,
    },
}

/// What a proof is wanted for.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Intent {
    /// To sign in. If `proven` is set, that outside account is linked on the way in.
    SignIn {
        remember: SessionLength,
        #[serde(rename = "identity")]
        proven: Option<Box<ProvenAccount>>,
    },
    /// To add the address or outside account to the user of this session.
    Add { session_id: SessionId },
    /// A step of the Discord page: the first, or the second for the account with this id.
    Discord { id: Option<String> },
    /// To add the outside account to the user of this mini program session.
    StepUp { session_id: SessionId },
    /// To show the admin of this session whether the provider works. It links and opens nothing.
    Test { session_id: SessionId },
}

impl OneTimeSecret {
    /// Returns the keys that it is found by: the id of each user that it acts on, and for a code,
    /// who asked for it.
    pub fn owner_keys(&self) -> Vec<String> {
        let mut keys = Vec::new();
        if let Some(holder) = &self.holder {
            keys.push(holder.user_id.to_string());
        }
        match &self.purpose {
            Purpose::Merge { other, .. } => keys.push(other.user_id.to_string()),
            Purpose::Freeze { user_id, .. } => keys.push(Self::freeze_key(user_id)),
            Purpose::Prove { browser, email, .. } => keys.push(Self::code_key(browser, email)),
            _ => {}
        }
        keys
    }

    /// Returns the key that all codes share which one browser has asked for at one address.
    pub fn code_key(browser_hash: &str, email: &Email) -> String {
        format!("code {browser_hash} {email}")
    }

    /// Returns the key of a user's freeze links. It is not the plain id, since a new password
    /// deletes every one-time secret that is found under that.
    pub fn freeze_key(user_id: &UserId) -> String {
        format!("freeze {user_id}")
    }
}

impl Holder {
    pub fn of(user: &User) -> Self {
        Self { user_id: user.id.clone(), epoch: user.epoch }
    }

    pub fn admits(&self, user: &User) -> bool {
        self.user_id == user.id && self.epoch == user.epoch && !user.disabled
    }
}
