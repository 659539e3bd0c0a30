//! How an event of the audit log reads on a page: "Priya made Anna an admin".
//!
//! Start at `sentences.rs`, which has a line for each action. Those whose stored detail must be
//! taken apart are in `people.rs`, `roles.rs`, `sites.rs` and `server.rs`. The API gives details
//! out as they are and old events are never rewritten, so every form ever stored must read well.
//!
//! `kinds.rs` groups the actions for the filter and the icons.
//! `service/account/activity.rs` decides what the people are called.

mod kinds;
mod people;
mod roles;
mod sentences;
mod server;
mod sites;

pub use self::kinds::{KINDS, icon, is_alarming};
use super::audit_action::Action;
use super::role_index::RoleIndex;
use crate::model::message::{Message, message};
use crate::model::settings::Settings;

/// An event, with its people named as the reader should see them.
///
/// A sentence keeps these names for its arguments, since pages link `actor`, `user` and `whose`,
/// and stress `role` and `site`.
pub struct Scene<'a> {
    /// Who acted. It opens the sentence: "You", "Priya".
    pub actor: String,
    /// The account that it happened to: "you", "Anna", "themselves".
    pub user: String,
    /// The same account as an owner: "your", "Anna's", "their".
    pub whose: String,
    pub subject: Subject,
    pub detail: &'a str,
    pub settings: &'a Settings,
    pub role_index: &'a RoleIndex,
}

/// Whose account an event happened to.
#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    Nobody,
    TheActor,
    SomeoneElse,
}

pub struct Wording {
    pub sentence: Message,
    /// The small print under it.
    pub notes: Vec<Message>,
}

impl Wording {
    /// Puts stored text in the small print, unless there is none.
    fn noting(sentence: Message, text: &str) -> Self {
        let notes = if text.is_empty() { Vec::new() } else { vec![Message::verbatim(text)] };
        Self { sentence, notes }
    }
}

impl From<Message> for Wording {
    fn from(sentence: Message) -> Self {
        Self { sentence, notes: Vec::new() }
    }
}

impl Scene<'_> {
    pub fn wording(&self, action: &str) -> Wording {
        let mut wording = match Action::named(action) {
            Some(known) => sentences::of(known, self),
            None => server::unknown_action(action, self),
        };

        // Owners can call their site anything, so only its host says which one it was.
        let (host, _) = self.host_and_rest();
        let names_site = wording.sentence.pieces().iter().any(|(name, _)| *name == Some("site"));
        if names_site && self.role_index.at_host(host).is_some() && self.site(host) != host {
            wording.notes.insert(0, Message::verbatim(host));
        }
        wording
    }

    /// Returns the role's title, or its stored name if the role is gone.
    fn role(&self, name: &str) -> String {
        match self.role_index.role_named(name) {
            Ok(role) => self.role_index.title(role).to_owned(),
            Err(_) => or_erased(name),
        }
    }

    /// Returns the site's name, or its stored host if the site is gone.
    fn site(&self, host: &str) -> String {
        if host.is_empty() {
            return message!("a site").to_string();
        }
        self.role_index.at_host(host).map_or(host, |entry| entry.site.title()).to_owned()
    }

    /// Splits a detail that begins with a host.
    fn host_and_rest(&self) -> (&str, &str) {
        let ends = [": ", ", ", " ", "/"].into_iter().filter_map(|mark| self.detail.find(mark));
        self.detail.split_at(ends.min().unwrap_or(self.detail.len()))
    }
}

/// Deleting a user empties the details of their events.
fn or_erased(detail: &str) -> String {
    if detail.is_empty() { message!("(erased)").to_string() } else { detail.to_owned() }
}
