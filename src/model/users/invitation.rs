//! Who can be invited, and what the sender adds to the mail.

use serde::{Deserialize, Serialize};

use super::event::Change;
use super::{MAX_NAME_CHARS, User};
use crate::model::email::Email;
use crate::model::message::{Message, message};
use crate::model::problems::{Problems, one_line};
use crate::model::time::Timestamp;

const MAX_MESSAGE_CHARS: usize = 300;

/// The sender's own words in an invitation. Both may be empty.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Greeting {
    /// The name to give. Without one, the mail names the admin who is signed in, if there is one.
    pub sender: String,
    pub message: String,
}

impl Greeting {
    pub fn checked(&self, problems: &mut Problems) -> Self {
        let sender = problems.check("sender", one_line(&self.sender, MAX_NAME_CHARS));
        let message = problems.check("message", one_line(&self.message, MAX_MESSAGE_CHARS));
        Self { sender: sender.unwrap_or_default(), message: message.unwrap_or_default() }
    }
}

impl User {
    /// Returns where an invitation goes, or why the user cannot have one. Its link opens the account,
    /// so the account must be one that nobody has used.
    pub fn invitation_address(&self) -> Result<&Email, Message> {
        let username = &self.username;
        if self.disabled {
            return Err(message!("The account {username} is disabled. Enable it first.", username));
        }
        // The Discord page and a mini program use an account without a sign-in in a browser.
        let shows_use =
            !self.outside_accounts.is_empty() || self.second_step.is_on() || self.merging.is_some();
        if !self.invited || shows_use {
            return Err(message!(
                "This address already has an account that is in use: {username}. An invitation is only for someone who has never signed in, so send them to the sign-in page.",
                username
            ));
        }
        self.email().ok_or_else(|| message!("The account {username} has no address.", username))
    }

    /// Returns the change whose reaction mails the invitation.
    pub fn invite(&mut self, greeting: Greeting, now: Timestamp) -> Change {
        self.invited_at = Some(now);
        Change::Invited { greeting }
    }

    /// Whether they were invited, and have never linked an outside account. Where those are the only
    /// way in, their address must let them link the first one, also after the invitation is spent.
    pub fn awaits_first_outside_account(&self) -> bool {
        let never_had_one = self.outside_accounts.is_empty() && self.unlinked.is_empty();
        self.invited || (self.invited_at.is_some() && never_had_one)
    }
}
