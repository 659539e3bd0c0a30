//! Reading other programs' users. Nothing here touches the store.
//!
//! `list` reads a member list, with `text` for its encoding and `workbook` for spreadsheet files.
//! The readers of other programs' databases return `Candidate`s. All say in a `Report` what they
//! left out.

pub mod casi;
pub mod keycloak;
pub mod list;
pub mod person;
pub mod sheet;
pub mod stored;
pub mod text;
pub mod workbook;

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use crate::model::message::Message;
use crate::model::time::Timestamp;
use crate::model::users::User;

pub const MAX_FILE_BYTES: usize = 64 * 1024 * 1024;

pub const MAX_ROWS: usize = 500_000;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Options {
    pub dry_run: bool,
    /// Whether a row's attributes replace those of the same names on an account that exists.
    pub update: bool,
    pub send_invitations: bool,
    /// Whether every new attribute starts private, and not only those that look personal.
    #[serde(default)]
    pub private_columns: bool,
}

/// A user as the source has it. Its password hash is still in the source's form.
#[derive(Clone, Serialize, Deserialize)]
pub struct Candidate {
    /// Where it is in the source, such as "line 7".
    pub record: String,
    pub user: User,
}

/// Part of an uploaded list, as release 0.1.0 kept it between its preview and its import.
#[derive(Serialize, Deserialize)]
pub struct Batch {
    pub id: String,
    pub upload: String,
    pub candidates: Vec<Candidate>,
    pub expires_at: Timestamp,
}

#[derive(Default, Serialize, utoipa::ToSchema)]
#[schema(as = ImportReport)]
pub struct Report {
    /// These three count users.
    pub created: usize,
    pub updated: usize,
    pub unchanged: usize,
    pub skipped: Vec<Remark>,
    /// What was taken, but not quite as it stood.
    pub notes: Vec<Remark>,
    /// What each column of a member list became.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub columns: Vec<ColumnUse>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lines: Option<Lines>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role: Option<RoleReport>,
}

#[derive(Serialize, utoipa::ToSchema)]
#[schema(as = ImportColumn)]
pub struct ColumnUse {
    pub heading: String,
    /// As `map` takes it, such as `email` or `attribute:year`.
    pub field: String,
}

/// What became of each line of a member list. The others add up to `total`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, utoipa::ToSchema)]
#[schema(as = ImportLines)]
pub struct Lines {
    pub total: usize,
    pub taken: usize,
    pub skipped: usize,
    /// Titles and headings.
    pub headings: usize,
    /// The later lines of a cell that has several.
    pub continued: usize,
    pub empty: usize,
}

/// What a member list does to a role.
#[derive(Default, Serialize, utoipa::ToSchema)]
#[schema(as = ImportRole)]
pub struct RoleReport {
    pub name: String,
    pub joins: Vec<Member>,
    pub stays: Vec<Member>,
    /// Those whom an earlier list gave the role, and who are missing from this one.
    pub leaves: Vec<Member>,
    /// How many are missing from the list, and keep the role since it was given by hand.
    pub kept_by_hand: usize,
    /// How many skipped rows could be someone's. While there are any, nobody leaves unasked.
    pub unreadable: usize,
}

impl RoleReport {
    /// Returns the names that are on both sides, as when an address has been mistyped.
    pub fn joining_and_leaving(&self) -> Vec<String> {
        let leaving: HashSet<&str> =
            self.leaves.iter().map(|member| member.name.as_str()).collect();
        let names = self.joins.iter().map(|member| &member.name);
        names.filter(|name| leaving.contains(name.as_str())).take(20).cloned().collect()
    }

    pub fn new_last_days(&self) -> usize {
        self.stays.iter().filter(|member| member.term.is_some()).count()
    }
}

#[derive(Serialize, utoipa::ToSchema)]
#[schema(as = ImportMember)]
pub struct Member {
    pub name: String,
    /// Their address or username.
    pub handle: String,
    /// Their term afterwards, if the list changes it and leaves them one.
    #[schema(value_type = Option<String>)]
    pub term: Option<Message>,
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Remark {
    pub record: String,
    #[schema(value_type = String)]
    pub reason: Message,
}

/// The `record` of a remark that is about no one line.
pub const WHOLE_FILE: &str = "the file";

impl Report {
    pub fn skip(&mut self, record: impl Into<String>, reason: Message) {
        self.skipped.push(Remark { record: record.into(), reason });
    }

    pub fn note(&mut self, record: impl Into<String>, reason: Message) {
        self.notes.push(Remark { record: record.into(), reason });
    }
}
