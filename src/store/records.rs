//! Where each kind of record lives, and what it is found by.

use serde::{Deserialize, Serialize};

use super::backend::{Result, Write};
use super::changes::Change;
use super::{Collection, Index, Record, StoreError, Writable};
use crate::model::admin::api_key::ApiKey;
use crate::model::admin::backup::BackupState;
use crate::model::admin::checklist::HiddenChecklist;
use crate::model::admin::import::Batch;
use crate::model::admin::import::stored::{ColumnChoices, RoleList, Upload, UploadPart};
use crate::model::admin::proxy::ProxyFault;
use crate::model::admin::selection::{Selection, SelectionPart};
use crate::model::admin::settings::stored::StoredSettings;
use crate::model::base::audit::Event;
use crate::model::base::keyring::Keyring;
use crate::model::base::mail::{AcceptedMail, FailedMail, Mail, MailMark};
use crate::model::base::mail_pace::{MailCount, Pause};
use crate::model::base::memo::Memo;
use crate::model::base::one_time_secret::{OneTimeSecret, Signup};
use crate::model::base::picture::Picture;
use crate::model::base::task::Task;
use crate::model::club::access_request::AccessRequest;
use crate::model::club::handover::RoleHandover;
use crate::model::community::discord::{Attempt, Member, Pairing, Standing};
use crate::model::oidc::{Authorization, Consent, Device, Spent};
use crate::model::permissions::Resource;
use crate::model::sessions::Session;
use crate::model::sign_in::club_rules::ClubRules;
use crate::model::sign_in::join_link::JoinLink;
use crate::model::sign_in::newcomer::Newcomer;
use crate::model::sites::last_sign_in::LastSignIn;
use crate::model::sites::package::Archive;
use crate::model::sites::{Site, role};
use crate::model::time::{MINUTE, Timestamp};
use crate::model::users::attribute_name::AttributeName;
use crate::model::users::{RetiredUsername, User, outline, search};

pub const EMAIL: Index = Index::unique("email");

pub const USERNAME: Index = Index::unique("username");

pub const OUTSIDE_ACCOUNT: Index = Index::unique("outside_account");

/// Addresses and outside accounts on their way to another user.
pub const HANDOVER: Index = Index::shared("handover");

/// The hash of an address that a user has given up.
pub const FORMER_EMAIL: Index = Index::shared("former_email");

pub const FORMER_ID: Index = Index::shared("former_id");

/// For each frozen user: the address that froze them, and the empty value.
pub const FROZEN: Index = Index::shared("frozen");

pub const GRANT: Index = Index::shared("grant");

/// The `day_number` on which a grant ends.
pub const LAST_DAY: Index = Index::shared("last_day");

pub const STATUS: Index = Index::shared("status");

/// The `day_key` of the time since which a user has not been seen.
pub const UNSEEN_SINCE: Index = Index::shared("unseen_since");

/// Read with `Store::key_values`. See `model/users/outline.rs`.
pub const OUTLINE: Index = Index::summary("outline");

pub const SELECTION: Index = Index::shared("selection");

/// The run of a member list that last changed a role of a user.
pub const LIST_RUN: Index = Index::shared("list_run");

pub const HOST: Index = Index::unique("host");

pub const ROLE_NAME: Index = Index::unique("role_name");

/// The user that a record belongs to.
pub const OWNER: Index = Index::shared("owner");

/// An address that nobody has proved yet.
pub const CLAIMED_EMAIL: Index = Index::shared("claimed_email");

/// The hash of the secret in a join link.
pub const SECRET: Index = Index::unique("secret");

/// The empty value, for each newcomer of whom the admins have not been told.
pub const UNANNOUNCED: Index = Index::shared("unannounced");

pub const ACTION: Index = Index::shared("action");

/// The words that admins find a user by.
pub const WORD: Index = Index::shared("word");

pub const DISCORD: Index = Index::shared("discord");

/// Either account of a pair that was completed. A request has the value "asked" instead.
pub const SIDE: Index = Index::shared("side");

pub const FIRST_SIDE: Index = Index::unique("first_side");

/// The empty value, for each member whose roles Discord refused to change.
pub const REFUSED: Index = Index::shared("refused");

pub const CLIENT: Index = Index::shared("client");

pub const PATH: Index = Index::shared("path");

/// The user and the role of a request for access that waits, or was declined lately.
pub const ASKED_ROLE: Index = Index::unique("asked_role");

/// For each request for access that waits: its role, and the empty value.
pub const WAITING_FOR: Index = Index::shared("waiting_for");

pub const SESSION: Index = Index::shared("session");

pub const BROWSER: Index = Index::shared("browser");

pub const USER_CODE: Index = Index::unique("user_code");

/// Not unique, since in mid-merge two records have it.
pub const PASSKEY: Index = Index::shared("passkey");

pub const UPLOAD: Index = Index::shared("upload");

pub const LANE: Index = Index::shared("lane");

pub const RECIPIENT: Index = Index::shared("recipient");

/// The empty value, for each user whose record holds an event.
pub const HAS_EVENTS: Index = Index::shared("has_events");

/// Any service may write a record, unless it is marked `#[guarded]`.
macro_rules! writable {
    ($record:ty) => {
        impl Writable for $record {}
    };
    ($record:ty, guarded) => {};
}

/// Declares each record type once, and lists them all for the back ends.
macro_rules! records {
    ($($(#[$guarded:ident])? $record:ident => $name:literal, $indexes:expr, { $($methods:tt)* })*) => {
        $(writable!($record $(, $guarded)?);)*

        $(impl Record for $record {
            const COLLECTION: &'static Collection = &Collection { name: $name, indexes: &$indexes };

            fn id(&self) -> &str {
                &self.id
            }

            $($methods)*
        })*

        pub const COLLECTIONS: &[&Collection] = &[$(<$record>::COLLECTION),*];

        /// Checks a record that comes from outside, and works out its keys.
        pub(super) fn parse(collection: &str, body: &str) -> Result<(&'static Collection, Write)> {
            let corrupt = |cause: String| StoreError::Corrupt(format!("{collection}: {cause}"));
            match collection {
                $($name => {
                    let record: $record = serde_json::from_str(body).map_err(|cause| corrupt(cause.to_string()))?;
                    Ok((<$record>::COLLECTION, crate::store::encode(&record)?))
                })*
                _ => Err(corrupt("there is no such collection".into())),
            }
        }
    };
}

records! {
    Format => "meta", [], {}
    RetiredUsername => "retired_usernames", [], {}
    AttributeName => "attribute_names", [], {}
    RoleHandover => "role_handovers", [], {}
    Keyring => "keys", [], {}
    StoredSettings => "settings", [], {}
    ApiKey => "api_keys", [], {}

    Lock => "locks", [], {
        fn expires_at(&self) -> Option<Timestamp> {
            self.expires_at
        }
    }

    Member => "discord_members", [REFUSED], {
        fn keys(&self) -> Vec<(Index, String)> {
            if self.refusals.is_empty() { Vec::new() } else { vec![(REFUSED, String::new())] }
        }
    }

    Attempt => "discord_attempts", [], {
        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.expires_at)
        }
    }

    Pairing => "discord_pairs", [SIDE, FIRST_SIDE], {
        fn keys(&self) -> Vec<(Index, String)> {
            let under = |index| self.sides().map(|side| (index, side));
            match self.standing {
                Standing::First => [under(SIDE), under(FIRST_SIDE)].concat(),
                Standing::Allowed => under(SIDE).into(),
                Standing::Asked(_) => vec![(SIDE, "asked".into())],
            }
        }
        fn expires_at(&self) -> Option<Timestamp> {
            self.request().map(|request| request.expires_at)
        }
    }

    Resource => "resources", [CLIENT, PATH], {
        fn keys(&self) -> Vec<(Index, String)> {
            vec![(CLIENT, self.site_id.to_string()), (PATH, Resource::key(&self.site_id, &self.path))]
        }
    }

    Consent => "consents", [OWNER, CLIENT], {
        fn keys(&self) -> Vec<(Index, String)> {
            vec![(OWNER, self.user_id.to_string()), (CLIENT, self.client_id.to_string())]
        }
    }

    AccessRequest => "access_requests", [OWNER, CLIENT, ASKED_ROLE, WAITING_FOR], {
        fn keys(&self) -> Vec<(Index, String)> {
            let mut keys = vec![(OWNER, self.user_id.to_string())];
            keys.push((CLIENT, self.site_id.to_string()));
            if self.blocks_another() {
                keys.push((ASKED_ROLE, Self::key(&self.user_id, &self.role_id)));
            }
            if self.is_waiting() {
                keys.extend([(WAITING_FOR, String::new()), (WAITING_FOR, self.role_id.to_string())]);
            }
            keys
        }
        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.expires_at)
        }
    }

    Authorization => "authorizations", [OWNER, SESSION, BROWSER], {
        fn keys(&self) -> Vec<(Index, String)> {
            let session = self.session_id.iter().map(|id| (SESSION, id.to_string()));
            let browser = self.browser_id().map(|id| (BROWSER, id.to_string()));
            session.chain(browser).chain([(OWNER, self.holder.user_id.to_string())]).collect()
        }
        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.stored_until())
        }
    }

    Device => "devices", [USER_CODE], {
        fn keys(&self) -> Vec<(Index, String)> {
            vec![(USER_CODE, self.user_code_hash.clone())]
        }
        /// A little longer, so that the device can be told that its code has expired.
        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.expires_at + 10 * MINUTE)
        }
    }

    Spent => "spent", [], {
        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.expires_at)
        }
    }

    ColumnChoices => "list_columns", [], {}
    RoleList => "role_lists", [], {}
    BackupState => "backup_state", [], {}
    HiddenChecklist => "checklist", [], {}

    Upload => "uploads", [], {
        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.expires_at)
        }
    }

    UploadPart => "upload_parts", [], {
        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.expires_at)
        }
    }

    Batch => "imports", [UPLOAD], {
        fn keys(&self) -> Vec<(Index, String)> {
            vec![(UPLOAD, self.upload.clone())]
        }
        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.expires_at)
        }
    }

    #[guarded]
    User => "users", [EMAIL, USERNAME, OUTSIDE_ACCOUNT, HANDOVER, FORMER_EMAIL, FORMER_ID, FROZEN, GRANT, LIST_RUN, LAST_DAY, STATUS, UNSEEN_SINCE, OUTLINE, WORD, DISCORD, PASSKEY, HAS_EVENTS], {
        const CACHED: bool = true;
        fn keys(&self) -> Vec<(Index, String)> {
            let mut keys = vec![(USERNAME, self.username.to_ascii_lowercase())];
            keys.extend(self.emails.iter().map(|email| (EMAIL, email.to_string())));
            keys.extend(self.outside_accounts.iter().map(|account| (OUTSIDE_ACCOUNT, account.key())));
            keys.extend(self.former_emails.iter().map(|hash| (FORMER_EMAIL, hash.clone())));
            let runs = self.listed_grants.iter().map(|listed| &listed.run).filter(|run| !run.is_empty());
            keys.extend(runs.map(|run| (LIST_RUN, run.clone())));
            keys.extend(self.former_ids.iter().map(|id| (FORMER_ID, id.to_string())));
            if let Some(email) = &self.frozen_by {
                keys.extend([(FROZEN, String::new()), (FROZEN, email.to_string())]);
            }
            if let Some(handover) = self.handover() {
                keys.extend(handover.emails.iter().map(|email| (HANDOVER, email.to_string())));
                keys.extend(handover.outside_accounts.iter().map(|account| (HANDOVER, account.key())));
            }
            keys.extend(search::words_of(self).into_iter().map(|word| (WORD, word)));
            keys.extend(self.discord_links.iter().map(|link| (DISCORD, link.discord.id.to_string())));
            keys.extend(self.second_step.passkeys.iter().map(|passkey| (PASSKEY, passkey.id.to_string())));
            keys.extend(self.grants.iter().map(|grant| (GRANT, grant.role_id.to_string())));
            let ends = self.grants.iter().filter_map(|grant| grant.until);
            keys.extend(ends.map(|until| (LAST_DAY, until.day_number().to_string())));
            keys.push((STATUS, self.status().into()));
            keys.push((UNSEEN_SINCE, day_key(self.unseen_since().day_number())));
            keys.push((OUTLINE, outline::write(self)));
            if !self.events.is_empty() {
                keys.push((HAS_EVENTS, String::new()));
            }
            keys
        }
    }

    Selection => "selections", [], {
        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.expires_at)
        }
    }

    SelectionPart => "selection_parts", [SELECTION], {
        fn keys(&self) -> Vec<(Index, String)> {
            vec![(SELECTION, self.selection_id.clone())]
        }
        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.expires_at)
        }
    }

    Site => "clients", [HOST, ROLE_NAME, OWNER], {
        fn keys(&self) -> Vec<(Index, String)> {
            let mut keys = vec![(HOST, self.host.clone())];
            keys.extend(self.roles.iter().map(|role| (ROLE_NAME, role::name_key(&role.name))));
            keys.extend(self.former_role_names.iter().map(|name| (ROLE_NAME, role::name_key(name))));
            keys.extend(self.owners.iter().map(|owner| (OWNER, owner.to_string())));
            keys
        }
    }

    LastSignIn => "client_sign_ins", [], {}
    Archive => "packages", [], {}

    ProxyFault => "proxy_faults", [], {
        fn expires_at(&self) -> Option<Timestamp> {
            Some(ProxyFault::expires_at(self))
        }
    }

    Picture => "pictures", [OWNER], {
        fn keys(&self) -> Vec<(Index, String)> {
            vec![(OWNER, self.owner_id.clone())]
        }
    }

    Change => "changes", [], {
        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.expires_at)
        }
    }

    #[guarded]
    Session => "sessions", [OWNER], {
        const CACHED: bool = true;
        fn keys(&self) -> Vec<(Index, String)> {
            vec![(OWNER, self.user_id.to_string())]
        }

        fn expires_at(&self) -> Option<Timestamp> {
            Some(Session::expires_at(self))
        }
    }

    Memo => "memos", [], {
        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.expires_at)
        }
    }

    Signup => "signups", [CLAIMED_EMAIL], {
        fn keys(&self) -> Vec<(Index, String)> {
            vec![(CLAIMED_EMAIL, self.email.to_string())]
        }

        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.expires_at)
        }
    }

    Newcomer => "newcomers", [EMAIL, OUTSIDE_ACCOUNT, UNANNOUNCED], {
        fn keys(&self) -> Vec<(Index, String)> {
            let draft = &self.applicant.draft;
            let mut keys: Vec<_> = draft.emails.iter().map(|email| (EMAIL, email.to_string())).collect();
            keys.extend(draft.outside_accounts.iter().map(|account| (OUTSIDE_ACCOUNT, account.key())));
            if !self.is_announced {
                keys.push((UNANNOUNCED, String::new()));
            }
            keys
        }

        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.expires_at)
        }
    }

    JoinLink => "join_links", [SECRET], {
        fn keys(&self) -> Vec<(Index, String)> {
            vec![(SECRET, self.secret_hash.clone())]
        }

        fn expires_at(&self) -> Option<Timestamp> {
            self.stored_until()
        }
    }

    ClubRules => "club_rules", [], {}

    OneTimeSecret => "tickets", [OWNER], {
        fn keys(&self) -> Vec<(Index, String)> {
            self.owner_keys().into_iter().map(|key| (OWNER, key)).collect()
        }

        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.expires_at)
        }
    }

    Event => "audit", [OWNER, ACTION], {
        fn keys(&self) -> Vec<(Index, String)> {
            let users = self.user_id.iter().chain(&self.by.user_id).map(|id| (OWNER, id.to_string()));
            users.chain([(ACTION, self.action.clone())]).collect()
        }

        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.expires_at)
        }
    }

    Task => "outbox", [LANE, RECIPIENT, OWNER], {
        fn keys(&self) -> Vec<(Index, String)> {
            self.mail().map_or_else(|| vec![(LANE, self.work.lane().name().to_owned())], mail_keys)
        }

        /// Mail never just vanishes: once it is overdue, it is moved to the failed mail.
        fn expires_at(&self) -> Option<Timestamp> {
            self.give_up_at.filter(|_| self.mail().is_none())
        }
    }

    FailedMail => "failed_mail", [LANE, RECIPIENT, OWNER], {
        fn keys(&self) -> Vec<(Index, String)> {
            mail_keys(&self.mail)
        }

        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.failed_at + Self::KEPT_FOR)
        }
    }

    MailMark => "mail_marks", [], {
        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.expires_at)
        }
    }

    AcceptedMail => "mail_accepted", [], {
        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.at + Self::KEPT_FOR)
        }
    }

    Pause => "mail_pause", [], {
        fn expires_at(&self) -> Option<Timestamp> {
            Some(Pause::expires_at(self))
        }
    }

    MailCount => "mail_count", [], {
        fn expires_at(&self) -> Option<Timestamp> {
            Some(self.expires_at)
        }
    }
}

/// Writes a `day_number` so that the texts sort as the days do.
pub fn day_key(day: i64) -> String {
    format!("{:07}", day.max(0))
}

fn mail_keys(mail: &Mail) -> Vec<(Index, String)> {
    let mut keys =
        vec![(LANE, mail.topic.priority().queue().into()), (RECIPIENT, mail.to.to_string())];
    keys.extend(mail.user_id.iter().map(|id| (OWNER, id.to_string())));
    keys
}

/// Whoever inserts it has the turn.
#[derive(Serialize, Deserialize)]
pub struct Lock {
    pub id: String,
    pub holder: String,
    pub expires_at: Option<Timestamp>,
}

#[derive(Serialize, Deserialize)]
pub struct Format {
    pub id: String,
    pub version: u32,
}

impl Format {
    pub const ID: &str = "format";
}
