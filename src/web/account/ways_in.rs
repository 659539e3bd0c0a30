//! `/account/sign-in`: a user's addresses and other ways in, and merging.

use askama::Template;

use crate::model::sites::destination;
use crate::model::users::User;
use crate::service::account::ways_in;
use crate::service::sessions::tokens;
use crate::service::sign_in::mailed_code;
use crate::service::{Result, sites};
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};
use crate::web::base::request::{SignedIn, Visit};
use crate::web::{Reply, sign_in};

#[derive(Template)]
#[template(path = "account/ways_in.html")]
struct MethodsPage<'a> {
    page: Page<'a>,
    user: &'a User,
}

pub async fn show(visit: SignedIn, form: Form) -> Reply {
    // Asked for before the forms are shown, so that nothing typed is lost to it.
    visit.actor.require_recent(visit.app())?;
    visit.show(&form, |page| MethodsPage { page, user: &visit.actor.user })
}

/// After a change that the token would show.
pub async fn renew_token(visit: &Visit) -> Result<()> {
    tokens::refresh(visit.app(), &cookies::presented(visit))
        .await
        .map(|token| cookies::set_token(visit, &token))
}

pub async fn back(visit: SignedIn, form: Form, outcome: Result<()>, note: Note) -> Reply {
    if let Err(error) = outcome {
        return show(visit, form.rejected(error)?).await;
    }
    renew_token(&visit).await?;
    visit.done(note, destination::link("/account/sign-in", form.service_url()))
}

pub async fn add_email(visit: SignedIn, form: Form) -> Reply {
    sites::destination(visit.app(), form.service_url()).await?;
    let (browser, source) = (cookies::mark_browser(&visit), visit.source());
    match mailed_code::request_add(
        visit.app(),
        &visit.actor,
        sign_in::mailed_code::mail_request(&form, &browser, &source),
    )
    .await
    {
        Ok(challenge) => Ok(sign_in::mailed_code::ask_for_code(&challenge)),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

pub async fn make_primary(visit: SignedIn, form: Form) -> Reply {
    let outcome = ways_in::make_primary(visit.app(), &visit.actor, form.get("address")).await;
    back(visit, form, outcome, Note::Saved).await
}

pub async fn remove_email(visit: SignedIn, form: Form) -> Reply {
    let outcome = ways_in::remove_email(visit.app(), &visit.actor, form.get("address")).await;
    back(visit, form, outcome, Note::Removed).await
}

pub async fn unlink(visit: SignedIn, form: Form) -> Reply {
    let outcome = ways_in::unlink(visit.app(), &visit.actor, form.get("account")).await;
    back(visit, form, outcome, Note::Removed).await
}

pub async fn remove_password(visit: SignedIn, form: Form) -> Reply {
    let outcome = ways_in::remove_password(visit.app(), &visit.actor).await;
    back(visit, form, outcome, Note::Removed).await
}
