//! An API key as it is stored, and the scopes that it can have.

use serde::{Deserialize, Serialize};

use crate::model::id::UserId;
use crate::model::message::{Message, message};
use crate::model::time::Timestamp;

/// Lets a program do some of what an admin can.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ApiKey {
    pub id: String,
    pub name: String,
    pub secret_hash: String,
    pub scopes: Vec<Scope>,
    /// The admin who made it. It works only while they are one. `None` if it was made
    /// at the command line.
    pub user_id: Option<UserId>,
    pub created_at: Timestamp,
    pub until: Option<Timestamp>,
}

impl ApiKey {
    pub fn has_ended(&self, now: Timestamp) -> bool {
        self.until.is_some_and(|until| until < now)
    }
}

/// Names a key in a record that can outlast it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct KeyName {
    pub id: String,
    pub name: String,
}

/// What a key allows. A `write` scope includes the `read` one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Scope {
    #[serde(rename = "users:read")]
    UsersRead,
    #[serde(rename = "users:write")]
    UsersWrite,
    #[serde(rename = "roles:read")]
    RolesRead,
    #[serde(rename = "roles:write")]
    RolesWrite,
    #[serde(rename = "clients:read")]
    SitesRead,
    #[serde(rename = "clients:write")]
    SitesWrite,
    #[serde(rename = "audit:read")]
    AuditRead,
    #[serde(rename = "status:read")]
    StatusRead,
    #[serde(rename = "status:write")]
    StatusWrite,
}

impl Scope {
    pub const ALL: [Self; 9] = [
        Self::UsersRead,
        Self::UsersWrite,
        Self::RolesRead,
        Self::RolesWrite,
        Self::SitesRead,
        Self::SitesWrite,
        Self::AuditRead,
        Self::StatusRead,
        Self::StatusWrite,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::UsersRead => "users:read",
            Self::UsersWrite => "users:write",
            Self::RolesRead => "roles:read",
            Self::RolesWrite => "roles:write",
            Self::SitesRead => "clients:read",
            Self::SitesWrite => "clients:write",
            Self::AuditRead => "audit:read",
            Self::StatusRead => "status:read",
            Self::StatusWrite => "status:write",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|scope| scope.name() == name)
    }

    pub fn description(self) -> Message {
        match self {
            Self::UsersRead => message!("Search, read and export users"),
            Self::UsersWrite => message!("Invite, import, edit, disable and delete users"),
            Self::RolesRead => message!("List roles and their holders"),
            Self::RolesWrite => message!("Grant any role, admin included, and manage club roles"),
            Self::SitesRead => message!("List all sites"),
            Self::SitesWrite => message!("Transfer sites, and mark them trusted"),
            Self::AuditRead => message!("Search and export the audit log"),
            Self::StatusRead => message!("Read the overview and the metrics"),
            Self::StatusWrite => message!("Send a test mail, and resend or discard mail"),
        }
    }

    pub fn includes(self, needed: Self) -> bool {
        let reading = match self {
            Self::UsersWrite => Self::UsersRead,
            Self::RolesWrite => Self::RolesRead,
            Self::SitesWrite => Self::SitesRead,
            Self::StatusWrite => Self::StatusRead,
            only_reads => only_reads,
        };
        needed == self || needed == reading
    }
}
