//! A link that lets anyone who has it join the club, and may give them roles.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::newcomer::Applicant;
use crate::model::admin::api_key::KeyName;
use crate::model::id::{RoleId, UserId};
use crate::model::message::{Message, message};
use crate::model::time::{DAY, Timestamp};
use crate::model::users::User;

/// All uses are part of the link's record, so even a link with no number of its own stops here.
pub const MAX_USES: usize = 5000;

/// How long admins can still see who used a link that has ended.
const KEPT_FOR: Duration = DAY.saturating_mul(365);

const PATH: &str = "/join/";

const SECRET_LEN: usize = 32;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct JoinLink {
    pub id: String,
    pub name: String,
    /// Finds the link when someone opens it.
    pub secret_hash: String,
    /// Lets an admin print the link again.
    pub sealed_secret: String,
    pub role_ids: Vec<RoleId>,
    pub roles_until: Option<Timestamp>,
    pub until: Option<Timestamp>,
    pub max_uses: Option<usize>,
    /// In the order in which they were counted.
    pub uses: Vec<Use>,
    /// The link works only while they are an admin. `None` if it was made at the command line.
    pub made_by: Option<UserId>,
    /// The API key that made it, if one did. The link then works only while the key does.
    pub made_with: Option<KeyName>,
    pub created_at: Timestamp,
    pub revoked_at: Option<Timestamp>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Use {
    pub user_id: UserId,
    pub at: Timestamp,
}

/// A user's own note of a link. It is written together with the link's roles, so they come only once.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct UsedLink {
    pub id: String,
    pub name: String,
    pub at: Timestamp,
}

/// One person's use of a link, stored as a task until it is both counted and granted.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Claim {
    pub link_id: String,
    pub user_id: UserId,
    /// The account to make under that id, if the person has none yet.
    pub applicant: Option<Applicant>,
    /// Their network address, for the audit log.
    pub address: String,
}

/// Why a link lets nobody in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Unknown,
    Revoked,
    Expired,
    UsedUp,
    MakerIsNoAdmin,
    KeyHasEnded,
    GivesAdminPower,
    /// It has no number of uses, and one of its roles manages another.
    MakesManagers,
}

impl Fault {
    /// Says what happened and what to do, to whoever opened the link.
    pub fn advice(self) -> Message {
        let cause = match self {
            Self::Unknown => {
                return message!(
                    "There is no such join link. Check that you have all of it, or scan the code again."
                );
            }
            Self::Revoked | Self::KeyHasEnded => message!("This join link was withdrawn."),
            Self::Expired => message!("This join link has expired."),
            Self::UsedUp => message!("This join link has been used as often as it may be."),
            Self::MakerIsNoAdmin => {
                message!("This join link was made by someone who no longer runs the club.")
            }
            Self::GivesAdminPower | Self::MakesManagers => {
                message!("This join link names a role that a link may no longer give.")
            }
        };
        cause.then(message!("Ask whoever gave it to you for a new one."))
    }
}

impl JoinLink {
    /// Returns the last second in which it works. It is of no use once its roles have ended.
    pub fn last_second(&self) -> Option<Timestamp> {
        self.until.into_iter().chain(self.roles_until).min()
    }

    pub fn is_used_up(&self) -> bool {
        self.uses.len() >= self.max_uses.unwrap_or(MAX_USES)
    }

    /// Returns the fault that the record itself shows. Others lie in its maker and its roles.
    pub fn own_fault(&self, now: Timestamp) -> Option<Fault> {
        if self.revoked_at.is_some() {
            return Some(Fault::Revoked);
        }
        if self.last_second().is_some_and(|last| last < now) {
            return Some(Fault::Expired);
        }
        self.is_used_up().then_some(Fault::UsedUp)
    }

    pub fn has_counted(&self, user_id: &UserId) -> bool {
        self.uses.iter().any(|used| used.user_id == *user_id)
    }

    /// Counts the user, unless they are counted already.
    pub fn count(&mut self, user_id: &UserId, now: Timestamp) -> Result<(), Fault> {
        if self.has_counted(user_id) {
            return Ok(());
        }
        if let Some(fault) = self.own_fault(now) {
            return Err(fault);
        }
        self.uses.push(Use { user_id: user_id.clone(), at: now });
        Ok(())
    }

    /// Returns when the record goes. That is never, for a link that has no end.
    pub fn stored_until(&self) -> Option<Timestamp> {
        let used_up_at = self.uses.last().filter(|_| self.is_used_up()).map(|last| last.at);
        let ends = [self.revoked_at, self.last_second(), used_up_at];
        ends.into_iter().flatten().min().map(|end| end + KEPT_FOR)
    }
}

impl User {
    pub fn has_used_link(&self, link_id: &str) -> bool {
        self.join_links.iter().any(|used| used.id == link_id)
    }
}

/// Returns the link's path. As the `serviceURL`, it carries the link through every way of signing in.
pub fn path(secret: &str) -> String {
    format!("{PATH}{secret}")
}

/// Returns the secret, if this `serviceURL` is the path of a join link and nothing more.
pub fn secret_in(service_url: &str) -> Option<&str> {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_');
    let secret = service_url.strip_prefix(PATH)?;
    (secret.len() == SECRET_LEN && secret.chars().all(is_allowed)).then_some(secret)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;
    use crate::model::property_config;

    proptest! {
        #![proptest_config(property_config())]

        #[test]
        fn a_path_gives_its_secret_back_and_nothing_else_does(
            secret in "[A-Za-z0-9_-]{32}",
            stray in "\\PC{1,3}",
            at in 0..=38_usize,
        ) {
            let mut path = path(&secret);
            prop_assert_eq!(secret_in(&path), Some(secret.as_str()));
            path.insert_str(at, &stray);
            prop_assert_eq!(secret_in(&path), None);
        }

        #[test]
        fn each_person_counts_once_and_never_beyond_the_most(
            people in prop::collection::vec("[a-f]", 0..20),
            max in 1..5_usize,
        ) {
            let mut link = JoinLink { max_uses: Some(max), ..JoinLink::default() };
            let mut let_in = BTreeSet::new();
            for person in &people {
                if link.count(&person.as_str().into(), Timestamp(0)).is_ok() {
                    let_in.insert(person);
                }
            }
            let came: BTreeSet<_> = people.iter().collect();
            prop_assert_eq!(let_in.len(), came.len().min(max));
            prop_assert_eq!(link.uses.len(), let_in.len());
        }
    }
}
