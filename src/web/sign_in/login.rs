//! Signing in and out.

use actix_web::HttpResponse;
use actix_web::http::StatusCode;
use askama::Template;

use super::last_sign_in::{self, Lead};
use super::{mailed_code, registration};
use crate::model::sign_in::provider::ProviderSettings;
use crate::model::sites::destination;
use crate::model::time::HOUR;
use crate::model::users::User;
use crate::service::account::lapsed;
use crate::service::community::casi;
use crate::service::oidc::freshness::Demand;
use crate::service::sessions::{self, Login, tokens};
use crate::service::sign_in::by_password::{self, Attempt, SignIn};
use crate::service::sign_in::choices::{self, Offer};
use crate::service::sign_in::door::Entrance;
use crate::service::sign_in::second_step;
use crate::service::{Error, sites};
use crate::web::Reply;
use crate::web::account::ways_in;
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page, redirect};
use crate::web::base::request::{SignedIn, Visit};

const SESSION_ENDED: &str = "Your session has ended. Sign in again to continue.";

const CODE_IS_GONE: &str =
    "That code has expired, was used, or is for another browser. Ask for a new one.";

#[derive(Template)]
#[template(path = "sign_in/choose_method.html")]
struct ProvePage<'a> {
    page: Page<'a>,
    offer: Offer<'a>,
}

#[derive(Template)]
#[template(path = "sign_in/login.html")]
struct LoginPage<'a> {
    page: Page<'a>,
    /// The method that this browser used last.
    last: Option<Lead<'a>>,
    /// Why the user is here, if they would not expect to be.
    cause: Option<&'static str>,
    /// Whether the form can post to the page's own address, which keeps a `#fragment` in it.
    is_at_home: bool,
}

impl LoginPage<'_> {
    fn asks_for_password(&self) -> bool {
        let login = &self.page.settings.login;
        login.password && (!login.mail || matches!(self.last, Some(Lead::Password)))
    }

    fn last_provider(&self) -> Option<&ProviderSettings> {
        match self.last {
            Some(Lead::Provider(provider)) => Some(provider),
            _ => None,
        }
    }

    fn other_providers(&self) -> Vec<&ProviderSettings> {
        let last = self.last_provider().map(|provider| &provider.name);
        self.page.settings.providers.iter().filter(|other| Some(&other.name) != last).collect()
    }

    fn leads_with_passkey(&self) -> bool {
        matches!(self.last, Some(Lead::Passkey))
    }
}

#[derive(Template)]
#[template(path = "sign_in/continue.html")]
struct ContinuePage<'a> {
    page: Page<'a>,
    user: User,
}

pub async fn home() -> HttpResponse {
    redirect("/account")
}

pub async fn show(visit: Visit, mut form: Form) -> Reply {
    let is_ours = visit
        .request
        .resource_map()
        .has_resource(form.service_url().split('?').next().unwrap_or_default());
    let referer = visit
        .header("referer")
        .filter(|_| visit.request.path() == "/user/login")
        .unwrap_or_default();
    if let Some(completed) = casi::complete_service_url(
        visit.app(),
        form.service_url(),
        referer,
        if is_ours { casi::Path::Ours } else { casi::Path::Unknown },
    ) {
        form.set("serviceURL", &completed);
    }
    let (app, presented) = (visit.app(), cookies::presented(&visit));
    let destination = sites::destination(app, form.service_url()).await?;
    if let Some(login) = sessions::own(app, &presented).await? {
        // A new token, since the site may have sent the user here for a role they were just given.
        cookies::set_token(&visit, &tokens::resume(app, &login, &presented).await?);
        return go_on(&visit, &login, destination).await;
    }
    match sessions::shared(app, &presented).await? {
        // Without our own cookie, another site may have planted this `rememberme`. So ask.
        Some(login) if login.token_expires.is_none() => {
            visit.show(&form, |page| ContinuePage { page, user: login.user })
        }
        _ => {
            let has_ended = last_sign_in::has_ended(&visit).await?;
            last_sign_in::fill_in_address(&visit, &mut form);
            first_step(&visit, &form, has_ended.then_some(SESSION_ENDED))
        }
    }
}

pub async fn submit(visit: Visit, form: Form) -> Reply {
    sites::destination(visit.app(), form.service_url()).await?;
    let wants_code = form.is("by", "mail") && !visit.wants_json();
    if form.get("password").is_empty() && !visit.wants_json() {
        if wants_code {
            return mailed_code::send_code(visit, form).await;
        }
        return ask_for_proof(&visit, form).await;
    }
    let browser = cookies::browser(&visit);
    let attempt = Attempt {
        email: form.get("email"),
        password: form.get("password"),
        remember: form.is_on("rememberme").into(),
        browser: browser.as_deref(),
    };
    match by_password::sign_in(visit.app(), attempt, &visit.source()).await {
        Ok(SignIn::Done(entrance)) => enter(&visit, &entrance, form.service_url()).await,
        Ok(SignIn::Unverified(signup)) => registration::unverified(&visit, &form, &signup.email),
        // The browser filled in a password unseen, perhaps an old one or someone else's.
        Err(Error::Unauthenticated(_) | Error::Throttled(_) | Error::Busy) if wants_code => {
            mailed_code::send_code(visit, form).await
        }
        Err(error) => ask_for_proof(&visit, form.rejected(error)?).await,
    }
}

/// The second step, or the first again if the address is malformed.
pub async fn ask_for_proof(visit: &Visit, form: Form) -> Reply {
    let actor = if form.is_on("again") { visit.try_actor().await? } else { None };
    let owner = actor
        .map(|actor| actor.user)
        .filter(|user| user.emails.iter().any(|own| own.as_str() == form.get("email")));
    match choices::offer(visit.app(), form.get("email"), owner.as_ref()).await {
        Ok(mut offer) => {
            if let Some(owner) = &owner
                && Demand::behind(visit.app(), form.service_url()).is_some()
            {
                choices::offer_fresh_only(&mut offer, owner);
            }
            visit.show(&form, |page| ProvePage { page, offer })
        }
        Err(error) => show_first_step(visit, &form.rejected(error)?),
    }
}

/// Before a sensitive change, when the last sign-in is not recent.
pub async fn again(visit: SignedIn, mut form: Form) -> Reply {
    form.set("email", visit.actor.user.email().map_or("", |email| email.as_str()));
    form.set("rememberme", &visit.actor.session.is_remembered().to_string());
    form.set("again", "true");
    ask_for_proof(&Visit::of(&visit.request)?, form).await
}

/// Gives the browser its new session, and sends it on.
pub async fn enter(visit: &Visit, entrance: &Entrance, service_url: &str) -> Reply {
    match entrance {
        Entrance::In(credentials) => {
            cookies::sign_in(visit, credentials);
            let Login { user, session, .. } = &credentials.login;
            last_sign_in::signed_in(visit, session);
            // Someone who was invited gets no welcome page, where the others are offered a passkey.
            if user.invited && visit.app().settings.has_passkeys() {
                visit.note(Note::FirstSignIn);
            }
            go_on(visit, &credentials.login, sites::destination(visit.app(), service_url).await?)
                .await
        }
        Entrance::SecondStep(secret) => {
            cookies::set(visit, cookies::Name::Pending, secret, Some(HOUR));
            Ok(redirect(destination::link("/login/second-step", service_url)))
        }
    }
}

async fn go_on(visit: &Visit, login: &Login, target: url::Url) -> Reply {
    let is_ours = target.origin() == visit.app().settings.home.public_url.origin();
    let is_on_the_way = is_ours
        && ["/login/step-up", "/account/second-step", "/account/totp"].contains(&target.path());
    if !is_on_the_way
        && second_step::is_expected(visit.app(), login, target.host_str().unwrap_or_default())
            .await?
    {
        return Ok(redirect(destination::link("/account/second-step", target.as_str())));
    }
    // Lanyard's own pages ask only where they need a role, or the way to unlink would be barred.
    let is_for_a_site = !is_ours || target.path() == "/oauth/authorize";
    if (is_for_a_site || target.path() == "/account")
        && lapsed::of(visit.app(), &login.user).await?.is_some()
    {
        return Ok(redirect(destination::link(lapsed::OFFER_PATH, target.as_str())));
    }
    Ok(redirect(target))
}

/// Where a site sends a user whose token lacks a second step.
pub async fn step_up(visit: SignedIn, form: Form) -> Reply {
    let next = if visit.actor.session.is_strong() { "/login" } else { "/account/second-step" };
    // So that /login need not ask "Continue as …?".
    ways_in::renew_token(&visit).await?;
    Ok(redirect(destination::link(next, form.service_url())))
}

pub fn show_first_step(visit: &Visit, form: &Form) -> Reply {
    first_step(visit, form, None)
}

/// In place of the page for a code that is no longer there.
pub fn after_lost_code(visit: &Visit, mut form: Form) -> Reply {
    last_sign_in::fill_in_address(visit, &mut form);
    let mut response = first_step(visit, &form, Some(CODE_IS_GONE))?;
    *response.status_mut() = StatusCode::GONE;
    Ok(response)
}

fn first_step(visit: &Visit, form: &Form, cause: Option<&'static str>) -> Reply {
    let is_at_home = visit.request.method().is_safe()
        && matches!(visit.request.path(), "/login" | "/user/login");
    visit.show(form, |page| LoginPage { page, last: last_sign_in::lead(visit), cause, is_at_home })
}

pub async fn resume(visit: Visit, form: Form) -> Reply {
    let destination = sites::destination(visit.app(), form.service_url()).await?;
    ways_in::renew_token(&visit).await?;
    let login = sessions::shared(visit.app(), &cookies::presented(&visit)).await?;
    go_on(&visit, &login.ok_or(Error::SIGNED_OUT)?, destination).await
}
