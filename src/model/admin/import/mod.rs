//! Reading other programs' users. Nothing here touches the store.
//!
//! `table` reads a member list, with `text` for its encoding and `columns` for its header. `casi`
//! reads a CASI database. Both return `Candidate`s, and say in a `Report` what they left out.

pub mod casi;
pub mod columns;
pub mod keycloak;
pub mod person;
pub mod sheet;
pub mod table;
pub mod text;
pub mod workbook;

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

/// Part of an uploaded list, kept between its preview and its import.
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
}

#[derive(Serialize, utoipa::ToSchema)]
pub struct Remark {
    pub record: String,
    #[schema(value_type = String)]
    pub reason: Message,
}

impl Report {
    pub fn skip(&mut self, record: impl Into<String>, reason: Message) {
        self.skipped.push(Remark { record: record.into(), reason });
    }

    pub fn note(&mut self, record: impl Into<String>, reason: Message) {
        self.notes.push(Remark { record: record.into(), reason });
    }
}
