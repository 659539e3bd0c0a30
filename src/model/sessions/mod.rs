//! A session: one sign-in on one device, how the user proved who they are, and when it ends.
//!
//! Start at `Session`. `Proof` is what a sign-in has shown before its session is opened, and
//! `device` names the browser for the list of devices.

mod device;

use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use self::device::describe_device;
use super::sign_in::provider::ProvenAccount;
use super::time::Timestamp;
use super::users::User;
use crate::model::id::{SessionId, UserId};

/// One sign-in on one device.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Session {
    pub id: SessionId,
    pub user_id: UserId,
    pub epoch: u32,
    /// The number of the user's latest event when they signed in. Only a later one can end it.
    #[serde(default)]
    pub after_event: u64,
    /// Hash of the secret in the cookie that only the auth host sees.
    pub host_hash: String,
    /// Hash of the secret in `rememberme`. A plain session from release 0.1.0 has none.
    pub remember_hash: Option<String>,
    /// "Keep me signed in" was not ticked, so the browser drops the cookies when it closes.
    #[serde(default)]
    pub ends_with_browser: bool,
    /// How the user last proved themselves, and when.
    pub methods: Vec<Method>,
    pub created_at: Timestamp,
    /// Hash of the secret in a mini program's bearer key. Such a session has no cookies.
    pub key_hash: Option<String>,
    pub last_seen_at: Timestamp,
    pub idle_seconds: u64,
    pub ends_at: Timestamp,
    pub device: String,
    pub address: String,
    /// The id of an earlier session, if sites that it opened in this browser were still signed in.
    pub browser_id: Option<SessionId>,
    #[serde(default)]
    pub auth_time: AuthTime,
}

/// When the user last showed who they are. An outside provider may let them through on a cookie of
/// its own, so this can be long before the sign-in here.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AuthTime {
    #[default]
    AtSignIn,
    Confirmed(Timestamp),
    /// The provider did not say. This holds the time to give to sites, which meets no demand for
    /// freshness.
    Unconfirmed(Timestamp),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    Password,
    Mail,
    /// A mailed link, opened in another browser than the one that asked. A stranger may have sent
    /// it, to make the user take the stranger's account for their own.
    ForeignLink,
    Provider(String),
    Totp,
    /// The device has checked a PIN, face or finger, so it counts as two steps by itself.
    Passkey,
    Recovery,
}

/// Returns whether these methods include a second step.
pub fn is_strong(methods: &[Method]) -> bool {
    methods.iter().any(|method| matches!(method, Method::Totp | Method::Passkey | Method::Recovery))
}

/// Returns the `amr` claim. RFC 8176 has no names for a mailed code or an outside sign-in.
pub fn amr(methods: &[Method]) -> Vec<&'static str> {
    let name = |method: &Method| match method {
        Method::Password => "pwd",
        Method::Mail | Method::ForeignLink => "mail",
        Method::Provider(_) => "fed",
        Method::Totp | Method::Recovery => "otp",
        Method::Passkey => "hwk",
    };

    let mut names: Vec<_> = methods.iter().map(name).collect();
    if is_strong(methods) {
        names.push("mfa");
    }
    names
}

/// What a sign-in has shown, and whether the user wants to be remembered.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Proof {
    pub methods: Vec<Method>,
    pub remember: SessionLength,
    /// An outside account that is linked once the sign-in is complete.
    pub link: Option<Box<ProvenAccount>>,
    #[serde(default)]
    pub auth_time: AuthTime,
}

impl Proof {
    pub fn by(method: Method, remember: SessionLength) -> Self {
        Self { methods: vec![method], remember, link: None, auth_time: AuthTime::AtSignIn }
    }

    /// Returns the time for the session that this opens. `renewed` is the session that it replaces.
    pub fn auth_time_after(&self, renewed: Option<&Session>) -> AuthTime {
        // The second step was passed here, whatever a provider did before it.
        if is_strong(&self.methods) {
            return AuthTime::AtSignIn;
        }
        if let AuthTime::Unconfirmed(_) = self.auth_time
            && let Some(session) = renewed
        {
            return AuthTime::Unconfirmed(session.authenticated_at());
        }
        self.auth_time
    }
}

impl Session {
    /// Names the browser across its login sessions, by the id of the first of them.
    pub fn browser_id(&self) -> &SessionId {
        self.browser_id.as_ref().unwrap_or(&self.id)
    }

    pub fn authenticated_at(&self) -> Timestamp {
        match self.auth_time {
            AuthTime::AtSignIn => self.created_at,
            AuthTime::Confirmed(time) | AuthTime::Unconfirmed(time) => time,
        }
    }

    /// Like `authenticated_at`, but returns `None` if an outside provider left the time unknown.
    pub fn confirmed_at(&self) -> Option<Timestamp> {
        match self.auth_time {
            AuthTime::AtSignIn | AuthTime::Confirmed(_) => Some(self.authenticated_at()),
            AuthTime::Unconfirmed(_) => None,
        }
    }

    pub fn is_strong(&self) -> bool {
        is_strong(&self.methods)
    }

    pub fn strength(&self) -> Strength {
        Strength::of(&self.methods)
    }

    /// Returns whether the user ticked "Keep me signed in".
    pub fn is_remembered(&self) -> bool {
        self.remember_hash.is_some() && !self.ends_with_browser
    }

    /// Returns how long the browser is to keep its cookies. `None` means until it closes.
    pub fn cookie_lifetime(&self, now: Timestamp) -> Option<Duration> {
        self.is_remembered().then(|| self.ends_at.since(now))
    }

    pub fn idle(&self) -> Duration {
        Duration::from_secs(self.idle_seconds)
    }

    pub fn proof(&self) -> Proof {
        Proof {
            methods: self.methods.clone(),
            remember: self.is_remembered().into(),
            link: None,
            auth_time: self.auth_time,
        }
    }

    pub fn expires_at(&self) -> Timestamp {
        self.ends_at.min(self.last_seen_at + self.idle())
    }

    /// Returns whether this session still signs this user in.
    pub fn admits(&self, user: &User) -> bool {
        self.user_id == user.id
            && self.epoch == user.epoch
            && !user.disabled
            && user.is_satisfied_by(&self.methods)
    }

    /// Returns when `last_seen_at` is next worth writing. Activity is recorded coarsely, so that
    /// most refreshes write nothing.
    pub fn touch_at(&self) -> Timestamp {
        let seconds = (self.idle_seconds / 10).clamp(1, 3600);
        self.last_seen_at + Duration::from_secs(seconds)
    }
}

/// Whether the user ticked "Keep me signed in".
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "bool", into = "bool")]
pub enum SessionLength {
    UntilBrowserCloses,
    Remembered,
}

impl From<bool> for SessionLength {
    fn from(is_ticked: bool) -> Self {
        if is_ticked { Self::Remembered } else { Self::UntilBrowserCloses }
    }
}

impl From<SessionLength> for bool {
    fn from(length: SessionLength) -> Self {
        length == SessionLength::Remembered
    }
}

/// Whether a sign-in had a second step. Some roles count only if it had.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Strength {
    OneStep,
    TwoSteps,
}

impl Strength {
    pub fn of(methods: &[Method]) -> Self {
        if is_strong(methods) { Self::TwoSteps } else { Self::OneStep }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn records_without_a_browser_or_an_auth_time_open() {
        let session: Session = serde_json::from_value(json!({
            "id": "s", "user_id": "u", "epoch": 0, "host_hash": "h", "remember_hash": null,
            "methods": ["password"], "created_at": 5, "key_hash": null, "last_seen_at": 6,
            "idle_seconds": 60, "ends_at": 100, "device": "Firefox", "address": "192.0.2.1",
        }))
        .unwrap();
        assert_eq!(session.browser_id(), "s");
        assert_eq!(session.confirmed_at(), Some(Timestamp(5)));

        let proof = json!({"methods": ["mail"], "remember": false, "link": null});
        let proof: Proof = serde_json::from_value(proof).unwrap();
        assert!(matches!(proof.auth_time, AuthTime::AtSignIn));
    }
}
