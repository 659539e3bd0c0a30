use actix_web::HttpResponse;
use askama::Template;

use super::tokens;
use crate::model::sites::destination;
use crate::service::{self, sessions, sites};
use crate::web::Reply;
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page, redirect};
use crate::web::base::request::Visit;
use crate::web::community::wechat;

#[derive(Template)]
#[template(path = "sessions/logout.html")]
struct LogoutPage<'a> {
    page: Page<'a>,
}

pub async fn ask_logout(visit: Visit, form: Form) -> Reply {
    visit.show(&form, |page| LogoutPage { page })
}

pub async fn logout(visit: Visit, form: Form) -> Reply {
    if let Some(key) = wechat::key(&visit, &form) {
        service::community::wechat::log_out(visit.app(), key, &visit.source()).await?;
        return Ok(HttpResponse::Ok().json(serde_json::json!({"err": false, "msg": "Signed out."})));
    }
    sessions::log_out(visit.app(), &tokens::presented(&visit, &form), &visit.source()).await?;
    cookies::sign_out(&visit);
    if visit.wants_json() {
        return Ok(HttpResponse::NoContent().finish());
    }
    match sites::destination(visit.app(), form.service_url()).await {
        Ok(_) if form.is_on("switch") => {
            Ok(redirect(destination::link("/login", form.service_url())))
        }
        Ok(url) if !form.service_url().is_empty() => Ok(redirect(url)),
        _ => visit.done(Note::SignedOut, "/login"),
    }
}
