//! `/logout`: signing out, for a browser, a site or the mini program.

use actix_web::HttpResponse;
use askama::Template;
use serde_json::json;

use super::tokens;
use crate::model::message::message;
use crate::model::sites::destination;
use crate::service::{self, sessions, sites};
use crate::web::Reply;
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page, redirect};
use crate::web::base::request::Visit;
use crate::web::base::typed_form::typed_form;
use crate::web::community::wechat;

#[derive(Template)]
#[template(path = "sessions/logout.html")]
struct LogoutPage<'a> {
    page: Page<'a>,
}

typed_form! {
    pub struct LogoutForm {
        /// Whether the user wants to sign in as someone else next.
        switch: bool,
    }
}

pub async fn ask_logout(visit: Visit, form: Form) -> Reply {
    visit.show(&form, |page| LogoutPage { page })
}

pub async fn logout(visit: Visit, form: Form) -> Reply {
    if let Some(key) = wechat::key(&visit, &form) {
        service::community::wechat::log_out(visit.app(), key, &visit.source()).await?;
        return Ok(HttpResponse::Ok().json(json!({"err": false, "msg": message!("Signed out.")})));
    }

    let presented = tokens::presented(&visit, &form);
    sessions::log_out(visit.app(), &presented, &visit.source()).await?;
    cookies::sign_out(&visit);

    if visit.wants_json() {
        return Ok(HttpResponse::NoContent().finish());
    }
    lead_on(&visit, &form).await
}

/// Sends a browser on after its sign-out. A `serviceURL` that is not allowed is ignored.
async fn lead_on(visit: &Visit, form: &Form) -> Reply {
    let LogoutForm { switch } = form.read();
    let service_url = form.service_url();

    if let Ok(target) = sites::destination(visit.app(), service_url).await {
        if switch {
            return Ok(redirect(destination::link("/login", service_url)));
        }
        if !service_url.is_empty() {
            return Ok(redirect(target));
        }
    }
    visit.done(Note::SignedOut, "/login")
}
