//! `/api-link/auth`, where a user agrees to link their account to their name at a site.
//!
//! The site sends them here with a signed link. `ask` shows what the link says, and `consent` has
//! `service/signed_link` tell the site who they are.

use actix_web::http::StatusCode;
use askama::Template;

use crate::model::message::Message;
use crate::model::users::User;
use crate::service::signed_link::{self, Refusal, Request};
use crate::service::sites::owners;
use crate::web::Reply;
use crate::web::base::error::WebError;
use crate::web::base::form::Form;
use crate::web::base::page::Page;
use crate::web::base::request::{SignedIn, Visit};

#[derive(Template)]
#[template(path = "signed_link/consent.html")]
struct ConsentPage<'a> {
    page: Page<'a>,
    request: &'a Request,
    user: &'a User,
    run_by: Message,
    query: &'a str,
}

#[derive(Template)]
#[template(path = "signed_link/outcome.html")]
struct OutcomePage<'a> {
    page: Page<'a>,
    request: &'a Request,
    refusal: Option<Refusal>,
    query: &'a str,
}

/// Checks the link, and then that the visitor is signed in. The form is posted with the link's
/// query, so both requests are checked alike.
async fn open(visit: Visit) -> Result<(SignedIn, Request), WebError> {
    let query = visit.query();
    let request = signed_link::open(visit.app(), query.protocol_parameters()).await?;
    let visit = SignedIn::of(visit).await?;
    Ok((visit, request))
}

/// A new `Visit` has no actor, so its pages get the narrow layout with no menu.
fn without_menu(visit: &SignedIn) -> Result<Visit, WebError> {
    Visit::of(&visit.request)
}

pub async fn ask(visit: Visit) -> Reply {
    let (visit, request) = &open(visit).await?;
    let user = &visit.actor.user;
    let run_by = owners::run_by(visit.app(), &request.site).await?;
    let query = visit.request.query_string();

    let visit = without_menu(visit)?;
    visit.show(&Form::default(), |page| ConsentPage { page, request, user, run_by, query })
}

pub async fn consent(visit: Visit) -> Reply {
    let (visit, request) = &open(visit).await?;
    let refusal = signed_link::send(visit.app(), &visit.actor, request).await?;
    let status = if refusal.is_some() { StatusCode::BAD_GATEWAY } else { StatusCode::OK };
    let query = visit.request.query_string();

    let visit = without_menu(visit)?;
    let mut response =
        visit.show(&Form::default(), |page| OutcomePage { page, request, refusal, query })?;
    *response.status_mut() = status;
    Ok(response)
}
