//! Reads the parameters of an authorization request, and says what they ask for.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::Step;
use crate::model::base::role_index::Entry;
use crate::model::message::message;
use crate::model::oidc::{Scopes, redirect_uri};
use crate::model::sessions::{Session, amr};
use crate::model::sites::Site;
use crate::service::base::role_index;
use crate::service::oidc::freshness::Demand;
use crate::service::oidc::tokens::{self, Hint};
use crate::service::{App, Error, Result};

/// A request whose site and redirect URI are good, so that any other fault can be reported there.
pub struct Request {
    indexed: Arc<Entry>,
    parameters: BTreeMap<String, String>,
    pub scopes: Scopes,
}

/// Checks the site and the redirect URI. An empty parameter counts as missing.
pub async fn open(app: &App, mut parameters: BTreeMap<String, String>) -> Result<Request> {
    parameters.retain(|_, value| !value.is_empty());
    let get = |name| parameters.get(name).map_or("", String::as_str);

    let role_index = role_index::current(app).await?;
    let Some(indexed) = role_index.site(&get("client_id").into()) else {
        return Err(Error::Misdirected(message!(
            "The app that sent you here is not registered: its client_id is missing or unknown."
        )));
    };

    let oidc = &indexed.site.oidc;
    if !oidc.has_redirect_uri(get("redirect_uri")) {
        return Err(Error::Misdirected(message!(
            "{host} asked for a redirect_uri that it has not registered. Tell its owner.",
            host = indexed.site.host
        )));
    }

    let scopes = Scopes::parse(get("scope"));
    Ok(Request { indexed: indexed.clone(), parameters, scopes })
}

fn with_parameters(path: &str, parameters: &BTreeMap<String, String>) -> String {
    let pairs = parameters.iter().map(|(name, value)| (name.as_str(), value.as_str()));
    redirect_uri::with_query(path, pairs)
}

impl Request {
    /// Returns the value of a parameter, which is empty if it was not sent.
    pub fn get(&self, name: &str) -> &str {
        self.parameters.get(name).map_or("", String::as_str)
    }

    pub(super) fn has(&self, name: &str) -> bool {
        !self.get(name).is_empty()
    }

    pub fn site(&self) -> &Site {
        &self.indexed.site
    }

    /// Returns all the parameters as a query, with its `?`.
    pub fn query(&self) -> String {
        with_parameters("", &self.parameters)
    }

    pub(super) fn prompts(&self, wanted: &str) -> bool {
        self.get("prompt").split(' ').any(|prompt| prompt == wanted)
    }

    /// Whether the site has asked, with `prompt=none`, that the user is shown no page.
    pub(super) fn is_silent(&self) -> bool {
        self.prompts("none")
    }

    /// Returns the address that takes the user back to the site with these parameters.
    pub(super) fn answer(&self, app: &App, parameters: &[(&str, &str)]) -> String {
        let mut parameters = parameters.to_vec();
        parameters.push(("state", self.get("state")));
        parameters.push(("iss", app.settings.home.origin()));
        redirect_uri::with_query(self.get("redirect_uri"), parameters)
    }

    pub fn refuse(&self, app: &App, code: &str, description: &str) -> Step {
        Step::Refuse(self.answer(app, &[("error", code), ("error_description", description)]))
    }

    /// Reads `id_token_hint`, if it is an ID token that we made for this site.
    pub(super) fn hint(&self, app: &App) -> Option<Hint> {
        let hint = tokens::read_hint(app, self.get("id_token_hint"));
        hint.filter(|hint| hint.aud == self.site().id)
    }

    /// Returns the first of the `acr_values` that the session meets.
    pub(super) fn acr_met_by(&self, session: &Session) -> Option<&str> {
        let met = amr(&session.methods);
        self.get("acr_values").split(' ').find(|value| met.contains(value))
    }

    /// Any of the `acr_values` will do, and `mfa` is the only one that a user can be led to meet.
    pub(super) fn needs_second_step(&self, session: &Session) -> bool {
        let lists_mfa = self.get("acr_values").split(' ').any(|value| value == "mfa");
        lists_mfa && self.acr_met_by(session).is_none()
    }

    /// Returns how old a sign-in may be, according to the site's own parameters.
    fn max_age(&self) -> Option<Duration> {
        if self.prompts("login") {
            return Some(Duration::ZERO);
        }
        self.get("max_age").parse().ok().map(Duration::from_secs)
    }

    fn demand(&self) -> Option<Demand> {
        Demand::read(&self.parameters)
    }

    /// Whether the sign-in is as recent as the site wants. `grace` allows for the time that the
    /// user took over the consent page.
    pub(super) fn is_fresh(&self, app: &App, session: &Session, grace: Duration) -> bool {
        let age = session.confirmed_at().map(|time| app.now().since(time));
        let is_within =
            |max_age: Duration| age.is_some_and(|age| age < max_age.saturating_add(grace));
        !self.prompts("login")
            && self.max_age().is_none_or(is_within)
            && self.demand().is_none_or(|demand| demand.is_met_by(session))
    }

    /// Sends the user to sign in. `stale` is the session that was not fresh enough, if any.
    pub(super) fn sign_in(&self, app: &App, stale: Option<&Session>) -> Step {
        if self.is_silent() {
            return self.refuse(app, "login_required", "The user must sign in.");
        }
        let earlier_demand = self.demand();
        if let Some(demand) = &earlier_demand
            && let Some(session) = stale
            && demand.has_failed(session)
        {
            let why = "The user's outside provider did not confirm a fresh sign-in.";
            return self.refuse(app, "login_required", why);
        }

        let again = stale.is_some();
        let mut parameters = self.parameters.clone();
        let earlier_max_age = earlier_demand.map(|demand| demand.max_age);
        if let Some(max_age) = self.max_age().or(earlier_max_age) {
            let demand = Demand { since: app.now(), max_age, is_again: again };
            demand.write(&mut parameters);
        }
        Step::SignIn { again, then: with_parameters("/oauth/authorize", &parameters) }
    }
}
