//! `/api-link/auth`: consent to a signed account link.

use actix_web::http::StatusCode;
use askama::Template;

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
    run_by: String,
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

/// The form posts to the same address, so both requests are checked alike.
async fn open(visit: Visit) -> Result<(SignedIn, Request), WebError> {
    let query = Form::from_pairs(visit.request.query_string().as_bytes());
    let request = signed_link::open(visit.app(), |name| query.get(name)).await?;
    Ok((SignedIn::of(visit).await?, request))
}

pub async fn ask(visit: Visit) -> Reply {
    let (visit, request) = &open(visit).await?;
    let (run_by, query) =
        (owners::run_by(visit.app(), &request.site).await?, visit.request.query_string());
    Visit::of(&visit.request)?.show(&Form::default(), |page| ConsentPage {
        page,
        request,
        user: &visit.actor.user,
        run_by,
        query,
    })
}

pub async fn consent(visit: Visit) -> Reply {
    let (visit, request) = &open(visit).await?;
    let refusal = signed_link::send(visit.app(), &visit.actor, request).await?;
    let (status, query) = (
        if refusal.is_some() { StatusCode::BAD_GATEWAY } else { StatusCode::OK },
        visit.request.query_string(),
    );
    let mut response = Visit::of(&visit.request)?.show(&Form::default(), |page| OutcomePage {
        page,
        request,
        refusal,
        query,
    })?;
    *response.status_mut() = status;
    Ok(response)
}
