//! Signing in with a passkey or a second step.

use actix_web::HttpResponse;
use askama::Template;

use super::login::LoginForm;
use super::{Arrival, login};
use crate::model::sites::destination;
use crate::service::account::second_step::passkeys;
use crate::service::sign_in::by_passkey;
use crate::service::sign_in::second_step::{self, Answer, Pending};
use crate::service::{Error, Result, sites};
use crate::web::base::cookies::{self, Name};
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page, redirect};
use crate::web::base::request::Visit;
use crate::web::base::shared_forms::{CodeForm, PasskeyForm};
use crate::web::base::typed_form::typed_form;
use crate::web::{Reply, sign_in};

#[derive(Template)]
#[template(path = "sign_in/second_step.html")]
struct AskPage<'a> {
    page: Page<'a>,
    pending: &'a Pending,
}

typed_form! {
    /// What `static/passkeys.js` sends before it asks the device.
    struct OptionsForm {
        /// Whether the passkey is to be a second step, for a user who is already known.
        second: bool,
    }
}

/// Returns the sign-in that is waiting for its second step in this browser, if there is one.
async fn pending(visit: &Visit) -> Result<Option<Pending>> {
    let secret = cookies::values(visit, Name::Pending).pop().unwrap_or_default();
    match second_step::open(visit.app(), &secret).await {
        Ok(pending) => Ok(Some(pending)),
        Err(Error::Unauthenticated(_)) => Ok(None),
        Err(other) => Err(other),
    }
}

/// Returns the device's answer, as the service takes it.
pub fn passkey_response<'a>(sent: &'a PasskeyForm, browser: &'a str) -> passkeys::Response<'a> {
    let credential = sent.credential.as_deref().unwrap_or_default();
    passkeys::Response { state: &sent.state, credential, browser }
}

pub(super) fn start_again(visit: &Visit, form: &Form) -> Reply {
    // The cookie is cleared when the step is passed, so one that is left has run out.
    if !cookies::values(visit, Name::Pending).is_empty() {
        cookies::clear(visit, Name::Pending);
        visit.note(Note::StepTookTooLong);
    }
    Ok(redirect(destination::link("/login", form.service_url())))
}

pub async fn ask(visit: Visit, form: Form) -> Reply {
    let Some(pending) = &pending(&visit).await? else { return start_again(&visit, &form) };
    visit.show(&form, |page| AskPage { page, pending })
}

pub async fn answer(visit: Visit, form: Form) -> Reply {
    let Some(pending) = &pending(&visit).await? else { return start_again(&visit, &form) };
    let arrival = Arrival::of(&visit).await?;
    let browser = cookies::mark_browser(&visit);

    let CodeForm { code } = form.read();
    let passkey: PasskeyForm = form.read();
    let answer = if passkey.credential.is_some() {
        Answer::Passkey(passkey_response(&passkey, &browser))
    } else {
        Answer::Code(&code)
    };

    match second_step::answer(visit.app(), pending, answer, &arrival.caller()).await {
        Ok(next) => {
            cookies::clear(&visit, Name::Pending);
            sign_in::follow(&visit, next, form.service_url()).await
        }
        Err(error) => visit.show(&form.rejected(error)?, |page| AskPage { page, pending }),
    }
}

/// Returns what the script needs to ask the device for a passkey.
pub async fn options(visit: Visit, form: Form) -> Reply {
    let OptionsForm { second } = form.read();
    let pending = if second { pending(&visit).await? } else { None };
    let user = pending.as_ref().map(|pending| &pending.user);

    let browser = cookies::mark_browser(&visit);
    let options = passkeys::begin_checking(visit.app(), &browser, user)?;
    Ok(HttpResponse::Ok().json(options))
}

/// Signs a user in with a passkey alone.
pub async fn with_passkey(visit: Visit, form: Form) -> Reply {
    let LoginForm { remember, .. } = form.read();
    let passkey: PasskeyForm = form.read();
    sites::destination(visit.app(), form.service_url()).await?;

    let browser = cookies::mark_browser(&visit);
    let response = passkey_response(&passkey, &browser);
    match by_passkey::sign_in(visit.app(), &response, remember.into(), &visit.source()).await {
        Ok(entrance) => login::enter(&visit, &entrance, form.service_url()).await,
        Err(error) => login::show_first_step(&visit, &form.rejected(error)?),
    }
}
