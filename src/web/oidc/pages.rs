//! Where an app sends its user: authorization, the device page and logout.

use askama::Template;

use crate::model::message::message;
use crate::model::oidc::{Scopes, redirect_uri};
use crate::model::sites::{Site, destination};
use crate::model::users::User;
use crate::service::oidc::authorize::{self, Request, Step};
use crate::service::oidc::{consents, device, end_session};
use crate::service::sessions::browser;
use crate::service::sites::owners;
use crate::service::{Actor, Error};
use crate::web::Reply;
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page, redirect};
use crate::web::base::request::{SignedIn, Visit};

#[derive(Template)]
#[template(path = "oidc/consent.html")]
struct ConsentPage<'a> {
    page: Page<'a>,
    ask: Ask<'a>,
    action: String,
    place: String,
    again: String,
}

#[derive(Template)]
#[template(path = "oidc/device.html")]
struct DevicePage<'a> {
    page: Page<'a>,
    ask: Option<Ask<'a>>,
    address: &'a str,
    approved: Option<bool>,
}

#[derive(Template)]
#[template(path = "oidc/logout.html")]
struct LogoutPage<'a> {
    page: Page<'a>,
    query: &'a str,
    is_faulty: bool,
}

/// What a user is shown before they let an app in.
struct Ask<'a> {
    site: &'a Site,
    scopes: &'a Scopes,
    user: &'a User,
    run_by: String,
}

impl<'a> Ask<'a> {
    async fn new(
        visit: &Visit,
        actor: &'a Actor,
        site: &'a Site,
        scopes: &'a Scopes,
    ) -> Result<Self, Error> {
        Ok(Self {
            site,
            scopes,
            user: &actor.user,
            run_by: owners::run_by(visit.app(), site).await?,
        })
    }
}

/// A POST from another site comes without our cookies. The GET that it is turned into has them.
pub async fn turn_into_get(visit: Visit, form: Form) -> Reply {
    let fields = refuse_repeats(form)?.into_fields();
    Ok(redirect(redirect_uri::with_query(
        visit.request.path(),
        fields.iter().map(|(name, value)| (&**name, &**value)),
    )))
}

fn refuse_repeats(form: Form) -> Result<Form, Error> {
    if form.has_repeats {
        Err(Error::Misdirected(message!("The app's request repeats a parameter. Tell its owner.")))
    } else {
        Ok(form)
    }
}

async fn open(visit: &Visit) -> Result<Request, Error> {
    authorize::open(visit.app(), refuse_repeats(visit.query())?.into_fields()).await
}

pub async fn authorize(visit: Visit) -> Reply {
    let (request, actor) = (open(&visit).await?, visit.try_actor().await?);
    let step = authorize::next(visit.app(), &request, actor.as_ref(), false).await?;
    take(&visit, &request, actor.as_ref(), step).await
}

pub async fn consent(visit: Visit, form: Form) -> Reply {
    let (request, actor) = (open(&visit).await?, visit.try_actor().await?);
    // Another tab may have signed in as someone else since the page was shown.
    let is_same_user = actor
        .as_ref()
        .is_some_and(|actor| !form.has("user") || form.is("user", actor.user.id.as_str()));
    let step = if form.has("deny") {
        request.refuse(visit.app(), "access_denied", "The user refused.")
    } else {
        authorize::next(visit.app(), &request, actor.as_ref(), is_same_user).await?
    };
    take(&visit, &request, actor.as_ref(), step).await
}

async fn take(visit: &Visit, request: &Request, actor: Option<&Actor>, step: Step) -> Reply {
    match step {
        Step::Admit(uri) => {
            let app = visit.app();
            let cookie = browser::cookie(app, &actor.ok_or(Error::SIGNED_OUT)?.session);
            cookies::set(visit, cookies::Name::BrowserId, &cookie, Some(browser::memory(app)));
            Ok(redirect(uri))
        }
        Step::Refuse(uri) => Ok(redirect(uri)),
        Step::SignIn { again: true, then } => {
            Ok(redirect(destination::link("/login/again", &then)))
        }
        Step::SignIn { then, .. } => Ok(redirect(redirect_uri::with_query(
            "/login",
            [("email", request.get("login_hint")), ("serviceURL", &then)],
        ))),
        Step::Strengthen => Ok(redirect(destination::link(
            "/login/step-up",
            &format!("/oauth/authorize{}", request.query()),
        ))),
        Step::Consent => {
            let ask =
                Ask::new(visit, actor.ok_or(Error::SIGNED_OUT)?, request.site(), &request.scopes)
                    .await?;
            let (action, again) = (
                format!("/oauth/consent{}", request.query()),
                format!("/oauth/authorize{}", request.query()),
            );
            visit.show(&Form::default(), |page| ConsentPage {
                page,
                ask,
                action,
                again,
                place: redirect_uri::place(request.get("redirect_uri")),
            })
        }
    }
}

pub async fn withdraw(visit: SignedIn, form: Form) -> Reply {
    consents::withdraw(visit.app(), &visit.actor, &form.get("client").into()).await?;
    visit.done(Note::Removed, "/account")
}

/// Only a POST with an answer decides anything.
pub async fn device(visit: SignedIn, form: Form) -> Reply {
    let (app, actor, plain) = (visit.app(), &visit.actor, Visit::of(&visit.request)?);
    actor.require_recent(app)?;
    let blank = |form: &Form, approved| {
        plain.show(form, |page| DevicePage { page, ask: None, address: "", approved })
    };
    if form.get("user_code").is_empty() {
        return blank(&form, None);
    }
    let waiting = match device::find(app, actor, form.get("user_code")).await {
        Ok(waiting) => waiting,
        Err(error) => return blank(&form.rejected(error)?, None),
    };
    if form.has("approve") && !visit.request.method().is_safe() {
        device::answer(app, actor, &waiting, form.is_on("approve")).await?;
        return blank(&form, Some(form.is_on("approve")));
    }
    let ask = Some(Ask::new(&visit, actor, &waiting.entry.site, &waiting.device.scopes).await?);
    plain.show(&form, |page| DevicePage {
        page,
        ask,
        address: &waiting.device.address,
        approved: None,
    })
}

pub async fn ask_logout(visit: Visit) -> Reply {
    let request = open_logout(&visit).await?;
    if !request.needs_confirmation() {
        return log_out(&visit, request).await;
    }
    visit.show(&Form::default(), |page| LogoutPage {
        page,
        query: visit.request.query_string(),
        is_faulty: request.is_faulty,
    })
}

pub async fn confirm_logout(visit: Visit) -> Reply {
    log_out(&visit, open_logout(&visit).await?).await
}

async fn open_logout(visit: &Visit) -> Result<end_session::Request, Error> {
    let parameters = visit.query();
    let presented = cookies::presented(visit);
    end_session::open(visit.app(), &presented, &visit.source(), |name| parameters.get(name)).await
}

async fn log_out(visit: &Visit, request: end_session::Request) -> Reply {
    let presented = cookies::presented(visit);
    end_session::carry_out(visit.app(), &request, &presented, &visit.source()).await?;
    cookies::sign_out(visit);
    request.return_to.map_or_else(|| visit.done(Note::SignedOut, "/login"), |uri| Ok(redirect(uri)))
}
