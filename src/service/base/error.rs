//! Every way in which a use case can fail. `web/base/error.rs` turns each into a page or JSON.

use std::fmt;
use std::time::Duration;

use crate::crypto::hasher::HashError;
use crate::model::message::{Message, message};
use crate::model::oidc::error_code::ErrorCode;
use crate::model::problems::Problems;
use crate::store::records::{EMAIL, HOST, OUTSIDE_ACCOUNT, ROLE_NAME, USERNAME};
use crate::store::{Index, StoreError};

pub type Result<T> = std::result::Result<T, Error>;

/// All but the last two are worded for the user: see [`Error::message`].
#[derive(Debug)]
pub enum Error {
    Invalid(Problems),
    /// The input is fine, but something else has that name.
    Taken(Problems),
    /// The input is fine, but the state of things does not allow it.
    Refused(Message),
    Unauthenticated(Message),
    Forbidden(Message),
    /// The user signed in too long ago for this change.
    Stale,
    NeedsSecondStep,
    Lapsed,
    /// Nothing was changed. The same request goes through once the user has confirmed it.
    Unsure {
        question: Message,
        consequence: Message,
    },
    /// An outside sign-in failed. `back` is the step before it.
    Provider {
        message: Message,
        declined: bool,
        back: String,
    },
    /// The site that sent the user here asked for something that we will not do.
    Misdirected(Message),
    /// A code from the OAuth or OpenID specs, and its description in ASCII.
    OAuth(ErrorCode, &'static str),
    NotFound,
    /// Not found, with the name that was asked for.
    Unknown(Message),
    DeadLink,
    Throttled(Duration),
    Busy,
    Unavailable(StoreError),
    Internal(anyhow::Error),
}

impl Error {
    pub const SIGNED_OUT: Self =
        Self::Unauthenticated(message!("You are not signed in, or your session has ended."));

    pub fn invalid(field: &str, message: Message) -> Self {
        Self::Invalid(Problems::one(field, message))
    }

    pub fn taken(field: &str, message: Message) -> Self {
        Self::Taken(Problems::one(field, message))
    }

    pub fn refused(message: Message) -> Self {
        Self::Refused(message)
    }

    pub fn unknown(message: Message) -> Self {
        Self::Unknown(message)
    }

    pub fn forbidden(message: Message) -> Self {
        Self::Forbidden(message)
    }

    pub fn message(&self) -> Message {
        match self {
            Self::Invalid(problems) | Self::Taken(problems) => {
                let messages = problems.iter().map(|(_, message)| message.clone());
                messages.reduce(Message::then).unwrap_or_default()
            }
            Self::Refused(message)
            | Self::Unauthenticated(message)
            | Self::Forbidden(message)
            | Self::Unsure { consequence: message, .. }
            | Self::Provider { message, .. }
            | Self::Misdirected(message)
            | Self::Unknown(message) => message.clone(),
            Self::Stale => message!("Sign in again to confirm that it is you."),
            Self::NeedsSecondStep => message!("This needs two-step sign-in. Set it up first."),
            Self::Lapsed => message!(
                "This needs a role that has lapsed. Sign in with your outside account to renew it."
            ),
            Self::NotFound => message!("There is nothing at this address."),
            Self::DeadLink => message!("This link has expired or was already used."),
            Self::Throttled(wait) => message!(
                "Too many attempts. Try again in {minutes} min.",
                minutes = wait.as_secs().div_ceil(60)
            ),
            Self::Busy => message!("Many people are signing in right now. Try again in a moment."),
            Self::OAuth(_, description) => Message::verbatim(description),
            Self::Unavailable(cause) => Message::verbatim(cause),
            Self::Internal(cause) => Message::verbatim(format_args!("{cause:#}")),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(f)
    }
}

impl std::error::Error for Error {}

impl From<Problems> for Error {
    fn from(problems: Problems) -> Self {
        Self::Invalid(problems)
    }
}

impl From<anyhow::Error> for Error {
    fn from(cause: anyhow::Error) -> Self {
        Self::Internal(cause)
    }
}

impl From<StoreError> for Error {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Duplicate(index) => Self::taken(index.name, taken_in(index)),
            StoreError::Unavailable(_) => Self::Unavailable(error),
            StoreError::Corrupt(_) => Self::Internal(error.into()),
        }
    }
}

/// For a clash that no check before the write could see, as between two requests at once.
fn taken_in(index: Index) -> Message {
    match index {
        EMAIL => message!("This email is taken."),
        USERNAME => message!("This username is taken."),
        OUTSIDE_ACCOUNT => message!("This outside account is taken."),
        HOST => message!("This host is taken."),
        ROLE_NAME => message!("This role name is taken."),
        _ => message!("This is taken."),
    }
}

impl From<HashError> for Error {
    fn from(error: HashError) -> Self {
        match error {
            HashError::Busy => Self::Busy,
            HashError::Failed(cause) => Self::Internal(cause),
        }
    }
}
