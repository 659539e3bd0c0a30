use serde::{Deserialize, Serialize};

use crate::model::id::UserId;
use crate::model::time::Timestamp;

/// Lets a program do some of what an admin can.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ApiKey {
    pub id: String,
    pub name: String,
    pub secret_hash: String,
    pub scopes: Vec<String>,
    /// The admin who made it. It works only while they are one. `None` from the command line.
    pub user_id: Option<UserId>,
    pub created_at: Timestamp,
    pub until: Option<Timestamp>,
}

/// Each with what it allows. A `write` scope includes the `read` one.
pub const SCOPES: [(&str, &str); 9] = [
    ("users:read", "Search, read and export users"),
    ("users:write", "Invite, import, edit, disable and delete users"),
    ("roles:read", "List roles and their holders"),
    ("roles:write", "Grant any role, admin included, and manage club roles"),
    ("clients:read", "List all sites"),
    ("clients:write", "Transfer sites, and mark them trusted"),
    ("audit:read", "Search and export the audit log"),
    ("status:read", "Read the overview and the metrics"),
    ("status:write", "Send a test mail, and resend or discard mail"),
];

pub fn allows(scopes: &[String], needed: &str) -> bool {
    scopes.iter().any(|scope| scope == needed || scope.replace(":write", ":read") == needed)
}
