//! A user's request for a role, from asking until some days after the answer.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::model::id::{RoleId, SiteId, UserId};
use crate::model::time::Timestamp;

/// The longest note to a role's managers, and the longest reason for declining.
pub const MAX_NOTE_CHARS: usize = 500;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AccessRequest {
    pub id: String,
    pub user_id: UserId,
    pub role_id: RoleId,
    /// The site that refused the user.
    pub site_id: SiteId,
    /// The page that they wanted. Only they are shown it.
    pub return_to: String,
    pub note: String,
    pub asked_at: Timestamp,
    pub status: Status,
    /// Set by the write that ends the wait, so that only one of two answers counts.
    pub answer_id: Option<String>,
    pub answered_by: Option<UserId>,
    /// Whether all is done that follows from the status: the grant, the audit line and the mails.
    pub is_settled: bool,
    pub expires_at: Timestamp,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Status {
    Waiting,
    Approved { until: Option<Timestamp> },
    Declined { reason: String },
    Withdrawn,
}

impl AccessRequest {
    pub const WAITS_FOR: Duration = Duration::from_secs(14 * 86_400);

    /// How long it stays once the wait is over. After a decline, the user cannot ask again until then.
    pub const KEPT_FOR: Duration = Duration::from_secs(7 * 86_400);

    pub fn is_waiting(&self) -> bool {
        self.status == Status::Waiting
    }

    /// Whether it keeps its user from asking for the role again.
    pub fn blocks_another(&self) -> bool {
        matches!(self.status, Status::Waiting | Status::Declined { .. })
    }

    /// Returns the value under which a request that blocks another is found.
    pub fn key(user_id: &UserId, role_id: &RoleId) -> String {
        format!("{user_id} {role_id}")
    }
}

impl Status {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Waiting => "waiting",
            Self::Approved { .. } => "approved",
            Self::Declined { .. } => "declined",
            Self::Withdrawn => "withdrawn",
        }
    }
}
