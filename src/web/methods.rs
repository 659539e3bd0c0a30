//! `/account/sign-in`: a user's addresses and other ways in, and merging.

use askama::Template;

use super::form::Form;
use super::page::{Note, Page};
use super::visit::SignedIn;
use super::{Reply, cookies, proofs};
use crate::model::destination;
use crate::model::user::User;
use crate::service::{Result, clients, codes, merge, methods, tokens};

#[derive(Template)]
#[template(path = "account/methods.html")]
struct MethodsPage<'a> {
    page: Page<'a>,
    user: &'a User,
}

#[derive(Template)]
#[template(path = "account/merge.html")]
struct MergePage<'a> {
    page: Page<'a>,
    accounts: [&'a User; 2],
}

pub async fn show(visit: SignedIn, form: Form) -> Reply {
    // Asked for before the forms are shown, so that nothing typed is lost to it.
    visit.actor.require_recent(visit.app())?;
    visit.show(&form, |page| MethodsPage { page, user: &visit.actor.user })
}

/// After a change that the token would show.
pub async fn renew_token(visit: &super::visit::Visit) -> Result<()> {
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
    clients::destination(visit.app(), form.service_url()).await?;
    let (browser, source) = (cookies::mark_browser(&visit), visit.source());
    match codes::request_add(
        visit.app(),
        &visit.actor,
        proofs::mail_request(&form, &browser, &source),
    )
    .await
    {
        Ok(challenge) => Ok(proofs::ask_for_code(&challenge)),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

pub async fn make_primary(visit: SignedIn, form: Form) -> Reply {
    let outcome = methods::make_primary(visit.app(), &visit.actor, form.get("address")).await;
    back(visit, form, outcome, Note::Saved).await
}

pub async fn remove_email(visit: SignedIn, form: Form) -> Reply {
    let outcome = methods::remove_email(visit.app(), &visit.actor, form.get("address")).await;
    back(visit, form, outcome, Note::Removed).await
}

pub async fn unlink(visit: SignedIn, form: Form) -> Reply {
    let outcome = methods::unlink(visit.app(), &visit.actor, form.get("account")).await;
    back(visit, form, outcome, Note::Removed).await
}

pub async fn remove_password(visit: SignedIn, form: Form) -> Reply {
    let outcome = methods::remove_password(visit.app(), &visit.actor).await;
    back(visit, form, outcome, Note::Removed).await
}

pub async fn ask_merge(visit: SignedIn, form: Form) -> Reply {
    let proposal = merge::open(visit.app(), &visit.actor, visit.param("secret")).await?;
    visit.show(&form, |page| MergePage { page, accounts: [&visit.actor.user, &proposal.other] })
}

pub async fn merge(visit: SignedIn, form: Form) -> Reply {
    let proposal = merge::open(visit.app(), &visit.actor, visit.param("secret")).await?;
    let next =
        merge::confirm(visit.app(), &visit.actor, &proposal, form.get("keep") == proposal.other.id)
            .await?;
    let reply = proofs::follow(&visit, next, form.service_url()).await;
    visit.note(Note::Merged);
    reply
}
