//! A mail between being written and being sent: how urgent it is, and how long it is of use.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::model::email::Email;
use crate::model::id::UserId;
use crate::model::message::{Message, message};
use crate::model::time::{DAY, HOUR, MINUTE, Timestamp};

/// What a mail is for. Admins see this in the place of its subject, which may hold a code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Topic {
    Code,
    Verification,
    Reset,
    StepUp,
    /// What someone gets in the place of the code or link that they asked for.
    Answer,
    Freeze,
    #[default]
    Notice,
    AccountDeleted,
    Invitation,
    /// A role was given, or will end soon.
    Term,
    /// Tells an admin that something needs them.
    Alert,
    /// Queued by a release that did not record the topic.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Priority {
    /// Someone is looking at their inbox.
    Urgent,
    Notice,
    Bulk,
}

impl Topic {
    pub fn label(self) -> Message {
        match self {
            Self::Code => message!("Code"),
            Self::Verification => message!("Verification link"),
            Self::Reset => message!("Reset link"),
            Self::StepUp => message!("Link for the mini program"),
            Self::Answer => message!("Answer to a sign-in or registration"),
            Self::Freeze => message!("Notice of a removed address"),
            Self::Notice => message!("Notice"),
            Self::AccountDeleted => message!("Notice of a deleted account"),
            Self::Invitation => message!("Invitation"),
            Self::Term => message!("Notice about a role"),
            Self::Alert => message!("Notice to an administrator"),
            Self::Unknown => message!("Mail from before the upgrade"),
        }
    }

    pub fn priority(self) -> Priority {
        match self {
            Self::Code | Self::Verification | Self::Reset | Self::StepUp | Self::Answer => {
                Priority::Urgent
            }
            Self::Freeze | Self::Notice | Self::AccountDeleted | Self::Unknown => Priority::Notice,
            Self::Alert => Priority::Notice,
            Self::Term | Self::Invitation => Priority::Bulk,
        }
    }

    /// Returns how long the mail's code or link works, if it has one that expires.
    pub fn lifetime(self) -> Option<Duration> {
        match self {
            Self::Code | Self::Answer => Some(15 * MINUTE),
            Self::StepUp => Some(30 * MINUTE),
            Self::Reset => Some(HOUR),
            Self::Verification => Some(DAY),
            Self::Freeze => Some(7 * DAY),
            Self::Notice | Self::AccountDeleted | Self::Invitation | Self::Unknown => None,
            Self::Term | Self::Alert => None,
        }
    }

    fn unknown() -> Self {
        Self::Unknown
    }
}

impl Priority {
    /// All priorities, in the order in which their mail is sent.
    pub const ALL: [Self; 3] = [Self::Urgent, Self::Notice, Self::Bulk];

    /// Returns the name of its queue in the outbox's index. The first release put all mail under
    /// `mail`.
    pub fn queue(self) -> &'static str {
        match self {
            Self::Urgent => "mail_urgent",
            Self::Notice => "mail",
            Self::Bulk => "mail_bulk",
        }
    }

    /// Returns how long its mail may wait. Under a daily cap, a long list of invitations takes
    /// weeks.
    pub fn patience(self) -> Duration {
        if self == Self::Bulk { 30 * DAY } else { 2 * DAY }
    }

    /// Returns how many failed mails are listed. Each priority has its own limit, so that a
    /// stranger's mistyped addresses do not push a failed invitation off the list.
    pub fn failures_kept(self) -> usize {
        if self == Self::Bulk { 5000 } else { 500 }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mail {
    pub to: Email,
    /// The whole message. It is sealed, since it may hold a link that signs someone in.
    pub sealed: String,
    #[serde(default = "Topic::unknown")]
    pub topic: Topic,
    /// The user that the mail is about. It is deleted with them, even if the address is no longer
    /// theirs.
    pub user_id: Option<UserId>,
    pub useful_until: Option<Timestamp>,
    /// Whether an instance is sending it, or died while it did.
    #[serde(default)]
    pub in_hand: bool,
}

impl Mail {
    pub fn has_expired(&self, now: Timestamp) -> bool {
        self.useful_until.is_some_and(|end| end <= now)
    }
}

/// Says that a mail has been queued, so that it is not queued again before the mark expires.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MailMark {
    /// A hash of what the mail is about. It names no user, so a deletion leaves it to expire.
    pub id: String,
    /// The task that got to send the mail. `None` if the mail is only being held back.
    pub task_id: Option<String>,
    pub expires_at: Timestamp,
}

/// Says that a mail server has accepted a mail from us.
#[derive(Serialize, Deserialize)]
pub struct AcceptedMail {
    /// A hash of the server, the login and the sender.
    pub id: String,
    pub at: Timestamp,
}

impl AcceptedMail {
    pub const KEPT_FOR: Duration = DAY.saturating_mul(180);
}

/// A mail that is no longer tried, kept for admins to see. It has the id of its task.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FailedMail {
    pub id: String,
    /// Its message is emptied if it can never be sent again.
    pub mail: Mail,
    pub reason: String,
    pub attempts: u32,
    pub failed_at: Timestamp,
    /// The id of the task that sends it again, so that two clicks make one mail.
    pub next_task_id: Option<String>,
}

impl FailedMail {
    pub const KEPT_FOR: Duration = Duration::from_secs(30 * 86_400);

    /// Returns why the mail cannot be sent again, or `None` if it can.
    pub fn why_not_again(&self, now: Timestamp) -> Option<Message> {
        if self.mail.has_expired(now) {
            Some(message!("It is too late to send this again. They can ask for a new one."))
        } else if self.mail.topic == Topic::Unknown {
            Some(message!("It cannot be sent again, since it may hold a link that has expired."))
        } else if self.mail.sealed.is_empty() {
            Some(message!("It cannot be sent again, since it can no longer be read."))
        } else {
            None
        }
    }
}
