//! Someone who has proved an address and has no account yet.

use serde::{Deserialize, Serialize};

use crate::model::time::Timestamp;
use crate::model::users::event::Change;
use crate::model::users::{MAX_OUTSIDE_ACCOUNTS, User};

/// The account that someone is to get, and the changes that will say how it came about.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Applicant {
    pub draft: User,
    pub changes: Vec<Change>,
}

impl Applicant {
    /// `how` is "password", "mail" or the name of a provider.
    pub fn new(draft: User, how: &str) -> Self {
        Self { draft, changes: vec![Change::Joined { how: how.to_owned() }] }
    }

    /// Keeps what the same person gave when they came before.
    pub fn add_earlier(&mut self, earlier: &User) {
        let own = &mut self.draft;
        // Only the forms that set a password ask for a name. Any other name is a guess.
        if own.password_hash.is_none() {
            own.password_hash.clone_from(&earlier.password_hash);
            own.firstname.clone_from(&earlier.firstname);
            own.lastname.clone_from(&earlier.lastname);
            own.username.clone_from(&earlier.username);
        }
        for account in &earlier.outside_accounts {
            if !own.has_outside_account(&account.key()) {
                own.outside_accounts.push(account.clone());
            }
        }
        own.outside_accounts.truncate(MAX_OUTSIDE_ACCOUNTS);
    }
}

/// An applicant who waits for approval. They are no user, so no role, token or merge can reach them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Newcomer {
    pub id: String,
    pub applicant: Applicant,
    pub created_at: Timestamp,
    pub expires_at: Timestamp,
    /// Whether a mail to the admins has counted them.
    pub is_announced: bool,
    /// Stored before it is carried out, so that of two admins who disagree only the first counts.
    pub verdict: Option<Verdict>,
}

impl Newcomer {
    /// For a newcomer who signs in again. This sets no password, and so cannot bring back one that
    /// was replaced while the sign-in was being checked.
    pub fn returning(mut self) -> Applicant {
        self.applicant.draft.password_hash = None;
        self.applicant
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Approved,
    Declined,
}
