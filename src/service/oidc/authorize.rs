//! The authorization endpoint.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::freshness::Demand;
use super::{consents, draft, keep, may_enter, refuse_if_lapsed, tokens};
use crate::crypto::secret;
use crate::model::base::audit_action::Action;
use crate::model::base::role_index::Entry;
use crate::model::message::message;
use crate::model::oidc::{Authorization, Code, Scopes, redirect_uri};
use crate::model::sessions::{Session, Strength, amr};
use crate::model::sites::Site;
use crate::model::time::MINUTE;
use crate::service::base::{audit, role_index};
use crate::service::{Actor, App, Error, Result};

/// It must fit a `serviceURL`.
const MAX_QUERY_LEN: usize = 4000;

/// A request whose client and redirect URI are good, so that any other fault can be reported there.
pub struct Request {
    entry: Arc<Entry>,
    parameters: BTreeMap<String, String>,
    pub scopes: Scopes,
}

pub enum Step {
    /// Back to the app, with a code.
    Admit(String),
    /// Back to the app, with an error.
    Refuse(String),
    /// With the path to come back to.
    SignIn {
        again: bool,
        then: String,
    },
    Strengthen,
    Consent,
}

pub async fn open(app: &App, mut parameters: BTreeMap<String, String>) -> Result<Request> {
    parameters.retain(|_, value| !value.is_empty());
    let get = |name| parameters.get(name).map_or("", String::as_str);
    let entry = role_index::current(app).await?.site(&get("client_id").into()).cloned();
    let entry = entry.ok_or_else(|| {
        Error::Misdirected(
            "The app that sent you here is not registered: its client_id is missing or unknown."
                .into(),
        )
    })?;
    let oidc = &entry.site.oidc;
    if !oidc
        .redirect_uris
        .iter()
        .any(|registered| redirect_uri::matches(registered, get("redirect_uri"), oidc.public))
    {
        return Err(Error::Misdirected(message!(
            "{host} asked for a redirect_uri that it has not registered. Tell its owner.",
            host = entry.site.host
        )));
    }
    Ok(Request { scopes: Scopes::parse(get("scope")), entry, parameters })
}

impl Request {
    pub fn get(&self, name: &str) -> &str {
        self.parameters.get(name).map_or("", String::as_str)
    }

    pub fn site(&self) -> &Site {
        &self.entry.site
    }

    pub fn query(&self) -> String {
        redirect_uri::with_query(
            "",
            self.parameters.iter().map(|(name, value)| (&**name, &**value)),
        )
    }

    fn prompts(&self, what: &str) -> bool {
        self.get("prompt").split(' ').any(|prompt| prompt == what)
    }

    fn answer(&self, app: &App, parameters: &[(&str, &str)]) -> String {
        let always = [("state", self.get("state")), ("iss", app.settings.home.origin())];
        redirect_uri::with_query(self.get("redirect_uri"), parameters.iter().copied().chain(always))
    }

    pub fn refuse(&self, app: &App, code: &str, description: &str) -> Step {
        Step::Refuse(self.answer(app, &[("error", code), ("error_description", description)]))
    }

    fn hint(&self, app: &App) -> Option<tokens::Hint> {
        tokens::read_hint(app, self.get("id_token_hint")).filter(|hint| hint.aud == self.site().id)
    }

    fn fault(&self, app: &App) -> Option<(&'static str, &'static str)> {
        let (has, challenge) = (|name| !self.get(name).is_empty(), self.get("code_challenge"));
        let invalid = |description| ("invalid_request", description);
        Some(match () {
            () if has("request") => ("request_not_supported", "Request objects are not supported."),
            () if has("request_uri") => {
                ("request_uri_not_supported", "Request objects are not supported.")
            }
            () if !has("response_type") => invalid("response_type is missing."),
            () if self.get("response_type") != "code" => {
                ("unsupported_response_type", "The only response_type is code.")
            }
            () if !matches!(self.get("response_mode"), "" | "query") => {
                invalid("The only response_mode is query.")
            }
            () if self.query().len() > MAX_QUERY_LEN - 100 => {
                invalid("The request is longer than 3,900 bytes.")
            }
            () if Scopes::asked(self.get("scope")).is_none() => {
                ("invalid_scope", "None of these scopes is known.")
            }
            () if self.prompts("none") && self.get("prompt") != "none" => {
                invalid("prompt=none goes with no other value.")
            }
            () if has("max_age") && self.get("max_age").parse::<u64>().is_err() => {
                invalid("max_age is no number of seconds.")
            }
            () if has("id_token_hint") && self.hint(app).is_none() => {
                invalid("id_token_hint is no ID token of this client.")
            }
            () if !has("code_challenge")
                && !has("code_challenge_method")
                && !self.site().oidc.public =>
            {
                return None;
            }
            () if self.get("code_challenge_method") != "S256" => {
                invalid("Use PKCE with code_challenge_method=S256.")
            }
            () if challenge.len() != 43
                || !challenge.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b)) =>
            {
                invalid("code_challenge is no S256 challenge.")
            }
            () => return None,
        })
    }

    /// The first of the `acr_values` that the session meets.
    fn acr_met_by(&self, session: &Session) -> Option<&str> {
        let met = amr(&session.methods);
        self.get("acr_values").split(' ').find(|value| met.contains(value))
    }

    /// Any listed value will do, and `mfa` is the only one that a user can be led to meet.
    fn needs_second_step(&self, session: &Session) -> bool {
        self.get("acr_values").split(' ').any(|value| value == "mfa")
            && self.acr_met_by(session).is_none()
    }

    /// How old a sign-in the app's own parameters accept.
    fn max_age(&self) -> Option<Duration> {
        if self.prompts("login") {
            return Some(Duration::ZERO);
        }
        self.get("max_age").parse().ok().map(Duration::from_secs)
    }

    fn demand(&self) -> Option<Demand> {
        Demand::read(&self.parameters)
    }

    /// `grace` allows for the time that the user took over the consent page.
    fn is_fresh(&self, app: &App, session: &Session, grace: Duration) -> bool {
        let age = session.confirmed_at().map(|time| app.now().since(time));
        let is_within =
            |max_age: Duration| age.is_some_and(|age| age < max_age.saturating_add(grace));
        !self.prompts("login")
            && self.max_age().is_none_or(is_within)
            && self.demand().is_none_or(|demand| demand.is_met_by(session))
    }

    /// `session` is the one that was not fresh enough, if any.
    fn sign_in(&self, app: &App, session: Option<&Session>) -> Step {
        if self.prompts("none") {
            return self.refuse(app, "login_required", "The user must sign in.");
        }
        if self.demand().zip(session).is_some_and(|(demand, session)| demand.has_failed(session)) {
            let why = "The user's outside provider did not confirm a fresh sign-in.";
            return self.refuse(app, "login_required", why);
        }
        let again = session.is_some();
        let mut parameters = self.parameters.clone();
        if let Some(max_age) = self.max_age().or(self.demand().map(|demand| demand.max_age)) {
            Demand { since: app.now(), max_age, is_again: again }.write(&mut parameters);
        }
        Step::SignIn {
            again,
            then: redirect_uri::with_query(
                "/oauth/authorize",
                parameters.iter().map(|(name, value)| (&**name, &**value)),
            ),
        }
    }
}

/// `consented` is true once the user has pressed the button.
pub async fn next(
    app: &App,
    request: &Request,
    actor: Option<&Actor>,
    consented: bool,
) -> Result<Step> {
    if let Some((code, description)) = request.fault(app) {
        // RFC 9700: a mere link must not bounce a visitor to whatever a member has registered.
        if actor.is_none() && !request.site().oidc.trusted && !request.prompts("none") {
            return Err(Error::Misdirected(message!(
                "The app's request is faulty ({code}): {description}",
                code,
                description
            )));
        }
        return Ok(request.refuse(app, code, description));
    }
    let site = request.site();
    let Some(actor) = actor else { return Ok(request.sign_in(app, None)) };
    if request.hint(app).is_some_and(|hint| !actor.user.has_id(&hint.sub)) {
        return Ok(request.refuse(app, "login_required", "Another user is signed in."));
    }
    let grace = if consented { 10 * MINUTE } else { Duration::ZERO };
    if !request.is_fresh(app, &actor.session, grace) {
        return Ok(request.sign_in(app, Some(&actor.session)));
    }
    let (uri, scopes) = (request.get("redirect_uri"), &request.scopes);
    let (place, consent) = (redirect_uri::place(uri), consents::find(app, actor, site).await?);
    let is_agreed = consent.as_ref().is_some_and(|consent| consent.is_agreed(&place, scopes));
    // RFC 8252: any program on a device can pose as an app that has no secret and no HTTPS address.
    let is_sure = !site.oidc.public || uri.starts_with("https://");
    let is_welcome = site.oidc.trusted || (is_agreed && is_sure);
    // First, so that an app learns nothing of a stranger's roles.
    if request.prompts("none") && !is_welcome {
        return Ok(request.refuse(app, "consent_required", "The user must consent."));
    }
    let role_index = role_index::current(app).await?;
    if !may_enter(app, &role_index, site, &actor.user, Strength::TwoSteps) {
        if !request.prompts("none") {
            refuse_if_lapsed(app, &role_index, site, &actor.user)?;
        }
        audit::own(app, actor, Action::ConsentRoleMissing, &site.host).await;
        if !is_welcome {
            return Err(Error::forbidden(message!(
                "You lack the role that {host} requires.",
                host = site.host
            )));
        }
        return Ok(request.refuse(
            app,
            "access_denied",
            "The user lacks the role that this app requires.",
        ));
    }
    let wants_strong = request.needs_second_step(&actor.session);
    if !actor.session.is_strong()
        && (wants_strong || !may_enter(app, &role_index, site, &actor.user, Strength::OneStep))
    {
        return Ok(if request.prompts("none") {
            request.refuse(app, "interaction_required", "The user must set up a second step.")
        } else {
            Step::Strengthen
        });
    }
    let must_ask = request.prompts("consent") || request.prompts("select_account");
    if !consented && (must_ask || !is_welcome) {
        return Ok(Step::Consent);
    }
    if (consented && !is_agreed) || consent.is_none_or(|consent| !consent.scopes.covers(scopes)) {
        consents::give(app, actor, site, consented.then_some(&place), scopes).await?;
    }
    let (secret, [redirect_uri, challenge, nonce]) = (
        secret::generate(),
        ["redirect_uri", "code_challenge", "nonce"].map(|name| request.get(name).to_owned()),
    );
    let code = Some(Code { hash: secret::hash(&secret), redirect_uri, challenge, nonce });
    let authorization = Authorization {
        code,
        ignored_scopes: Scopes::ignored(request.get("scope")),
        acr: request.acr_met_by(&actor.session).map(str::to_owned),
        ..draft(app, actor, site, &request.scopes)
    };
    keep(app, &authorization).await?;
    audit::own(app, actor, Action::LoginToSite, &site.host).await;
    Ok(Step::Admit(request.answer(app, &[("code", &format!("{}.{secret}", authorization.id))])))
}
