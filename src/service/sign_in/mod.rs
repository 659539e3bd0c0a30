//! The ways to sign in: by password, mailed code, passkey, outside account or mini program, and by
//! registering. Each ends at `door.rs`, the only place where a session is opened.

pub mod adding;
pub mod by_address;
pub mod by_passkey;
pub mod by_password;
pub mod choices;
pub mod door;
pub mod first_admin;
pub mod invitation;
pub mod joining;
pub mod mailed_code;
pub mod merge_offer;
pub mod mini_program;
pub mod password_reset;
pub mod provider;
pub mod registration;
pub mod second_step;

use self::door::Entrance;
use self::mailed_code::Challenge;
use crate::model::id::SessionId;
use crate::model::message::message;
use crate::service::{Actor, Error, Result, Source};

/// Where the browser goes after a step of a sign-in.
pub enum Next {
    SignedIn {
        entrance: Entrance,
        is_new: bool,
    },
    /// The address or outside account now belongs to the signed-in user.
    Added,
    /// The address or outside account is another user's. Holds the secret of the offer to merge.
    Merge(String),
    /// An outside account gave no address. Holds the secret of the page that asks for one.
    AskAddress(String),
    AskCode(Box<Challenge>),
}

/// The browser at the end of a flow.
pub struct Caller<'a> {
    pub browser: Option<&'a str>,
    pub actor: Option<&'a Actor>,
    pub source: &'a Source,
}

impl Caller<'_> {
    /// Returns the user who began the flow in this session, if they are still signed in here.
    pub(in crate::service) fn in_session(&self, session_id: &SessionId) -> Result<&Actor> {
        let elsewhere = || {
            Error::forbidden(message!(
                "Finish this in the browser where you started it, while signed in."
            ))
        };
        self.actor.filter(|actor| actor.session.id == session_id).ok_or_else(elsewhere)
    }
}
