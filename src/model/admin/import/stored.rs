//! What is stored of member lists: an upload until it is imported, the columns that someone chose,
//! and the last list of each role.

use serde::{Deserialize, Serialize};

use super::list::columns::Choice;
use crate::model::id::{RoleId, UserId};
use crate::model::time::Timestamp;
use crate::model::users::event::Author;

/// All that someone decides about a list.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Choices {
    /// Empty if it is to be found out.
    pub sheet: String,
    pub columns: Vec<Choice>,
    pub role: Option<RoleChoice>,
    /// Whether a row's cells replace the attributes of an account that exists.
    pub update: bool,
    pub send_invitations: bool,
    /// Whether every new attribute starts private, and not only those that look personal.
    pub private_columns: bool,
    /// A manager's list gives only addresses, names and the role.
    pub is_by_manager: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RoleChoice {
    pub id: RoleId,
    /// For rows that bring no last day.
    pub until: Option<Timestamp>,
    /// Whether the list takes the place of earlier ones, and does not only add to them.
    pub sync: bool,
}

/// A list that came over HTTP. Its rows are in `UploadPart`s.
#[derive(Clone, Serialize, Deserialize)]
pub struct Upload {
    pub id: String,
    /// Only they may see it.
    pub owner: Option<UserId>,
    pub choices: Choices,
    pub stage: Stage,
    pub expires_at: Timestamp,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Stage {
    Previewed,
    /// `done` and `total` count people.
    Running {
        done: usize,
        total: usize,
    },
    /// `left_out` has the place of each row that was skipped or refused, and why.
    Done {
        counts: Counts,
        left_out: Vec<(String, String)>,
    },
    /// It cannot be finished, as when its role has been deleted.
    Stopped {
        why: String,
    },
}

impl Stage {
    pub fn has_ended(&self) -> bool {
        matches!(self, Self::Done { .. } | Self::Stopped { .. })
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Counts {
    pub created: usize,
    pub updated: usize,
    pub joined: usize,
    pub left: usize,

    pub skipped: usize,
    /// Those who were missing from the list, and stayed since rows could not be read.
    pub spared: usize,
}

impl Counts {
    /// Takes off what was `planned`, and not `achieved`.
    pub fn less_failures(self, planned: Self, achieved: Self) -> Self {
        let less = |count: fn(Self) -> usize| {
            (count(self) + count(achieved)).saturating_sub(count(planned))
        };
        Self {
            created: less(|counts| counts.created),
            updated: less(|counts| counts.updated),
            joined: less(|counts| counts.joined),
            left: less(|counts| counts.left),
            skipped: achieved.skipped,
            ..self
        }
    }
}

/// An upload as it was confirmed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ListJob {
    pub upload: String,
    pub choices: Choices,
    pub author: Author,
    /// Names the parts that hold the ids of those who leave. Nobody else loses the role.
    pub leavers: String,
    pub counts: Counts,
    /// How many people it changes.
    pub total: usize,
}

/// A sealed piece of something that is too large for one record.
#[derive(Serialize, Deserialize)]
pub struct UploadPart {
    pub id: String,
    pub sealed: String,
    pub is_last: bool,
    pub expires_at: Timestamp,
}

/// The columns that were chosen for the last file with certain headings. The id is a hash of those.
#[derive(Serialize, Deserialize)]
pub struct ColumnChoices {
    pub id: String,
    pub columns: Vec<Choice>,
}

/// The last list that changed a role. What it did to each user is in their `ListedGrant`.
#[derive(Clone, Serialize, Deserialize)]
pub struct RoleList {
    pub id: RoleId,
    pub run: String,
    /// Tells the same list from another one.
    pub digest: String,
    pub began_at: Timestamp,
    pub stage: RunStage,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum RunStage {
    /// A second try at the list goes on with the same run, so that one undo covers both.
    Unfinished,
    Finished,
    Undoing {
        total: u64,
    },
    Undone,
}
