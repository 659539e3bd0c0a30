//! The sign-in page, signing in by password, and where a user is sent once they are in.

use actix_web::http::StatusCode;
use askama::Template;

use super::joining::link::{self, LeaveLinkQuery};
use super::joining::waiting;
use super::last_sign_in::{self, Lead};
use super::password_reset::ForgotForm;
use super::{invitation, mailed_code, registration};
use crate::model::message::{Message, message};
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
use crate::service::sign_in::joining::link::Offer as LinkOffer;
use crate::service::sign_in::second_step;
use crate::service::{Error, sites};
use crate::web::Reply;
use crate::web::account::ways_in;
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::page::{Page, redirect};
use crate::web::base::request::{SignedIn, Visit};
use crate::web::base::shared_forms::{DestinationForm, EmailForm, PasswordForm};
use crate::web::base::typed_form::typed_form;
use crate::web::sessions::logout::LogoutForm;

const SESSION_ENDED: Message = message!("Your session has ended. Sign in again to continue.");

const CODE_IS_GONE: Message =
    message!("That code has expired, was used, or is for another browser. Ask for a new one.");

/// Pages that a user must be able to reach before they have set up a second step.
const SECOND_STEP_SETUP: [&str; 3] = ["/login/step-up", "/account/second-step", "/account/totp"];

typed_form! {
    /// What the sign-in pages send besides the address and the password. Their buttons post it to
    /// the routes for a mailed code, a provider and a passkey too.
    pub struct LoginForm {
        remember as "rememberme": bool,
        /// It is `BY_MAIL` if the user pressed the button for a mailed code.
        by: String,
        /// Whether a signed-in user is confirming who they are, before a sensitive change.
        again: bool,
    }
}

impl LoginForm {
    const BY_MAIL: &str = "mail";
}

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
    cause: Option<Message>,
    /// Whether the form can post to the page's own address, which keeps a `#fragment` in it.
    is_at_home: bool,
    /// What the join link gives that the visitor is on the way to.
    link_offer: Option<LinkOffer>,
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

pub async fn show(visit: Visit, mut form: Form) -> Reply {
    let app = visit.app();
    complete_service_url(&visit, &mut form);
    let destination = sites::destination(app, form.service_url()).await?;

    let presented = cookies::presented(&visit);
    if let Some(login) = sessions::own(app, &presented).await? {
        // Make a new token, since the site may have sent the user here for a role they were just
        // given.
        let token = tokens::resume(app, &login, &presented).await?;
        cookies::set_token(&visit, &token);
        return go_on(&visit, &login, destination).await;
    }

    if destination.as_str() != app.settings.home.url("/") {
        sites::refresh_names(app).await;
    }

    // Without our own cookie, another site may have planted this `rememberme`. So ask.
    if let Some(login) = sessions::shared(app, &presented).await?
        && login.token_expires().is_none()
    {
        return visit.show(&form, |page| ContinuePage { page, user: login.user });
    }

    let has_ended = last_sign_in::has_ended(&visit).await?;
    let cause = has_ended.then_some(SESSION_ENDED);
    last_sign_in::fill_in_address(&visit, &mut form);
    let link_offer = link::resume(&visit, &mut form).await?;
    first_step(&visit, &form, cause, link_offer)
}

/// A site that was written for CASI may send only a path as its `serviceURL`. This adds the site
/// that linked here, or drops the path if it leads nowhere.
fn complete_service_url(visit: &Visit, form: &mut Form) {
    let path = form.service_url().split('?').next().unwrap_or_default();
    let is_ours = visit.request.resource_map().has_resource(path);
    let whose = if is_ours { casi::Path::Ours } else { casi::Path::Unknown };

    let is_casi_route = visit.request.path() == "/user/login";
    let referer = if is_casi_route { visit.header("referer").unwrap_or_default() } else { "" };

    let completed = casi::complete_service_url(visit.app(), form.service_url(), referer, whose);
    if let Some(completed) = completed {
        form.set(DestinationForm::service_url, &completed);
    }
}

pub async fn submit(visit: Visit, form: Form) -> Reply {
    let EmailForm { email } = form.read();
    let PasswordForm { password } = form.read();
    let LoginForm { remember, by, .. } = form.read();
    sites::destination(visit.app(), form.service_url()).await?;

    let wants_code = by == LoginForm::BY_MAIL && !visit.wants_json();
    if password.is_empty() && !visit.wants_json() {
        if wants_code {
            return mailed_code::send_code(visit, form).await;
        }
        return ask_for_proof(&visit, form).await;
    }

    let browser = cookies::browser(&visit);
    let attempt = Attempt {
        email: &email,
        password: &password,
        remember: remember.into(),
        browser: browser.as_deref(),
        service_url: form.service_url(),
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

/// Shows the ways in which the visitor can prove the address that they typed. If the address is
/// malformed, shows the sign-in page again.
pub async fn ask_for_proof(visit: &Visit, form: Form) -> Reply {
    let EmailForm { email } = form.read();
    let LoginForm { again, .. } = form.read();

    let actor = if again { visit.try_actor().await? } else { None };
    let has_address = |user: &User| user.emails.iter().any(|own| own.as_str() == email);
    let owner = actor.map(|actor| actor.user).filter(has_address);

    let mut offer = match choices::offer(visit.app(), &email, owner.as_ref()).await {
        Ok(offer) => offer,
        Err(error) => return show_first_step(visit, &form.rejected(error)?),
    };
    if let Some(owner) = &owner
        && Demand::behind(visit.app(), form.service_url()).is_some()
    {
        choices::offer_fresh_only(&mut offer, owner);
    }
    visit.show(&form, |page| ProvePage { page, offer })
}

/// Asks a user whose last sign-in is not recent to sign in again, before a sensitive change.
pub async fn again(visit: SignedIn, mut form: Form) -> Reply {
    let email = visit.actor.user.email().map_or("", |email| email.as_str());
    let is_remembered = visit.actor.session.is_remembered();
    form.set(EmailForm::email, email);
    form.set(LoginForm::remember, &is_remembered.to_string());
    form.set(LoginForm::again, "true");

    ask_for_proof(&visit.without_navigation()?, form).await
}

/// Gives the browser its new session and sends it on, or sends it to what must come first.
pub async fn enter(visit: &Visit, entrance: &Entrance, service_url: &str) -> Reply {
    match entrance {
        Entrance::In(credentials) => {
            cookies::sign_in(visit, credentials);
            let Login { user, session, .. } = &credentials.login;
            last_sign_in::signed_in(visit, session);
            let settings = &visit.app().settings;
            if user.invited
                && let Some(note) =
                    invitation::first_note(settings, &credentials.login, service_url)
            {
                visit.note(note);
            }

            let joined = link::use_at_sign_in(visit, &credentials.login, service_url).await?;
            if let Some((login, onward)) = joined {
                return go_on(visit, &login, sites::destination(visit.app(), &onward).await?).await;
            }
            let target = sites::destination(visit.app(), service_url).await?;
            go_on(visit, &credentials.login, target).await
        }
        Entrance::SecondStep(secret) => {
            cookies::set(visit, cookies::Name::Pending, secret, Some(HOUR));
            Ok(redirect(destination::link("/login/second-step", service_url)))
        }
        Entrance::Rules(secret) => {
            cookies::set(visit, cookies::Name::Pending, secret, Some(HOUR));
            Ok(redirect(destination::link("/login/rules", service_url)))
        }
        Entrance::Waiting(email) => waiting::lead_there(visit, email),
    }
}

/// Sends a signed-in user to `target`, unless they have a second step to set up or roles to renew.
async fn go_on(visit: &Visit, login: &Login, target: url::Url) -> Reply {
    let app = visit.app();
    let is_ours = target.origin() == app.settings.home.public_url.origin();

    let is_setting_up = is_ours && SECOND_STEP_SETUP.contains(&target.path());
    let host = target.host_str().unwrap_or_default();
    if !is_setting_up && second_step::is_expected(app, login, host).await? {
        return Ok(redirect(destination::link("/account/second-step", target.as_str())));
    }

    // Noted here, since the offer below can be skipped by a link straight to the site.
    sites::last_sign_in::note_at(app, &target).await;

    // Our other pages offer to renew roles only when they need one. Otherwise a user could not
    // reach the page where an outside account is unlinked.
    let is_for_a_site = !is_ours || target.path() == "/oauth/authorize";
    let offers_renewal = is_for_a_site || matches!(target.path(), "/" | "/account");
    if offers_renewal && lapsed::of(app, &login.user).await?.is_some() {
        return Ok(redirect(destination::link(lapsed::OFFER_PATH, target.as_str())));
    }

    Ok(redirect(target))
}

/// A site sends a user here if their token lacks a second step.
pub async fn step_up(visit: SignedIn, form: Form) -> Reply {
    let next = if visit.actor.session.is_strong() { "/login" } else { "/account/second-step" };
    // Renew the token, so that /login need not ask "Continue as …?".
    ways_in::renew_token(&visit).await?;
    Ok(redirect(destination::link(next, form.service_url())))
}

pub fn show_first_step(visit: &Visit, form: &Form) -> Reply {
    first_step(visit, form, None, None)
}

/// Shows the sign-in page in place of the page for a code that is no longer there.
pub fn after_lost_code(visit: &Visit, mut form: Form) -> Reply {
    last_sign_in::fill_in_address(visit, &mut form);
    let mut response = first_step(visit, &form, Some(CODE_IS_GONE), None)?;
    *response.status_mut() = StatusCode::GONE;
    Ok(response)
}

pub(super) fn first_step(
    visit: &Visit,
    form: &Form,
    cause: Option<Message>,
    link_offer: Option<LinkOffer>,
) -> Reply {
    let is_at_home = visit.request.method().is_safe()
        && matches!(visit.request.path(), "/login" | "/user/login");
    let last = last_sign_in::lead(visit);
    visit.show(form, |page| LoginPage { page, last, cause, is_at_home, link_offer })
}

/// Answers the button "Continue as …".
pub async fn resume(visit: Visit, form: Form) -> Reply {
    let destination = sites::destination(visit.app(), form.service_url()).await?;
    ways_in::renew_token(&visit).await?;

    let presented = cookies::presented(&visit);
    let Some(login) = sessions::shared(visit.app(), &presented).await? else {
        return Err(Error::SIGNED_OUT.into());
    };
    go_on(&visit, &login, destination).await
}
