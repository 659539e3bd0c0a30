//! People whom an admin has selected, and the job that changes them all.
//!
//! Their ids are stored before the admin confirms, so the job reaches nobody who was not counted.

use serde::{Deserialize, Serialize};

use crate::model::id::{RoleId, UserId};
use crate::model::message::{Message, message};
use crate::model::time::Timestamp;
use crate::model::users::grant::Term;
use crate::model::users::invitation::Greeting;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Selection {
    pub id: String,
    pub total: usize,
    /// Set once, when the admin confirms.
    pub job: Option<Job>,
    /// Whether an admin has told the job to leave out the rest.
    #[serde(default)]
    pub is_stopped: bool,
    pub made_at: Timestamp,
    pub expires_at: Timestamp,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Job {
    pub deed: Deed,
    pub started_at: Timestamp,
    /// The API key that started it. The job goes on only while that works.
    #[serde(default)]
    pub key_id: Option<String>,
}

/// What is done to each person.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Deed {
    Grant { role_id: RoleId, term: Term, is_announced: bool },
    Revoke { role_id: RoleId },
    Invite { greeting: Greeting },
    Disable,
}

impl Deed {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Grant { .. } => "grant",
            Self::Revoke { .. } => "revoke",
            Self::Invite { .. } => "invite",
            Self::Disable => "disable",
        }
    }

    pub fn takes_away(&self) -> bool {
        matches!(self, Self::Revoke { .. } | Self::Disable)
    }

    pub fn role_id(&self) -> Option<&RoleId> {
        match self {
            Self::Grant { role_id, .. } | Self::Revoke { role_id } => Some(role_id),
            Self::Invite { .. } | Self::Disable => None,
        }
    }
}

/// Some of a selection's people. A job works through the parts in the order of their ids.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SelectionPart {
    pub id: String,
    pub selection_id: String,
    pub people: Vec<Selected>,
    pub stage: Stage,
    pub expires_at: Timestamp,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Selected {
    pub user_id: UserId,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub left_out: Option<Reason>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    Waiting,
    /// Who is left out has been stored, and the others are being changed. A second run would
    /// otherwise take those whom the first has changed for people who needed no change.
    Checked,
    Done,
}

/// Why someone is left out.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, utoipa::ToSchema,
)]
#[serde(rename_all = "snake_case")]
#[schema(as = LeftOutReason)]
pub enum Reason {
    LastAdmin,
    Yourself,
    BeingMerged,
    HeldByRule,
    NoAddress,
    NoLongerAdmin,
    KeyRevoked,
    Stopped,
    RoleDeleted,
    Deleted,
    Disabled,
    SignedIn,
    InvitedLately,
    AlreadyGranted,
    NotGranted,
}

impl Reason {
    pub fn message(self) -> Message {
        match self {
            Self::LastAdmin => message!("The club would be left without an administrator"),
            Self::Yourself => message!("This is your own account"),
            Self::BeingMerged => message!("The account is being merged"),
            Self::HeldByRule => {
                message!("A filter or an outside account gives them the role, and not a grant")
            }
            Self::NoAddress => message!("The account has no address"),
            Self::NoLongerAdmin => message!("Whoever started this is no longer an administrator"),
            Self::KeyRevoked => message!("The API key that started this no longer works"),
            Self::Stopped => message!("The job was stopped before it reached them"),
            Self::RoleDeleted => message!("The role has been deleted"),
            Self::Deleted => message!("The account has been deleted"),
            Self::Disabled => message!("The account is disabled already"),
            Self::SignedIn => message!("They have signed in already"),
            Self::InvitedLately => {
                message!("They were invited in the last 24 hours, or their mail is still waiting")
            }
            Self::AlreadyGranted => message!("They have the role for these days already"),
            Self::NotGranted => message!("They do not have the role"),
        }
    }

    /// Whether someone whom this deed has just changed would be left out for this reason.
    pub fn follows_from(self, deed: &Deed) -> bool {
        match deed {
            Deed::Grant { .. } => self == Self::AlreadyGranted,
            Deed::Revoke { .. } => matches!(self, Self::NotGranted | Self::HeldByRule),
            Deed::Invite { .. } => self == Self::InvitedLately,
            Deed::Disable => self == Self::Disabled,
        }
    }
}
