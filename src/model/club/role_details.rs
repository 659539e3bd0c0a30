//! What a club role has besides its rule: words for people, and those who manage it.

use serde::{Deserialize, Serialize};

use crate::model::id::{RoleId, UserId};

/// Kept apart from the `Role` and found by its id, so that a role from the settings can have these too.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RoleDetails {
    pub role_id: RoleId,
    /// Such as "Events committee". Pages show the role's name if this is empty.
    pub title: String,
    pub description: String,
    pub managing_users: Vec<UserId>,
    /// Whoever holds one of these club roles manages this one.
    pub managing_roles: Vec<RoleId>,
}
