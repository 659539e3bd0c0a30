//! The scopes that a site can ask for, and what each means to the user.

use serde::{Deserialize, Serialize};

use crate::model::message::{Message, message};

pub static SCOPES: [(&str, Message); 5] = [
    ("openid", message!("Know which account is yours")),
    ("profile", message!("See your name, username and picture")),
    ("email", message!("See your email address")),
    ("groups", message!("See your roles")),
    ("offline_access", message!("Keep this access while you are away")),
];

const MAX_IGNORED_BYTES: usize = 1000;

/// Holds known scopes only, in the order of `SCOPES`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Scopes(Vec<String>);

impl Scopes {
    /// Reads names that are separated by spaces, and leaves out the unknown ones.
    pub fn parse(text: &str) -> Self {
        let known = SCOPES.iter().map(|(scope, _)| *scope);
        let asked = known.filter(|scope| text.split(' ').any(|asked| asked == *scope));
        Self(asked.map(str::to_owned).collect())
    }

    /// Like `parse`, but returns `None` if some are asked for and none of them is known.
    pub fn asked(text: &str) -> Option<Self> {
        let scopes = Self::parse(text);
        if !text.is_empty() && scopes.0.is_empty() {
            return None;
        }
        Some(scopes)
    }

    /// Returns the scopes in `text` that are not known, or `None` if they are too long to store.
    pub fn ignored(text: &str) -> Option<String> {
        let known = Self::parse(text);
        let unknown: Vec<&str> = text.split(' ').filter(|scope| !known.has(scope)).collect();
        let ignored = unknown.join(" ");
        if ignored.len() > MAX_IGNORED_BYTES {
            return None;
        }
        Some(ignored)
    }

    pub fn has(&self, scope: &str) -> bool {
        self.0.iter().any(|own| own == scope)
    }

    pub fn covers(&self, other: &Self) -> bool {
        other.0.iter().all(|scope| self.has(scope))
    }

    pub(super) fn with(&self, other: &Self) -> Self {
        Self::parse(&format!("{} {}", self.text(), other.text()))
    }

    pub fn text(&self) -> String {
        self.0.join(" ")
    }

    /// Says what the scopes let a site do. Any token names its user, so `openid` is always listed.
    pub fn meanings(&self) -> Vec<Message> {
        let listed = SCOPES.iter().filter(|(scope, _)| *scope == "openid" || self.has(scope));
        listed.map(|(_, meaning)| meaning.clone()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ignored_scopes_are_stored_up_to_a_limit() {
        assert_eq!(Scopes::ignored("phone openid address").as_deref(), Some("phone address"));
        assert_eq!(Scopes::ignored(&"x".repeat(MAX_IGNORED_BYTES + 1)), None);
    }
}
