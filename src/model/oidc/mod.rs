//! What a site has registered for OpenID Connect, and what users have let it do.
//!
//! Start with `Authorization`, the record of one sign-in to one site. A `Registration` is the
//! site's settings, and a `Consent` is what a user has agreed to.

pub mod error_code;
pub mod redirect_uri;
mod scopes;

use std::time::Duration;

use serde::{Deserialize, Serialize};

use self::redirect_uri::{MAX_PER_SITE, SiteKind};
pub use self::scopes::{SCOPES, Scopes};
use super::base::one_time_secret::Holder;
use super::sessions::Method;
use super::time::Timestamp;
use super::users::User;
use crate::model::id::{RoleId, SessionId, SiteId, UserId};

/// How long a replaced refresh token still works. A site that refreshes from several requests at
/// once sends the same token in each.
const GRACE: Duration = Duration::from_secs(10);

/// For how many generations the time of their replacement is kept.
const MAX_RECENT: usize = 20;

/// A site's OpenID Connect settings. They are part of its record.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Registration {
    pub redirect_uris: Vec<String>,
    pub post_logout_redirect_uris: Vec<String>,
    pub backchannel_logout_uri: Option<String>,
    /// It runs on the user's device, and so can keep no secret.
    pub public: bool,
    /// A user must hold one of these roles. With none, anyone enters.
    pub required_roles: Vec<RoleId>,
    /// Set by an admin: its users are not asked for consent.
    pub trusted: bool,
}

impl Registration {
    pub fn has_redirect_uri(&self, asked: &str) -> bool {
        self.is_among(&self.redirect_uris, asked)
    }

    pub fn has_post_logout_redirect_uri(&self, asked: &str) -> bool {
        self.is_among(&self.post_logout_redirect_uris, asked)
    }

    fn is_among(&self, registered: &[String], asked: &str) -> bool {
        let kind = if self.public { SiteKind::Public } else { SiteKind::Confidential };
        registered.iter().any(|uri| redirect_uri::matches(uri, asked, kind))
    }
}

/// What one user has let one site know.
#[derive(Clone, Serialize, Deserialize)]
pub struct Consent {
    pub id: String,
    pub user_id: UserId,
    pub client_id: SiteId,
    /// All that the site was given, also on an admin's trust.
    pub scopes: Scopes,
    /// What the user agreed to on the page, by the place that the page named, latest first.
    pub agreed: Vec<(String, Scopes)>,
    pub given_at: Timestamp,
}

impl Consent {
    pub fn is_agreed(&self, place: &str, scopes: &Scopes) -> bool {
        self.agreed.iter().any(|(own, agreed)| own == place && agreed.covers(scopes))
    }

    /// Adds the scopes. With a `place`, the user has agreed to them on the page that named it.
    pub fn widen(&mut self, place: Option<&str>, scopes: &Scopes) {
        self.scopes = self.scopes.with(scopes);
        let Some(place) = place else { return };

        let mut earlier = Scopes::default();
        if let Some(index) = self.agreed.iter().position(|(own, _)| own == place) {
            (_, earlier) = self.agreed.remove(index);
        }
        self.agreed.insert(0, (place.to_owned(), earlier.with(scopes)));
        self.agreed.truncate(MAX_PER_SITE);
    }

    pub fn id_for(user_id: &UserId, client_id: &SiteId) -> String {
        format!("{user_id}/{client_id}")
    }
}

/// One sign-in to one site: its code, and the whole family of tokens that came of it. Deleting it
/// revokes them all.
#[derive(Clone, Serialize, Deserialize)]
pub struct Authorization {
    pub id: String,
    pub client_id: SiteId,
    pub holder: Holder,
    /// `None` for another device, which a logout in this browser does not concern.
    pub session_id: Option<SessionId>,
    /// The session's browser. It lets a logout find this record when the session is gone.
    pub browser_id: Option<SessionId>,
    pub scopes: Scopes,
    /// The unknown scopes that the site also asked for. `None` if they were not recorded.
    pub ignored_scopes: Option<String>,
    pub auth_time: Timestamp,
    pub methods: Vec<Method>,
    /// The one of the request's `acr_values` that a sign-in with no second step met.
    pub acr: Option<String>,
    /// This holds even if the site is made public later.
    pub needs_secret: bool,
    pub code: Option<Code>,
    /// Refresh tokens follow from this and their generation, so none is stored.
    pub salt: String,
    /// The generation of the newest refresh token. It is 0 until the code is spent.
    pub generation: u32,
    /// When the latest generations were replaced, newest first.
    pub replaced_at: Vec<Timestamp>,
    /// When its code and tokens stop working. A refresh moves this, up to `ends_at`.
    pub expires_at: Timestamp,
    pub ends_at: Timestamp,
    /// The site's own session may outlast its tokens, so the record stays to tell it of a logout.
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

    /// Whether the site has exchanged its code for tokens.
    pub fn is_collected(&self) -> bool {
        self.generation > 0
    }

    /// Whether the first request asked for all of these scopes. Many sites repeat its `scope` in
    /// each refresh, unknown scopes included.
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

    /// Notes the use of a refresh token of this generation. Returns false if it was replaced more
    /// than a moment ago, which means that it was stolen.
    pub fn rotate(&mut self, used: u32, now: Timestamp) -> bool {
        let Some(generations_behind) = self.generation.checked_sub(used) else { return false };
        if generations_behind > 0 {
            let replaced_at = self.replaced_at.get(generations_behind as usize - 1);
            return replaced_at.is_some_and(|time| now.since(*time) <= GRACE);
        }

        self.generation += 1;
        self.replaced_at.insert(0, now);
        self.replaced_at.truncate(MAX_RECENT);
        true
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
    /// It is told to slow down if it polls before this time.
    pub poll_at: Timestamp,
    pub expires_at: Timestamp,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Answer {
    Denied,
    /// This holds the id of the authorization.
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
}
