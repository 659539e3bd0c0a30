//! What can happen to a user. `service::users` stores each change as an event in the user's own
//! record, by the same write that makes the change, so that no crash can come between the two.

use serde::{Deserialize, Serialize};

use super::grant::{News, Term};
use super::invitation::Greeting;
use super::{Attribute, User};
use crate::model::base::audit::Agent;
use crate::model::community::discord;
use crate::model::email::Email;
use crate::model::id::{PictureId, RoleId, SessionId, UserId};
use crate::model::sessions::Method;
use crate::model::sign_in::provider::OutsideAccount;
use crate::model::time::Timestamp;

/// A change that still waits for its audit line, its notices and its sign-outs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UserEvent {
    /// Also the id of its line in the audit log, so that a second try adds no second line.
    pub id: String,
    /// Counts the user's events from 1. See [`EventNumbers`].
    pub number: u64,
    pub at: Timestamp,
    pub author: Author,
    pub change: Change,
    /// The user's addresses just after the change. Its notice goes there, even if it is sent late.
    pub addresses: Vec<Email>,
    /// When a worker takes over from the request that made the change.
    pub retry_at: Timestamp,
}

impl UserEvent {
    /// Whether an admin made the change to an account that is not their own.
    pub fn is_by_another_admin(&self, user: &User) -> bool {
        let is_own = self.author.agent.user_id.as_ref().is_some_and(|id| user.has_id(id));
        self.author.is_admin && !is_own
    }

    /// Whether an admin has decided by this change whose account it is. Nobody then gets to freeze it
    /// with an earlier link, since a thief may hold one too, from a spare address.
    pub fn decides_ownership(&self, user: &User) -> bool {
        match self.change {
            Change::Disabled { was_frozen } | Change::Enabled { was_frozen } => was_frozen,
            Change::EmailRemoved { .. } => self.is_by_another_admin(user),
            _ => false,
        }
    }
}

/// Where a user stands in the count of their events.
///
/// A reaction can come late, so what must hold at once is decided by these numbers. A session, a
/// waiting sign-in and a freeze link each store the `latest` of when they began, which tells them
/// from a later change with no clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct EventNumbers {
    pub latest: u64,
    /// The last change that removed a way in or a second step.
    last_removal: u64,
    /// The last change by which an admin decided whose account it is.
    last_decision: u64,
}

impl EventNumbers {
    pub fn is_zero(&self) -> bool {
        self.latest == 0
    }

    /// Counts an event, which must have the next number.
    pub fn count(mut self, event: &UserEvent, user: &User) -> Self {
        self.latest = event.number;
        if event.change.is_removal() {
            self.last_removal = event.number;
        }
        if event.decides_ownership(user) {
            self.last_decision = event.number;
        }
        self
    }

    /// If so, a sign-in that began then may rest on a way in that has been removed.
    pub fn has_removal_after(&self, number: u64) -> bool {
        self.last_removal > number
    }

    /// If so, a freeze link from then no longer works.
    pub fn has_decision_after(&self, number: u64) -> bool {
        self.last_decision > number
    }
}

/// Who made a change.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Author {
    pub agent: Agent,
    /// Whether they acted as an admin. A notice then says so.
    pub is_admin: bool,
    /// The session in which users changed their own account. Most changes leave it signed in.
    pub session_id: Option<SessionId>,
}

impl Author {
    /// Someone who acts neither as an admin nor in a session on their own account.
    pub fn plain(agent: Agent) -> Self {
        Self { agent, is_admin: false, session_id: None }
    }

    /// For what Lanyard does by itself.
    pub fn server() -> Self {
        Self::plain(Agent { name: Agent::SERVER.into(), ..Agent::default() })
    }

    pub fn is_server(&self) -> bool {
        !self.is_admin && self.agent.user_id.is_none() && self.agent.name == Agent::SERVER
    }
}

/// These are stored, so a later release must still read each name and field.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Change {
    /// `how` is "password", "mail", "Discord server" or the name of a provider. It is empty if an
    /// admin approved them.
    Joined {
        how: String,
    },
    AddedByAdmin {
        roles: Vec<String>,
    },
    Invited {
        greeting: Greeting,
    },
    MadeFirstAdmin,
    /// An admin let a newcomer in who was waiting.
    Approved,
    JoinLinkUsed {
        name: String,
    },
    RulesAccepted {
        version: u32,
    },
    /// Another account became part of this one.
    Merged {
        from_id: UserId,
        from_username: String,
    },
    /// The account is closed for good. Its record goes once all else is erased.
    Deleted,

    Disabled {
        was_frozen: bool,
    },
    Enabled {
        was_frozen: bool,
    },
    /// The owner of a removed address said that the account was stolen.
    Frozen {
        by: Email,
    },
    SignedOutEverywhere,
    /// What happens to the last admin in the place of `Frozen`.
    SignedOutByFreezeLink {
        by: Email,
    },
    SignedOutOfMiniProgram {
        device: String,
    },

    ProfileChanged {
        name: String,
        username: String,
    },
    PictureSet {
        replaced: Option<PictureId>,
    },
    PictureRemoved {
        removed: PictureId,
    },
    AttributesSet {
        attributes: Vec<Attribute>,
    },
    RoleGranted {
        role: String,
        #[serde(default)]
        from: Option<Timestamp>,
        until: Option<Timestamp>,
    },
    RoleRevoked {
        role: String,
    },
    /// Stands beside one of the two above, and has the user told by mail. A caller that tells them
    /// itself leaves it out.
    TermAnnounced {
        role_id: RoleId,
        news: News,
        term: Term,
    },

    PasswordChanged,
    PasswordReset,
    /// A reset link made the account, with this as its first password.
    FirstPasswordSet,
    PasswordRemoved,
    EmailAdded {
        email: Email,
    },
    EmailMadePrimary {
        email: Email,
    },
    EmailRemoved {
        email: Email,
    },
    AccountLinked {
        account: AccountName,
    },
    AccountUnlinked {
        account: AccountName,
    },

    AuthenticatorAdded {
        is_first_kind: bool,
    },
    AuthenticatorReplaced,
    AuthenticatorRemoved {
        was_last_kind: bool,
    },
    PasskeyAdded {
        name: String,
        is_first_kind: bool,
    },
    PasskeyRenamed {
        name: String,
    },
    PasskeyRemoved {
        name: String,
        was_last_kind: bool,
    },
    RecoveryCodesRenewed,
    RecoveryCodeUsed {
        left: usize,
    },
    SecondStepReset,

    DiscordVerified {
        account: discord::Account,
    },
    DiscordDisconnected {
        account: discord::Account,
    },

    /// Never stored.
    #[serde(skip)]
    Quiet(Quiet),
}

/// Changes that nothing reacts to. They are not stored as events, which saves each a second write.
/// To react to one, move it to [`Change`].
#[derive(Clone, Copy, Debug)]
pub enum Quiet {
    /// The user was already as the caller wanted.
    Nothing,
    /// An import has one audit line for all its users.
    Imported,
    AttributesImported,
    /// It was taken from every user, with one audit line for all.
    AttributeDeleted,
    /// The role is gone. Its deletion has an audit line of its own.
    GrantMovedOrErased,
    UsernameApproved,
    FirstSignIn,
    FirstAddressGiven,
    PasswordRehashed,
    AuthenticatorUsed,
    PasskeyUsed,
    /// A provider said again who the user is, and what attributes they have.
    ProviderHeard,
    /// The account was locked, closed or unlocked for a merge.
    MergeStep,
}

/// An outside account as the audit log and notices name it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AccountName {
    pub provider: String,
    pub handle: String,
}

impl AccountName {
    pub fn of(account: &OutsideAccount) -> Self {
        Self { provider: account.provider.clone(), handle: account.handle().to_owned() }
    }
}

/// Which sessions and sign-ins to sites a change ends.
#[derive(Clone, Debug, PartialEq)]
pub enum SignOut {
    /// All of them, and every mailed link. The write itself does this, by raising the user's epoch.
    Everywhere,
    /// Those on other devices that began with one of these ways in.
    OpenedByWayIn(Vec<Method>),
    /// Those that passed this kind of second step. Only the author's session stays.
    OpenedBySecondStep(Method),
    /// Only the author's session stays.
    AllButThisSession,
    /// Those that have not passed the second step which the user has now.
    WithoutSecondStep,
    MiniProgramKeys,
}

impl SignOut {
    /// Whether the check at each use of a session refuses it already, before any reaction.
    pub fn holds_at_once(&self) -> bool {
        matches!(self, Self::Everywhere | Self::WithoutSecondStep)
    }
}

impl Change {
    /// Whether something that could prove the user no longer does.
    fn is_removal(&self) -> bool {
        matches!(
            self,
            Self::PasswordRemoved
                | Self::EmailRemoved { .. }
                | Self::AccountUnlinked { .. }
                | Self::AuthenticatorReplaced
                | Self::AuthenticatorRemoved { .. }
                | Self::PasskeyRemoved { .. }
        )
    }

    pub fn sign_out(&self, author: &Author) -> Option<SignOut> {
        let sign_out = match self {
            Self::Deleted
            | Self::Disabled { .. }
            | Self::Enabled { .. }
            | Self::Frozen { .. }
            | Self::SignedOutEverywhere
            | Self::SignedOutByFreezeLink { .. }
            | Self::PasswordChanged
            | Self::PasswordReset
            | Self::SecondStepReset => SignOut::Everywhere,

            // An admin does this after a theft, and the thief may be on any device.
            Self::PasswordRemoved | Self::EmailRemoved { .. } | Self::AccountUnlinked { .. }
                if author.is_admin =>
            {
                SignOut::Everywhere
            }
            Self::PasswordRemoved => SignOut::OpenedByWayIn(vec![Method::Password]),
            // A session does not say to which of the addresses its code went.
            Self::EmailRemoved { .. } => {
                SignOut::OpenedByWayIn(vec![Method::Mail, Method::ForeignLink])
            }
            Self::AccountUnlinked { account } => {
                SignOut::OpenedByWayIn(vec![Method::Provider(account.provider.clone())])
            }

            // A session from before two-step sign-in was on must not work again once it is off.
            Self::AuthenticatorAdded { is_first_kind: true }
            | Self::PasskeyAdded { is_first_kind: true, .. }
            | Self::AuthenticatorRemoved { was_last_kind: true }
            | Self::PasskeyRemoved { was_last_kind: true, .. } => SignOut::AllButThisSession,
            // The device may be lost.
            Self::AuthenticatorReplaced | Self::AuthenticatorRemoved { .. } => {
                SignOut::OpenedBySecondStep(Method::Totp)
            }
            Self::PasskeyRemoved { .. } => SignOut::OpenedBySecondStep(Method::Passkey),
            // The other account may have brought a second step.
            Self::Merged { .. } => SignOut::WithoutSecondStep,
            Self::SignedOutOfMiniProgram { .. } => SignOut::MiniProgramKeys,

            Self::Joined { .. }
            | Self::AddedByAdmin { .. }
            | Self::Invited { .. }
            | Self::MadeFirstAdmin
            | Self::Approved
            | Self::JoinLinkUsed { .. }
            | Self::RulesAccepted { .. }
            | Self::ProfileChanged { .. }
            | Self::PictureSet { .. }
            | Self::PictureRemoved { .. }
            | Self::AttributesSet { .. }
            | Self::RoleGranted { .. }
            | Self::RoleRevoked { .. }
            | Self::TermAnnounced { .. }
            | Self::FirstPasswordSet
            | Self::EmailAdded { .. }
            | Self::EmailMadePrimary { .. }
            | Self::AccountLinked { .. }
            | Self::AuthenticatorAdded { .. }
            | Self::PasskeyAdded { .. }
            | Self::PasskeyRenamed { .. }
            | Self::RecoveryCodesRenewed
            | Self::RecoveryCodeUsed { .. }
            | Self::DiscordVerified { .. }
            | Self::DiscordDisconnected { .. }
            | Self::Quiet(_) => return None,
        };
        Some(sign_out)
    }
}

/// Most writes make one change.
impl From<Change> for Vec<Change> {
    fn from(change: Change) -> Self {
        vec![change]
    }
}
