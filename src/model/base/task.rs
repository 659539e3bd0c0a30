//! A task in the outbox, and the lanes that workers take tasks from.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::audit::Agent;
use super::mail::{Mail, MailMark};
use super::one_time_secret::Holder;
use crate::model::admin::import::Options;
use crate::model::admin::import::stored::ListJob;
use crate::model::admin::selection::Job;
use crate::model::club::access_request::Status;
use crate::model::email::Email;
use crate::model::id::{RoleId, SessionId, SiteId, UserId};
use crate::model::sign_in::join_link::Claim;
use crate::model::time::{DAY, HOUR, Timestamp};
use crate::model::users::event::Author;
use crate::model::users::invitation::Greeting;

/// Work that must happen even if the process dies. Every kind is safe to run twice.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Task {
    pub id: String,
    pub work: Work,
    pub run_at: Timestamp,
    pub attempts: u32,
    pub last_error: Option<String>,
    pub give_up_at: Option<Timestamp>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Work {
    Mail(Mail),
    /// Turns into `Mail` if this task gets the first of the marks, and sets the others with it.
    MailOnce {
        mail: Mail,
        marks: Vec<MailMark>,
    },
    /// Queued for any address, so that the reply's timing says nothing about accounts.
    OfferReset {
        email: Email,
        service_url: String,
    },
    ImportList {
        job: Box<ListJob>,
    },
    UndoList {
        role_id: RoleId,
        run: String,
        author: Author,
    },
    /// A list that was uploaded to release 0.1.0.
    Import {
        upload: String,
        options: Options,
        /// Who sends its invitations. Release 0.1.0 did not store that.
        #[serde(default = "Author::server")]
        author: Author,
    },
    /// Invites everyone who has never signed in.
    InviteAll {
        author: Author,
        greeting: Greeting,
        asked_at: Timestamp,
    },
    /// Grants, revokes, invites or disables the people whom an admin selected.
    ChangeSelected {
        selection_id: String,
        job: Job,
        author: Author,
    },
    UseJoinLink {
        claim: Box<Claim>,
    },
    SyncDiscord {
        id: String,
    },
    TellOfLogout {
        #[serde(rename = "client_id")]
        site_id: SiteId,
        user_id: UserId,
        session_id: SessionId,
    },
    AnnounceRequest {
        request_id: String,
        by: Agent,
    },
    AnswerRequest {
        request_id: String,
        answer_id: String,
        status: Status,
        by: Agent,
    },
    EraseUser {
        user_id: UserId,
        /// Release 0.1.0 did not store who asked.
        #[serde(default = "Author::server")]
        author: Author,
    },
    Merge {
        id: String,
        into: Holder,
        from: Holder,
        /// The session that asked for it, and has passed the second step of both accounts.
        #[serde(default)]
        session_id: SessionId,
        #[serde(default = "Author::server")]
        author: Author,
    },
    /// Takes the steps that a role's stored handover is waiting for.
    HandOver {
        role_id: RoleId,
        author: Author,
    },
    DeleteRole {
        #[serde(rename = "client_id")]
        site_id: SiteId,
        role_id: RoleId,
    },
    /// Hands the grants of a role that has left the settings to its heir, or deletes them.
    SettleGoneRole {
        id: RoleId,
        heir_id: Option<RoleId>,
    },
    DeleteClient {
        #[serde(rename = "client_id")]
        site_id: SiteId,
        role_ids: Vec<RoleId>,
    },
}

/// Each lane has its own worker, so that a hanging mail server holds up nothing else.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lane {
    Mail,
    Local,
    /// Work that can take minutes.
    Bulk,
    Discord,
    /// Calls to members' servers.
    Callback,
}

impl Lane {
    pub const ALL: [Lane; 5] = [Lane::Mail, Lane::Local, Lane::Bulk, Lane::Discord, Lane::Callback];

    /// How many tasks are in hand at once, so that one server that hangs holds up no other.
    pub fn width(self) -> usize {
        if self == Self::Callback { 32 } else { 1 }
    }

    /// How long a worker has a task to itself. A mail sent twice annoys; local work done twice
    /// does no harm, and should resume soon after a crash.
    pub fn lease(self) -> Duration {
        Duration::from_secs(if self == Self::Local { 5 } else { 45 })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Mail => "mail",
            Self::Local => "local",
            Self::Bulk => "bulk",
            Self::Callback => "callback",
            Self::Discord => "discord",
        }
    }
}

impl Work {
    /// Returns the time after which work that is queued `now` is given up. Work that
    /// `outbox::commit` stores has no deadline.
    pub fn deadline(&self, now: Timestamp) -> Timestamp {
        match self {
            Self::Mail(mail) => {
                let end = now + mail.topic.priority().patience();
                mail.useful_until.map_or(end, |useful_until| useful_until.min(end))
            }
            Self::TellOfLogout { .. } => now + HOUR,
            _ => now + 2 * DAY,
        }
    }

    pub fn lane(&self) -> Lane {
        match self {
            Self::Mail(_) => Lane::Mail,
            Self::Import { .. } | Self::InviteAll { .. } => Lane::Bulk,
            Self::ChangeSelected { .. } => Lane::Bulk,
            Self::ImportList { .. } | Self::UndoList { .. } => Lane::Bulk,
            Self::SyncDiscord { .. } => Lane::Discord,
            Self::TellOfLogout { .. } => Lane::Callback,
            _ => Lane::Local,
        }
    }
}

impl Task {
    pub fn mail(&self) -> Option<&Mail> {
        match &self.work {
            Work::Mail(mail) => Some(mail),
            _ => None,
        }
    }

    pub fn is_overdue(&self, now: Timestamp) -> bool {
        self.give_up_at.is_some_and(|end| end <= now)
    }

    pub fn retry_delay(&self) -> Duration {
        Duration::from_secs((5 * u64::from(self.attempts)).min(300))
    }
}
