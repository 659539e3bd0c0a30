//! Signing in with a passkey or a second step.

use actix_web::HttpResponse;
use askama::Template;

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
use crate::web::{Reply, sign_in};

#[derive(Template)]
#[template(path = "sign_in/second_step.html")]
struct AskPage<'a> {
    page: Page<'a>,
    pending: &'a Pending,
}

async fn pending(visit: &Visit) -> Result<Option<Pending>> {
    match second_step::open(
        visit.app(),
        &cookies::values(visit, Name::Pending).pop().unwrap_or_default(),
    )
    .await
    {
        Err(Error::Unauthenticated(_)) => Ok(None),
        other => other.map(Some),
    }
}

pub fn response<'a>(form: &'a Form, browser: &'a str) -> passkeys::Response<'a> {
    passkeys::Response { state: form.get("state"), credential: form.get("credential"), browser }
}

fn start_again(visit: &Visit, form: &Form) -> Reply {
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
    let (arrival, browser) = (Arrival::of(&visit).await?, cookies::mark_browser(&visit));
    let answer = if form.has("credential") {
        Answer::Passkey(response(&form, &browser))
    } else {
        Answer::Code(form.get("code"))
    };
    match second_step::answer(visit.app(), pending, answer, &arrival.caller()).await {
        Ok(next) => {
            cookies::clear(&visit, Name::Pending);
            sign_in::follow(&visit, next, form.service_url()).await
        }
        Err(error) => visit.show(&form.rejected(error)?, |page| AskPage { page, pending }),
    }
}

pub async fn options(visit: Visit, form: Form) -> Reply {
    let pending = if form.is_on("second") { pending(&visit).await? } else { None };
    let user = pending.as_ref().map(|pending| &pending.user);
    Ok(HttpResponse::Ok().json(passkeys::begin_checking(
        visit.app(),
        &cookies::mark_browser(&visit),
        user,
    )?))
}

pub async fn with_passkey(visit: Visit, form: Form) -> Reply {
    sites::destination(visit.app(), form.service_url()).await?;
    let browser = cookies::mark_browser(&visit);
    match by_passkey::sign_in(
        visit.app(),
        &response(&form, &browser),
        form.is_on("rememberme").into(),
        &visit.source(),
    )
    .await
    {
        Ok(entrance) => login::enter(&visit, &entrance, form.service_url()).await,
        Err(error) => login::show_first_step(&visit, &form.rejected(error)?),
    }
}
