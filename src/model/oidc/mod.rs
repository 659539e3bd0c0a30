//! What an app has registered, and what users have let it do.

pub mod error_code;
pub mod redirect_uri;

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::base::one_time_secret::Holder;
use super::oidc::redirect_uri::MAX_PER_CLIENT;
use super::sessions::Method;
use super::time::Timestamp;
use super::users::User;
use crate::model::id::{RoleId, SessionId, SiteId, UserId};

/// Each with what it means to the user.
pub const SCOPES: [(&str, &str); 5] = [
    ("openid", "Know which account is yours"),
    ("profile", "See your name and username"),
    ("email", "See your email address"),
    ("groups", "See your roles"),
    ("offline_access", "Keep this access while you are away"),
];

/// An app that refreshes from several requests at once sends the same token in each.
const GRACE: Duration = Duration::from_secs(10);

const MAX_RECENT: usize = 20;

const MAX_IGNORED_BYTES: usize = 1000;

/// Known scopes only, in the order of `SCOPES`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Scopes(Vec<String>);

impl Scopes {
    pub fn parse(text: &str) -> Self {
        Self(
            SCOPES
                .iter()
                .filter(|(known, _)| text.split(' ').any(|asked| asked == *known))
                .map(|(known, _)| known.to_string())
                .collect(),
        )
    }

    /// `None` if some are asked for, and none of them is known.
    pub fn asked(text: &str) -> Option<Self> {
        Some(Self::parse(text)).filter(|scopes| text.is_empty() || !scopes.0.is_empty())
    }

    /// The scopes in `text` that are not known. `None` if they are too long to store.
    pub fn ignored(text: &str) -> Option<String> {
        let known = Self::parse(text);
        let ignored: Vec<&str> = text.split(' ').filter(|scope| !known.has(scope)).collect();
        Some(ignored.join(" ")).filter(|ignored| ignored.len() <= MAX_IGNORED_BYTES)
    }

    pub fn has(&self, scope: &str) -> bool {
        self.0.iter().any(|own| own == scope)
    }

    pub fn covers(&self, other: &Self) -> bool {
        other.0.iter().all(|scope| self.has(scope))
    }

    fn with(&self, other: &Self) -> Self {
        Self::parse(&format!("{} {}", self.text(), other.text()))
    }

    pub fn text(&self) -> String {
        self.0.join(" ")
    }

    /// Any token names its user, so the first is always so.
    pub fn meanings(&self) -> Vec<&'static str> {
        SCOPES
            .iter()
            .filter(|(scope, _)| *scope == "openid" || self.has(scope))
            .map(|(_, meaning)| *meaning)
            .collect()
    }
}

/// Part of a client's record.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Registration {
    pub redirect_uris: Vec<String>,
    pub post_logout_redirect_uris: Vec<String>,
    pub backchannel_logout_uri: Option<String>,
    /// It runs on the user's device, and so can keep no secret.
    pub public: bool,
    /// Ids, of which a user must hold one. With none, anyone enters.
    pub required_roles: Vec<RoleId>,
    /// Set by an admin: its users are not asked for consent.
    pub trusted: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Consent {
    pub id: String,
    pub user_id: UserId,
    pub client_id: SiteId,
    /// All that the app was given, also on an admin's trust.
    pub scopes: Scopes,
    /// What the user agreed to on the page, by the place that the page named, latest first.
    pub agreed: Vec<(String, Scopes)>,
    pub given_at: Timestamp,
}

impl Consent {
    pub fn is_agreed(&self, place: &str, scopes: &Scopes) -> bool {
        self.agreed.iter().any(|(own, agreed)| own == place && agreed.covers(scopes))
    }

    pub fn widen(&mut self, place: Option<&str>, scopes: &Scopes) {
        self.scopes = self.scopes.with(scopes);
        let Some(place) = place else { return };
        let earlier = self
            .agreed
            .iter()
            .position(|(own, _)| own == place)
            .map(|index| self.agreed.remove(index).1);
        self.agreed.insert(0, (place.to_owned(), earlier.unwrap_or_default().with(scopes)));
        self.agreed.truncate(MAX_PER_CLIENT);
    }

    pub fn id_for(user_id: &UserId, client_id: &SiteId) -> String {
        format!("{user_id}/{client_id}")
    }
}

/// One sign-in to one app: its code, and the whole family of tokens that came of it. Deleting it
/// revokes them all.
#[derive(Clone, Serialize, Deserialize)]
pub struct Authorization {
    pub id: String,
    pub client_id: SiteId,
    pub holder: Holder,
    /// `None` for another device, which a logout in this browser does not concern.
    pub session_id: Option<SessionId>,
    /// That of the session. It lets a logout find this record when the session is gone.
    pub browser_id: Option<SessionId>,
    pub scopes: Scopes,
    /// The unknown scopes that the app also asked for. `None` if they were not recorded.
    pub ignored_scopes: Option<String>,
    pub auth_time: Timestamp,
    pub methods: Vec<Method>,
    /// The one of the request's `acr_values` that a sign-in with no second step met.
    pub acr: Option<String>,
    /// Holds even if the client is made public later.
    pub needs_secret: bool,
    pub code: Option<Code>,
    /// Refresh tokens follow from this and their generation, so none is stored.
    pub salt: String,
    /// Of the newest refresh token. 0 until the code is spent.
    pub generation: u32,
    /// When the latest generations were replaced, newest first.
    pub replaced_at: Vec<Timestamp>,
    /// When its code and tokens stop working. A refresh moves this, up to `ends_at`.
    pub expires_at: Timestamp,
    pub ends_at: Timestamp,
    /// The app's own session may outlast its tokens, so the record stays to tell it of a logout.
    pub kept_until: Option<Timestamp>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Code {
    pub hash: String,
    pub redirect_uri: String,
    pub challenge: String,
    pub nonce: String,
}

impl Authorization {
    pub fn browser_id(&self) -> Option<&SessionId> {
        self.browser_id.as_ref().or(self.session_id.as_ref())
    }

    pub fn stored_until(&self) -> Timestamp {
        self.kept_until.map_or(self.expires_at, |kept| kept.max(self.expires_at))
    }

    pub fn has_expired(&self, now: Timestamp) -> bool {
        self.expires_at <= now
    }

    /// Whether the app has exchanged its code for tokens.
    pub fn is_collected(&self) -> bool {
        self.generation > 0
    }

    /// Many clients repeat their first request's `scope` in each refresh, unknown scopes included.
    pub fn was_asked_for(&self, scope: &str) -> bool {
        let was_ignored = |asked: &str| match &self.ignored_scopes {
            Some(ignored) => ignored.split(' ').any(|own| own == asked),
            None => !Scopes::parse(asked).has(asked),
        };
        let mut asked = scope.split(' ').filter(|asked| !asked.is_empty());
        asked.all(|asked| self.scopes.has(asked) || was_ignored(asked))
    }

    pub fn admits(&self, user: &User) -> bool {
        self.holder.admits(user) && user.is_satisfied_by(&self.methods)
    }

    /// False if this generation was replaced more than a moment ago, which means it was stolen.
    pub fn rotate(&mut self, used: u32, now: Timestamp) -> bool {
        match self.generation.checked_sub(used) {
            Some(0) => {
                self.generation += 1;
                self.replaced_at.insert(0, now);
                self.replaced_at.truncate(MAX_RECENT);
                true
            }
            Some(age) => {
                self.replaced_at.get(age as usize - 1).is_some_and(|at| now.since(*at) <= GRACE)
            }
            None => false,
        }
    }
}

/// A device that waits for its user. Its id is the hash of the device code.
#[derive(Clone, Serialize, Deserialize)]
pub struct Device {
    pub id: String,
    pub user_code_hash: String,
    pub client_id: SiteId,
    pub scopes: Scopes,
    pub ignored_scopes: Option<String>,
    pub address: String,
    pub answer: Option<Answer>,
    pub poll_at: Timestamp,

    pub expires_at: Timestamp,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Answer {
    Denied,
    /// With the id of the authorization.
    Approved(String),
}

/// A one-time value that must not work again, kept until it would have expired anyway.
#[derive(Serialize, Deserialize)]
pub struct Spent {
    pub id: String,
    pub expires_at: Timestamp,
}

#[cfg(test)]
pub mod tests {
    use serde_json::json;

    use super::*;

    /// A record with none of the optional fields.
    pub fn authorization() -> Authorization {
        serde_json::from_value(json!({
            "id": "a", "client_id": "c", "holder": {"user_id": "u", "epoch": 0}, "session_id": "s",
            "scopes": ["openid"], "auth_time": 1, "methods": ["password"], "needs_secret": true,
            "code": null, "salt": "x", "generation": 1, "replaced_at": [], "expires_at": 100,
            "ends_at": 100,
        }))
        .unwrap()
    }

    #[test]
    fn a_record_without_the_optional_fields_opens() {
        let stored = authorization();
        assert_eq!(stored.browser_id(), Some(&"s".into()));
        assert_eq!(stored.stored_until(), Timestamp(100));
        assert!(stored.was_asked_for("openid phone"));
        assert!(!stored.was_asked_for("openid email"));
    }

    #[test]
    fn ignored_scopes_are_stored_up_to_a_limit() {
        assert_eq!(Scopes::ignored("phone openid address").as_deref(), Some("phone address"));
        assert_eq!(Scopes::ignored(&"x".repeat(MAX_IGNORED_BYTES + 1)), None);
    }
}
