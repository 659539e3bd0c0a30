//! `/requests`: managers answer requests for access, and users see and withdraw their own.

use actix_web::http::StatusCode;
use askama::Template;

use super::need;
use crate::model::club::access_request::Status;
use crate::model::sites::role::Power;
use crate::service::club::access::answering::{self, Answerable};
use crate::service::club::access::lists::{self, Summary};
use crate::service::club::access::need::Wish;
use crate::service::{Error, Result, sites};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page, redirect};
use crate::web::base::request::SignedIn;
use crate::web::base::typed_form::typed_form;

#[derive(Template)]
#[template(path = "club/access/list.html")]
struct ListPage<'a> {
    page: Page<'a>,
    waiting: Vec<Summary>,
    own: Vec<Summary>,
}

#[derive(Template)]
#[template(path = "club/access/request.html")]
struct RequestPage<'a> {
    page: Page<'a>,
    summary: &'a Summary,
    answered_by: Option<String>,
    /// Those that wait, once this one no longer does.
    others: Vec<Summary>,
}

#[derive(Template)]
#[template(path = "club/access/gone.html")]
struct GonePage<'a> {
    page: Page<'a>,
}

typed_form! {
    struct ApproveForm {
        until: String,
    }
}

typed_form! {
    struct DeclineForm {
        reason: String,
    }
}

/// Returns the path of the page on which the user asked.
fn asked_at(summary: &Summary) -> String {
    need::link(Wish { service_url: &summary.request.return_to, roles: &summary.role.name })
}

pub async fn list(visit: SignedIn, form: Form) -> Reply {
    let waiting = lists::waiting(visit.app(), &visit.actor, None).await?;
    let mut own = lists::own(visit.app(), &visit.actor).await?;
    own.retain(|summary| summary.request.status != Status::Withdrawn);
    visit.show(&form, |page| ListPage { page, waiting, own })
}

pub async fn show(visit: SignedIn, form: Form) -> Reply {
    let app = visit.app();
    let summary = match open(&visit).await {
        Ok(answerable) => answerable.summary,
        Err(Error::Unknown(_)) => return show_gone(&visit),
        Err(other) => return Err(other.into()),
    };
    let answered_by = lists::answered_by(app, &summary).await?;
    let mut others = Vec::new();
    if !summary.request.is_waiting() {
        others = lists::waiting(app, &visit.actor, None).await?;
    }
    visit.show(&form, |page| RequestPage { page, summary: &summary, answered_by, others })
}

fn show_gone(visit: &SignedIn) -> Reply {
    let form = Form::default();
    let mut response = visit.show(&form, |page| GonePage { page })?;
    *response.status_mut() = StatusCode::NOT_FOUND;
    Ok(response)
}

async fn open(visit: &SignedIn) -> Result<Answerable> {
    Answerable::of(visit.app(), &visit.actor, visit.param("request")).await
}

/// Goes back to the request's page, which shows the answer or what was wrong.
async fn back(visit: SignedIn, form: Form, outcome: Result<()>) -> Reply {
    match outcome {
        Ok(()) => Ok(redirect(format!("/requests/{}", visit.param("request")))),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

pub async fn approve(visit: SignedIn, form: Form) -> Reply {
    let ApproveForm { until } = form.read();
    let outcome = async { open(&visit).await?.approve(visit.app(), &until).await }.await;
    back(visit, form, outcome).await
}

pub async fn decline(visit: SignedIn, form: Form) -> Reply {
    let DeclineForm { reason } = form.read();
    let outcome = async { open(&visit).await?.decline(visit.app(), &reason).await }.await;
    back(visit, form, outcome).await
}

/// Leads back to the `serviceURL`, which is the page that had the button.
pub async fn withdraw(visit: SignedIn, form: Form) -> Reply {
    let back_to = if form.service_url().is_empty() { "/requests" } else { form.service_url() };
    let back_to = sites::destination(visit.app(), back_to).await?;
    match answering::withdraw(visit.app(), &visit.actor, visit.param("request")).await {
        Ok(()) => visit.done(Note::RequestWithdrawn, back_to),
        Err(error) => list(visit, form.rejected(error)?).await,
    }
}
