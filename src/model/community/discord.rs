//! A Discord account is verified by pairing it with an account at the institution.

use serde::{Deserialize, Serialize};

use crate::model::time::Timestamp;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Account {
    pub id: String,
    pub handle: String,
}

/// A Discord account that gets a user's roles. It is stored with that user.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Link {
    pub discord: Account,
    /// The key of the outside account that verified it.
    pub institution: String,
}

/// One browser's way through the guided page. Its id is the hash of that browser's cookie.
#[derive(Clone, Serialize, Deserialize)]
pub struct Attempt {
    pub id: String,
    pub discord: Account,
    /// After a resume link, the one pairing that it may end in.
    pub only: Option<String>,
    pub stage: Stage,
    pub expires_at: Timestamp,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    DiscordProved,
    Duplicate,
    Done,
}

/// One pair in the register. It outlives unlinking and deletion, since those would otherwise get
/// round a ban.
#[derive(Clone, Serialize, Deserialize)]
pub struct Pairing {
    pub id: String,
    pub discord_id: String,
    pub institution_hash: String,
    pub standing: Standing,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Standing {
    /// Neither account was paired before. A unique index keeps it so.
    First,
    /// A duplicate that an admin approved.
    Allowed,
    /// A duplicate that waits for an admin, or for its person to go on after approval.
    Asked(Request),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Request {
    pub discord_handle: String,
    pub institution_handle: String,
    pub approved: bool,
    pub expires_at: Timestamp,
}

impl Pairing {
    /// Returns the index keys of the Discord account and of the account at the institution.
    pub fn sides(&self) -> [String; 2] {
        [format!("discord:{}", self.discord_id), format!("institution:{}", self.institution_hash)]
    }

    pub fn request(&self) -> Option<&Request> {
        match &self.standing {
            Standing::Asked(request) => Some(request),
            _ => None,
        }
    }
}

/// What the Discord server was last told about the Discord account with this id.
#[derive(Clone, Serialize, Deserialize)]
pub struct Member {
    pub id: String,
    /// A fingerprint of the roles that were wanted then.
    pub synced: String,
    pub state: State,
    pub created_at: Timestamp,
    pub recheck_at: Timestamp,
    /// What Discord refused in the last attempt that ended. It stays while the next one waits.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub refusals: Vec<Refusal>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Refusal {
    pub reason: Reason,
    /// Discord's id of the role that was to be given or taken, if it came to that.
    pub role_id: Option<String>,
}

/// What is wrong with the bot's set-up.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    BadToken,
    BotNotInServer,
    UnknownRole,
    MayNotManage,
    OwnerLacksTwoFactor,
    /// Any other reason, in Discord's own words.
    Other(String),
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum State {
    Waiting,
    Synced { roles: Vec<String> },
    NotInServer,
    Failed { cause: String },
}
