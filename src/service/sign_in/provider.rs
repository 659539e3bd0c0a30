//! Signing in, and linking, through an outside provider.

use std::time::Duration;

use url::Url;

use super::joining::{self, waiting};
use super::{Caller, Next, adding, by_address, mailed_code};
use crate::crypto::secret;
use crate::model::admin::settings::choices::HIDDEN;
use crate::model::base::one_time_secret::{Intent, OneTimeSecret, Purpose};
use crate::model::email::Email;
use crate::model::id::SessionId;
use crate::model::message::message;
use crate::model::sessions::{AuthTime, Method, Proof, SessionLength};
use crate::model::sign_in::provider::{ProvenAccount, ProviderSettings};
use crate::model::sites::destination;
use crate::model::sites::role::Power;
use crate::model::users::User;
use crate::model::users::event::{Author, Change, Quiet};
use crate::providers::{Call, Identified, http};
use crate::service::base::one_time_secrets;
use crate::service::base::throttle::{self, Limit};

use crate::service::{Actor, App, Error, Result, Source, users};

const LIFETIME: Duration = Duration::from_secs(15 * 60);

const VISITS_PER_SOURCE: u32 = 3000;

/// A browser that is about to be sent to a provider.
pub struct Departure<'a> {
    pub provider: &'a str,
    pub service_url: &'a str,
    pub browser: &'a str,
    pub source: &'a Source,
    /// How old the user's sign-in at the provider may be, if that matters.
    pub max_age: Option<Duration>,
}

pub async fn begin_sign_in(
    app: &App,
    remember: SessionLength,
    departure: Departure<'_>,
) -> Result<Url> {
    begin(app, Intent::SignIn { remember, proven: None }, departure).await
}

pub async fn begin_link(app: &App, actor: &Actor, departure: Departure<'_>) -> Result<Url> {
    actor.require_recent(app)?;
    begin(app, Intent::Add { session_id: actor.session.id.clone() }, departure).await
}

/// Sends an admin to try a provider, which may still be turned off.
pub async fn begin_test(app: &App, actor: &Actor, departure: Departure<'_>) -> Result<Url> {
    actor.require(Power::Admin)?;
    begin(app, Intent::Test { session_id: actor.session.id.clone() }, departure).await
}

/// Only a test may go to a provider that is turned off.
fn provider_for<'a>(app: &'a App, name: &str, intent: &Intent) -> Result<&'a ProviderSettings> {
    let settings = &app.settings;
    let is_test = matches!(intent, Intent::Test { .. });
    let turned_off = || settings.providers_off.iter().find(|off| is_test && off.name == name);
    settings.provider(name).or_else(turned_off).ok_or(Error::NotFound)
}

pub(in crate::service) async fn begin(
    app: &App,
    intent: Intent,
    departure: Departure<'_>,
) -> Result<Url> {
    let Departure { provider, service_url, browser, source, max_age } = departure;
    let settings = provider_for(app, provider, &intent)?;
    let is_test = matches!(intent, Intent::Test { .. });
    Limit::new("visits", &throttle::network(source), VISITS_PER_SOURCE, LIFETIME)
        .spend(app)
        .await?;
    let back = step_before(&intent, service_url);
    let purpose =
        Purpose::Visit { provider: provider.to_owned(), browser: secret::hash(browser), intent };
    let state = one_time_secrets::issue(app, purpose, None, service_url, LIFETIME).await?;
    match call(app, settings, &state).authorize_url(max_age).await {
        Ok(url) => Ok(url),
        Err(cause) if is_test => Err(Error::refused(message!(
            "{provider} cannot be reached: {cause}. Check its address.",
            provider = settings.label,
            cause = for_admin(settings, &cause)
        ))),
        Err(cause) => Err(failure(settings, &cause, back)),
    }
}

fn call<'a>(app: &'a App, settings: &'a ProviderSettings, state: &'a str) -> Call<'a> {
    Call {
        providers: &app.providers,
        settings,
        redirect_url: app.settings.callback_url(&settings.name),
        state,
        verifier: app.keys.sealer.derive("pkce", state),
        nonce: app.keys.sealer.derive("nonce", state),
        now: app.now(),
    }
}

/// Returns the path where the user can try again.
fn step_before(intent: &Intent, service_url: &str) -> String {
    match intent {
        Intent::SignIn { .. } => destination::link("/login", service_url),
        Intent::Add { .. } => destination::link("/account/sign-in", service_url),
        Intent::Test { .. } => "/admin/settings/providers".into(),
        Intent::Discord { .. } => "/discord".into(),
        Intent::StepUp { .. } => "/authorise/uclapi".into(),
    }
}

pub(super) fn failure(settings: &ProviderSettings, cause: &anyhow::Error, back: String) -> Error {
    tracing::warn!(provider = settings.name, cause = ?format!("{cause:#}"), "an outside sign-in failed");
    let provider = &settings.label;
    let message = if http::is_timeout(cause) {
        message!("{provider} did not answer in time. Nothing was changed.", provider)
    } else {
        message!("{provider} did not confirm who you are. Nothing was changed.", provider)
    };
    Error::Provider { message, declined: false, back }
}

/// Returns a failure's whole cause, without the secret in case the provider quoted it.
fn for_admin(settings: &ProviderSettings, cause: &anyhow::Error) -> String {
    format!("{cause:#}").replace(&settings.client_secret, HIDDEN)
}

/// What the provider sent the browser back with.
pub struct Callback<'a> {
    pub provider: &'a str,
    pub state: &'a str,
    pub code: &'a str,
    pub error: &'a str,
}

pub async fn finish(app: &App, callback: Callback<'_>, caller: &Caller<'_>) -> Result<Outcome> {
    let (one_time, intent) = match redeem(app, &callback, caller).await {
        Err(Error::DeadLink) if app.settings.provider(callback.provider).is_none() => {
            return Err(Error::NotFound);
        }
        Err(Error::DeadLink) => return Ok(Outcome::Expired),
        other => other?,
    };
    let settings = provider_for(app, callback.provider, &intent)?;
    if let Intent::Test { session_id } = &intent {
        caller.in_session(session_id)?.require(Power::Admin)?;
        return Ok(Outcome::Tested(finish_test(app, settings, &callback).await));
    }

    let service_url = one_time.service_url;
    let back = step_before(&intent, &service_url);
    if callback.code.is_empty() {
        let error = format!("{:.200}", callback.error);
        tracing::info!(provider = settings.name, ?error, "an outside sign-in was declined");
        let message = message!(
            "The sign-in with {provider} was cancelled or refused. Nothing was changed.",
            provider = settings.label,
        );
        return Err(Error::Provider { message, declined: true, back });
    }
    let identified = call(app, settings, callback.state).identify(callback.code).await;
    let Identified { proven, access_token, auth_time } =
        identified.map_err(|cause| failure(settings, &cause, back))?;
    let next = match intent {
        Intent::SignIn { remember, .. } => {
            let proof = Proof {
                auth_time: auth_time.map_or(AuthTime::Unconfirmed(app.now()), AuthTime::Confirmed),
                ..Proof::by(Method::Provider(proven.account.provider.clone()), remember)
            };
            sign_in(app, proven, proof, &service_url, caller).await?
        }
        Intent::Add { session_id } => {
            adding::add_outside_account(app, caller.in_session(&session_id)?, &proven).await?
        }
        Intent::Test { .. } => return Err(Error::DeadLink),
        Intent::Discord { id } => {
            return Ok(Outcome::ForDiscord(DiscordStep { proven, first: id }));
        }
        Intent::StepUp { session_id } => {
            return Ok(Outcome::ForMiniProgram(StepUpProof { proven, session_id, access_token }));
        }
    };
    Ok(Outcome::Continue { next, service_url })
}

async fn finish_test(app: &App, settings: &ProviderSettings, callback: &Callback<'_>) -> Tested {
    if callback.code.is_empty() {
        return Tested::Declined(format!("{:.400}", callback.error.trim()));
    }
    match call(app, settings, callback.state).identify(callback.code).await {
        Ok(identified) => Tested::Works(Box::new(identified.proven)),
        Err(cause) => Tested::Failed(for_admin(settings, &cause)),
    }
}

async fn redeem(
    app: &App,
    callback: &Callback<'_>,
    caller: &Caller<'_>,
) -> Result<(OneTimeSecret, Intent)> {
    let (one_time, _) = one_time_secrets::peek(app, callback.state).await?;
    match one_time.purpose.clone() {
        Purpose::Visit { provider, browser, intent }
            if provider == callback.provider
                && one_time_secrets::is_same_browser(caller.browser, &browser) =>
        {
            one_time_secrets::spend(app, &one_time).await?;
            Ok((one_time, intent))
        }
        _ => Err(Error::DeadLink),
    }
}

async fn sign_in(
    app: &App,
    proven: ProvenAccount,
    proof: Proof,
    service_url: &str,
    caller: &Caller<'_>,
) -> Result<Next> {
    let source = caller.source;
    let browser = caller.browser.unwrap_or_default();
    let remember = proof.remember;

    if let Some(user) = users::by_outside_account(app, &proven).await? {
        let user = note_providers_word(app, &user, &proven).await?;
        if user.email().is_none() && !user.disabled {
            return ask_address(app, proven, remember, service_url, browser).await;
        }
        return by_address::sign_in(app, &user, proof, source).await;
    }
    if let Some(newcomer) = waiting::by_outside_account(app, &proven).await? {
        let mut applicant = newcomer.returning();
        applicant.draft.link(&proven.account);
        let entrance = joining::enter(app, applicant, proof, service_url, source).await?;
        return Ok(Next::SignedIn { entrance, is_new: true });
    }
    let Some(email) = proven.account.email.clone() else {
        return ask_address(app, proven, remember, service_url, browser).await;
    };
    if may_enter_by_address(app, &proven, &email, service_url).await? {
        return by_address::with_address(app, &email, Some(&proven), proof, service_url, source)
            .await;
    }
    if joining::why_refused(app, &email, service_url).await?.is_some() {
        return ask_address(app, proven, remember, service_url, browser).await;
    }
    let intent = Intent::SignIn { remember, proven: Some(Box::new(proven)) };
    let request = mailed_code::Request { email: email.as_str(), service_url, browser, source };
    let challenge = mailed_code::send(app, intent, None, request, LIFETIME).await?;
    Ok(Next::AskCode(Box::new(challenge)))
}

/// Stores what the provider has just said about an account that is linked already.
async fn note_providers_word(app: &App, user: &User, proven: &ProvenAccount) -> Result<User> {
    let renew = |user: &mut User| {
        // It may have been unlinked a moment ago.
        if !user.has_outside_account(&proven.account.key()) {
            return Err(Error::DeadLink);
        }
        user.link(&proven.account);
        Ok(Change::Quiet(Quiet::ProviderHeard))
    };
    users::change(app, &user.id, &Author::server(), renew).await?.ok_or(Error::DeadLink)
}

/// Whether the provider's word for the address is enough, with no mailed code.
async fn may_enter_by_address(
    app: &App,
    proven: &ProvenAccount,
    email: &Email,
    service_url: &str,
) -> Result<bool> {
    if !proven.vouches_for_email {
        return Ok(false);
    }
    Ok(match users::by_email(app, email).await? {
        Some(owner) => !owner.unlinked.contains(&proven.account.key()),
        None => joining::why_refused(app, email, service_url).await?.is_none(),
    })
}

async fn ask_address(
    app: &App,
    proven: ProvenAccount,
    remember: SessionLength,
    service_url: &str,
    browser: &str,
) -> Result<Next> {
    let purpose =
        Purpose::Adopt { proven: Box::new(proven), browser: secret::hash(browser), remember };
    let secret = one_time_secrets::issue(app, purpose, None, service_url, LIFETIME).await?;
    Ok(Next::AskAddress(secret))
}

/// For a user who cannot read the mail at the address that the provider gave.
pub async fn change_address(
    app: &App,
    challenge: mailed_code::Challenge,
    browser: &str,
) -> Result<String> {
    let Intent::SignIn { remember, proven: Some(proven) } = challenge.intent else {
        return Err(Error::DeadLink);
    };
    one_time_secrets::spend(app, &challenge.one_time).await?;
    // The new page ends when the old one would have, so that a proof cannot be kept alive for ever.
    let purpose = Purpose::Adopt { proven, browser: secret::hash(browser), remember };
    let time_left = challenge.one_time.expires_at.since(app.now());
    one_time_secrets::issue(app, purpose, None, &challenge.one_time.service_url, time_left).await
}

/// A proved outside account that has no user until its owner proves an address.
pub struct AccountWithoutAddress {
    pub proven: Box<ProvenAccount>,
    remember: SessionLength,
    one_time: OneTimeSecret,
}

pub async fn open_address_form(
    app: &App,
    secret: &str,
    caller_browser: Option<&str>,
) -> Result<AccountWithoutAddress> {
    let (one_time, _) = one_time_secrets::peek(app, secret).await?;
    match one_time.purpose.clone() {
        Purpose::Adopt { proven, browser, remember }
            if one_time_secrets::is_same_browser(caller_browser, &browser) =>
        {
            Ok(AccountWithoutAddress { proven, remember, one_time })
        }
        _ => Err(Error::DeadLink),
    }
}

pub async fn submit_address(
    app: &App,
    waiting: &AccountWithoutAddress,
    request: mailed_code::Request<'_>,
) -> Result<mailed_code::Challenge> {
    let intent =
        Intent::SignIn { remember: waiting.remember, proven: Some(waiting.proven.clone()) };
    let OneTimeSecret { service_url, expires_at, .. } = &waiting.one_time;
    let request = mailed_code::Request { service_url, ..request };
    let challenge =
        mailed_code::send(app, intent, None, request, expires_at.since(app.now())).await?;
    one_time_secrets::spend(app, &waiting.one_time).await?;
    Ok(challenge)
}

/// What a visit to a provider came to.
pub enum Outcome {
    Continue {
        next: Next,
        service_url: String,
    },
    /// The visit is unknown, too old, or another browser's. Answer with [`expired`].
    Expired,
    /// Pass it to `community::discord`.
    ForDiscord(DiscordStep),
    /// Pass it to `community::wechat`.
    ForMiniProgram(StepUpProof),
    Tested(Tested),
}

/// How an admin's test of a provider went.
pub enum Tested {
    Works(Box<ProvenAccount>),
    /// The provider sent the browser back with this error.
    Declined(String),
    /// Our own call to the provider failed, for this cause.
    Failed(String),
}

/// An account that was proved on the Discord page.
pub struct DiscordStep {
    pub(in crate::service) proven: ProvenAccount,
    /// In the second step, the id of the Discord account that the first one proved.
    pub(in crate::service) first: Option<String>,
}

/// An account that was proved for the user of a mini program's session.
pub struct StepUpProof {
    pub(in crate::service) proven: ProvenAccount,
    pub(in crate::service) session_id: SessionId,
    pub(in crate::service) access_token: String,
}

/// `back` is the path where the user can start again.
pub fn expired(back: &str) -> Error {
    let message = message!("This sign-in has expired, or was started in another browser.");
    Error::Provider { message, declined: true, back: back.to_owned() }
}
