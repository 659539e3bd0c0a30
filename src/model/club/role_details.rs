//! What a club role has besides its rule: words for people, and those who manage it.

use serde::{Deserialize, Serialize};

use crate::model::id::{RoleId, UserId};
use crate::model::problems::{Problems, one_line};

/// How many users and roles together can manage one role.
pub const MAX_MANAGERS: usize = 20;

const MAX_TITLE_CHARS: usize = 80;

const MAX_DESCRIPTION_CHARS: usize = 300;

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

impl RoleDetails {
    pub fn count_managers(&self) -> usize {
        self.managing_users.len() + self.managing_roles.len()
    }

    pub fn has_managers(&self) -> bool {
        self.count_managers() > 0
    }

    /// Whether these are the role's own details, or it is one of the managers.
    pub fn names_role(&self, id: &RoleId) -> bool {
        self.role_id == id || self.managing_roles.contains(id)
    }

    fn is_blank(&self) -> bool {
        self.title.is_empty() && self.description.is_empty() && !self.has_managers()
    }
}

/// Changes the details of one role among `all`. A role whose details are blank has no entry.
pub fn edit<T>(
    all: &mut Vec<RoleDetails>,
    role_id: &RoleId,
    change: impl FnOnce(&mut RoleDetails) -> T,
) -> T {
    let position = all.iter().position(|details| details.role_id == role_id).unwrap_or_else(|| {
        all.push(RoleDetails { role_id: role_id.clone(), ..RoleDetails::default() });
        all.len() - 1
    });
    let outcome = change(&mut all[position]);
    all.retain(|details| !details.is_blank());
    outcome
}

/// Removes a role's own details, and takes it out of the managers of the others.
pub fn forget_role(all: &mut Vec<RoleDetails>, role_id: &RoleId) {
    for details in all.iter_mut() {
        details.managing_roles.retain(|id| id != role_id);
    }
    all.retain(|details| details.role_id != role_id && !details.is_blank());
}

/// Puts `heir` in the place of a managing user everywhere, or nobody if there is no heir.
pub fn replace_user(all: &mut Vec<RoleDetails>, user_id: &UserId, heir: Option<&UserId>) {
    for details in all.iter_mut().filter(|details| details.managing_users.contains(user_id)) {
        details.managing_users.retain(|id| id != user_id && Some(id) != heir);
        details.managing_users.extend(heir.cloned());
    }
    all.retain(|details| !details.is_blank());
}

/// A new title and description that have been checked. What is `None` stays as it is.
pub struct Wording {
    title: Option<String>,
    description: Option<String>,
}

impl Wording {
    pub fn checked(title: Option<String>, description: Option<String>) -> Result<Self, Problems> {
        let mut problems = Problems::default();
        let title =
            title.and_then(|typed| problems.check("title", one_line(&typed, MAX_TITLE_CHARS)));
        let description = description.and_then(|typed| {
            problems.check("description", one_line(&typed, MAX_DESCRIPTION_CHARS))
        });
        problems.finish(Some(Self { title, description }))
    }

    pub fn is_empty(&self) -> bool {
        self.title.is_none() && self.description.is_none()
    }

    pub fn apply(&self, details: &mut RoleDetails) {
        if let Some(title) = &self.title {
            details.title.clone_from(title);
        }
        if let Some(description) = &self.description {
            details.description.clone_from(description);
        }
    }
}
