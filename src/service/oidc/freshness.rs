//! A site's demand for a fresh sign-in, `prompt=login` or `max_age`, while the user signs in.
//!
//! If the request still held them when the user came back from signing in, it would demand a sign-in
//! once more. So parameters of our own take their place.
//! A user can edit these too, so a site that relies on it checks `auth_time`.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::model::sessions::Session;
use crate::model::sites::destination::{self, Destination};
use crate::model::time::Timestamp;
use crate::service::App;

const SINCE: &str = "lanyard_since";

const MAX_AGE: &str = "lanyard_max_age";

const AGAIN: &str = "lanyard_again";

/// A provider gives its time by its own clock, which may be behind ours.
const CLOCK_LEEWAY: Duration = Duration::from_secs(300);

pub struct Demand {
    /// When the user was sent to sign in.
    pub(super) since: Timestamp,
    /// How old a sign-in at an outside provider may have been by then. Zero for `prompt=login`.
    pub max_age: Duration,
    /// Whether the user was signed in already. The sign-in page then knew who they are, and offered
    /// only those of their ways in that can meet the demand.
    pub(super) is_again: bool,
}

impl Demand {
    /// Returns the demand of the site that this `serviceURL` leads back to, if any.
    pub fn behind(app: &App, service_url: &str) -> Option<Self> {
        let home = &app.settings.home;
        let Destination::Shared(url) = destination::resolve(service_url, home) else { return None };
        if url.origin() != home.public_url.origin() || url.path() != "/oauth/authorize" {
            return None;
        }
        let parameters = url.query_pairs().into_owned().collect();
        Self::read(&parameters)
    }

    pub(super) fn read(parameters: &BTreeMap<String, String>) -> Option<Self> {
        let since = parameters.get(SINCE)?.parse().ok()?;
        let max_age = parameters.get(MAX_AGE).and_then(|seconds| seconds.parse().ok());
        Some(Self {
            since: Timestamp(since),
            max_age: Duration::from_secs(max_age.unwrap_or(0)),
            is_again: parameters.contains_key(AGAIN),
        })
    }

    /// Puts the demand in the place of the site's own parameters.
    pub(super) fn write(&self, parameters: &mut BTreeMap<String, String>) {
        parameters.remove("max_age");
        if let Some(prompt) = parameters.get_mut("prompt") {
            *prompt = prompt.replace("login", "").trim().to_owned();
        }
        parameters.insert(SINCE.into(), self.since.0.to_string());
        parameters.insert(MAX_AGE.into(), self.max_age.as_secs().to_string());
        if self.is_again {
            parameters.insert(AGAIN.into(), "1".into());
        }
    }

    pub(super) fn is_met_by(&self, session: &Session) -> bool {
        let earliest = self.since - self.max_age - CLOCK_LEEWAY;
        session.created_at >= self.since && session.confirmed_at().is_some_and(|at| at >= earliest)
    }

    /// Whether the user has signed in again and still not met it, so that asking would only loop.
    pub(super) fn has_failed(&self, session: &Session) -> bool {
        self.is_again && session.created_at >= self.since && !self.is_met_by(session)
    }
}
