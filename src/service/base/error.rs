use std::time::Duration;

use crate::crypto::hasher::HashError;
use crate::model::message::{Message, message};
use crate::model::oidc::error_code::ErrorCode;
use crate::model::problems::Problems;
use crate::store::StoreError;

pub type Result<T> = std::result::Result<T, Error>;

/// All but the last two are worded for the user.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Invalid(#[from] Problems),
    /// The input is fine, but something else has that name.
    #[error(transparent)]
    Taken(Problems),
    /// The input is fine, but the state of things does not allow it.
    #[error("{0}")]
    Refused(Message),
    #[error("{0}")]
    Unauthenticated(Message),
    #[error("{0}")]
    Forbidden(Message),
    #[error("Sign in again to confirm that it is you.")]
    Stale,
    #[error("This needs two-step sign-in. Set it up first.")]
    NeedsSecondStep,
    #[error("This needs a role that has lapsed. Sign in with your outside account to renew it.")]
    Lapsed,
    /// Nothing was changed. The same request goes through once the user has confirmed it.
    #[error("{consequence}")]
    Unsure { question: Message, consequence: Message },
    /// An outside sign-in failed. `back` is the step before it.
    #[error("{message}")]
    Provider { message: Message, declined: bool, back: String },
    /// The site that sent the user here asked for something that we will not do.
    #[error("{0}")]
    Misdirected(Message),
    /// A code from the OAuth or OpenID specs, and its description in ASCII.
    #[error("{1}")]
    OAuth(ErrorCode, &'static str),
    #[error("There is nothing at this address.")]
    NotFound,
    /// Not found, with the name that was asked for.
    #[error("{0}")]
    Unknown(Message),
    #[error("This link has expired or was already used.")]
    DeadLink,
    #[error("Too many attempts. Try again in {} min.", .0.as_secs().div_ceil(60))]
    Throttled(Duration),
    #[error("Many people are signing in right now. Try again in a moment.")]
    Busy,
    #[error(transparent)]
    Unavailable(StoreError),
    #[error("{0:#}")]
    Internal(#[from] anyhow::Error),
}

impl Error {
    pub const SIGNED_OUT: Self =
        Self::Unauthenticated(message!("You are not signed in, or your session has ended."));

    pub fn invalid(field: &str, message: impl Into<Message>) -> Self {
        Self::Invalid(Problems::one(field, message))
    }

    pub fn taken(field: &str, message: impl Into<Message>) -> Self {
        Self::Taken(Problems::one(field, message))
    }

    pub fn refused(message: impl Into<Message>) -> Self {
        Self::Refused(message.into())
    }

    pub fn unknown(message: impl Into<Message>) -> Self {
        Self::Unknown(message.into())
    }

    pub fn forbidden(message: impl Into<Message>) -> Self {
        Self::Forbidden(message.into())
    }
}

impl From<StoreError> for Error {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Duplicate(index) => {
                Self::taken(index.name, format!("This {} is taken.", index.name.replace('_', " ")))
            }
            StoreError::Unavailable(_) => Self::Unavailable(error),
            StoreError::Corrupt(_) => Self::Internal(error.into()),
        }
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
