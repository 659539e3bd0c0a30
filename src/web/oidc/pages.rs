//! The pages that a site sends its user to: authorization, connecting a device, and logout.

use askama::Template;

use crate::model::id::SiteId;
use crate::model::message::Message;
use crate::model::message::message;
use crate::model::oidc::{Scopes, redirect_uri};
use crate::model::sites::{Site, destination};
use crate::model::users::User;
use crate::service::oidc::authorize::ConsentButton;
use crate::service::oidc::authorize::{self, Request, Step};
use crate::service::oidc::device::Found;
use crate::service::oidc::{consents, device, end_session};
use crate::service::sessions::browser;
use crate::service::sites::owners;
use crate::service::{Actor, Error};
use crate::web::Reply;
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page, redirect};
use crate::web::base::request::{SignedIn, Visit};
use crate::web::base::shared_forms::{DestinationForm, EmailForm};
use crate::web::base::typed_form::typed_form;
use crate::web::club::access::need;
use crate::web::sessions::logout::LogoutForm;

#[derive(Template)]
#[template(path = "oidc/consent.html")]
struct ConsentPage<'a> {
    page: Page<'a>,
    ask: Ask<'a>,
    /// Where the form is posted.
    action: String,
    /// Where the user goes on to, as they would recognise it.
    place: String,
    /// The path that starts this request anew, for use with another account.
    again: String,
}

#[derive(Template)]
#[template(path = "oidc/device.html")]
struct DevicePage<'a> {
    page: Page<'a>,
    stage: DeviceStage<'a>,
}

enum DeviceStage<'a> {
    TypeCode,
    /// The address is the device's network address.
    Confirm {
        ask: Ask<'a>,
        address: &'a str,
    },
    Connected,
    Refused,
}

#[derive(Template)]
#[template(path = "oidc/logout.html")]
struct LogoutPage<'a> {
    page: Page<'a>,
    query: &'a str,
    is_faulty: bool,
}

/// What a user is shown before they let a site in.
struct Ask<'a> {
    site: &'a Site,
    scopes: &'a Scopes,
    user: &'a User,
    run_by: Message,
}

impl<'a> Ask<'a> {
    async fn new(
        visit: &Visit,
        actor: &'a Actor,
        site: &'a Site,
        scopes: &'a Scopes,
    ) -> Result<Self, Error> {
        let run_by = owners::run_by(visit.app(), site).await?;
        Ok(Self { site, scopes, user: &actor.user, run_by })
    }
}

/// A POST from another site comes without our cookies. The GET that it is turned into has them.
pub async fn turn_into_get(visit: Visit, form: Form) -> Reply {
    refuse_repeats(&form)?;
    let fields = form.into_fields();
    let parameters = fields.iter().map(|(name, value)| (name.as_str(), value.as_str()));
    Ok(redirect(redirect_uri::with_query(visit.request.path(), parameters)))
}

fn refuse_repeats(form: &Form) -> Result<(), Error> {
    if form.has_repeats {
        let problem = message!("The app's request repeats a parameter. Tell its owner.");
        return Err(Error::Misdirected(problem));
    }
    Ok(())
}

/// Reads the site's request from the query. The consent form is posted with the same query.
async fn open(visit: &Visit) -> Result<Request, Error> {
    let query = visit.query();
    refuse_repeats(&query)?;
    authorize::open(visit.app(), query.into_fields()).await
}

pub async fn authorize(visit: Visit) -> Reply {
    let request = open(&visit).await?;
    let actor = visit.try_actor().await?;

    let step =
        authorize::next(visit.app(), &request, actor.as_ref(), ConsentButton::NotPressed).await?;
    take_step(&visit, &request, actor.as_ref(), step).await
}

typed_form! {
    pub struct ConsentForm {
        /// The id of the user whom the page was shown to.
        user: Option<String>,
        deny: Option<String>,
    }
}

pub async fn consent(visit: Visit, form: Form) -> Reply {
    let request = open(&visit).await?;
    let actor = visit.try_actor().await?;
    let ConsentForm { user, deny } = form.read();

    // Another tab may have signed in as someone else since the page was shown.
    let has_consented = match (&actor, user) {
        (Some(actor), Some(shown_to)) => actor.user.id == shown_to.as_str(),
        (Some(_), None) => true,
        (None, _) => false,
    };
    let step = if deny.is_some() {
        request.refuse(visit.app(), "access_denied", "The user refused.")
    } else {
        let button = if has_consented { ConsentButton::Pressed } else { ConsentButton::NotPressed };
        authorize::next(visit.app(), &request, actor.as_ref(), button).await?
    };
    take_step(&visit, &request, actor.as_ref(), step).await
}

/// Sends the browser to the step that the service has chosen.
async fn take_step(visit: &Visit, request: &Request, actor: Option<&Actor>, step: Step) -> Reply {
    match step {
        Step::Admit(uri) => {
            let app = visit.app();
            let actor = actor.ok_or(Error::SIGNED_OUT)?;
            let cookie = browser::cookie(app, &actor.session);
            cookies::set(visit, cookies::Name::BrowserId, &cookie, Some(browser::memory(app)));
            Ok(redirect(uri))
        }
        Step::Refuse(uri) => Ok(redirect(uri)),
        Step::LacksRole { denial: Some(_) } if visit.is_page() => {
            Ok(redirect(destination::link("/access", &authorize_path(request))))
        }
        Step::LacksRole { denial: Some(uri) } => Ok(redirect(uri)),
        Step::LacksRole { denial: None } => {
            let actor = actor.ok_or(Error::SIGNED_OUT)?;
            need::show_as_refusal(visit, actor, request.site(), &authorize_path(request)).await
        }
        Step::SignIn { again: true, then } => {
            Ok(redirect(destination::link("/login/again", &then)))
        }
        Step::SignIn { again: false, then } => {
            let query = [
                (EmailForm::email.as_str(), request.get("login_hint")),
                (DestinationForm::service_url.as_str(), &then),
            ];
            Ok(redirect(redirect_uri::with_query("/login", query)))
        }
        Step::Strengthen => {
            let then = authorize_path(request);
            Ok(redirect(destination::link("/login/step-up", &then)))
        }
        Step::Consent => {
            let actor = actor.ok_or(Error::SIGNED_OUT)?;
            ask_consent(visit, request, actor).await
        }
    }
}

fn authorize_path(request: &Request) -> String {
    format!("/oauth/authorize{}", request.query())
}

async fn ask_consent(visit: &Visit, request: &Request, actor: &Actor) -> Reply {
    let ask = Ask::new(visit, actor, request.site(), &request.scopes).await?;
    let action = format!("/oauth/consent{}", request.query());
    let place = redirect_uri::place(request.get("redirect_uri"));
    let again = authorize_path(request);
    visit.show(&Form::default(), |page| ConsentPage { page, ask, action, place, again })
}

typed_form! {
    /// The account page has this form beside each site that the user has let in.
    pub struct WithdrawForm {
        site as "client": String,
    }
}

pub async fn withdraw(visit: SignedIn, form: Form) -> Reply {
    let WithdrawForm { site } = form.read();
    consents::withdraw(visit.app(), &visit.actor, &SiteId::from(site)).await?;
    visit.done(Note::Removed, "/account")
}

typed_form! {
    struct DeviceForm {
        user_code: String,
        /// Connect sends true and Refuse sends false. It is absent until one is pressed.
        approve: bool,
    }
}

/// Asks for the device's code, then whether to connect it, and then says what was done.
pub async fn device(visit: SignedIn, form: Form) -> Reply {
    let app = visit.app();
    let actor = &visit.actor;
    actor.require_recent(app)?;

    let DeviceForm { user_code, approve } = form.read();
    if user_code.is_empty() {
        return show_device_page(&visit, &form, DeviceStage::TypeCode);
    }
    let waiting = match device::find(app, actor, &user_code).await {
        Ok(Found::Waiting(waiting)) => waiting,
        Ok(Found::LacksRole(indexed)) => {
            let start = indexed.site.start(&app.settings.home);
            return need::show_as_refusal(&visit, actor, &indexed.site, &start).await;
        }
        Err(error) => {
            return show_device_page(&visit, &form.rejected(error)?, DeviceStage::TypeCode);
        }
    };

    // Only a POST decides anything, so that following a link cannot connect a device.
    let is_answered = form.has(DeviceForm::approve) && !visit.request.method().is_safe();
    if is_answered {
        let stage = if approve {
            device::approve(app, actor, &waiting).await?;
            DeviceStage::Connected
        } else {
            device::deny(app, &waiting).await?;
            DeviceStage::Refused
        };
        return show_device_page(&visit, &form, stage);
    }

    let ask = Ask::new(&visit, actor, waiting.site(), &waiting.device().scopes).await?;
    let stage = DeviceStage::Confirm { ask, address: &waiting.device().address };
    show_device_page(&visit, &form, stage)
}

fn show_device_page(visit: &Visit, form: &Form, stage: DeviceStage<'_>) -> Reply {
    // A new `Visit` has no actor, so the page gets the narrow layout with no menu.
    let without_menu = Visit::of(&visit.request)?;
    without_menu.show(form, |page| DevicePage { page, stage })
}

pub async fn ask_logout(visit: Visit) -> Reply {
    let request = open_logout(&visit).await?;
    if !request.needs_confirmation() {
        return log_out(&visit, request).await;
    }

    let query = visit.request.query_string();
    visit.show(&Form::default(), |page| LogoutPage { page, query, is_faulty: request.is_faulty })
}

pub async fn confirm_logout(visit: Visit) -> Reply {
    let request = open_logout(&visit).await?;
    log_out(&visit, request).await
}

async fn open_logout(visit: &Visit) -> Result<end_session::Request, Error> {
    let query = visit.query();
    let parameters = query.protocol_parameters();
    let presented = cookies::presented(visit);
    end_session::open(visit.app(), &presented, &visit.source(), parameters).await
}

async fn log_out(visit: &Visit, request: end_session::Request) -> Reply {
    let presented = cookies::presented(visit);
    end_session::carry_out(visit.app(), &request, &presented, &visit.source()).await?;
    cookies::sign_out(visit);

    match request.return_to {
        Some(uri) => Ok(redirect(uri)),
        None => visit.done(Note::SignedOut, "/login"),
    }
}
