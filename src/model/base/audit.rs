//! A line of the audit log.

use serde::{Deserialize, Serialize};

use crate::model::id::UserId;
use crate::model::time::Timestamp;

/// Something that happened and bears on security.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event {
    pub id: String,
    pub at: Timestamp,
    /// Such as `password.changed`.
    pub action: String,
    pub by: Agent,
    /// The account that it happened to.
    pub user_id: Option<UserId>,
    pub detail: String,
    pub expires_at: Timestamp,
}

/// Who did something, and from where.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Agent {
    pub user_id: Option<UserId>,
    /// A username, or a description such as "command line".
    pub name: String,
    pub address: String,
}

impl Agent {
    /// The name of someone who is not signed in.
    pub const VISITOR: &str = "visitor";
    pub const COMMAND_LINE: &str = "command line";
    /// The name under which Lanyard acts by itself.
    pub const SERVER: &str = "server";
    /// What replaces the name of a user who is deleted.
    pub const DELETED: &str = "deleted user";

    pub fn command_line() -> Self {
        Self { name: Self::COMMAND_LINE.into(), ..Self::default() }
    }
}
