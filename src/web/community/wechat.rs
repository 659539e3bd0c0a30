//! What a WeChat mini program and its back end call, and the pages of its step up.

use actix_web::HttpResponse;
use askama::Template;
use serde_json::json;

use crate::service::community::wechat::{self, StepUp};
use crate::service::sign_in::mini_program;
use crate::web::Reply;
use crate::web::api::site;
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::page::{Page, redirect};
use crate::web::base::request::Visit;
use crate::web::sign_in::provider;

#[derive(Template)]
#[template(path = "community/step_up.html")]
struct StepUpPage<'a> {
    page: Page<'a>,
    link: Option<StepUp>,
    is_done: bool,
}

/// In the body under its configured name, or as a bearer token.
pub fn key<'a>(visit: &'a Visit, form: &'a Form) -> Option<&'a str> {
    let name = &visit.app().settings.wechat.as_ref()?.key_name;
    Some(form.get(name)).filter(|key| !key.is_empty()).or(visit.bearer())
}

pub async fn register(visit: Visit, form: Form) -> Reply {
    let key = mini_program::sign_in(
        visit.app(),
        form.get("code"),
        form.get("second_step"),
        &visit.source(),
    )
    .await?;
    Ok(HttpResponse::Ok().json(json!({&mini_program::settings(visit.app())?.key_name: key})))
}

pub async fn who(visit: Visit) -> Reply {
    Ok(HttpResponse::Ok()
        .json(json!({"user": wechat::who(visit.app(), visit.bearer().unwrap_or_default()).await?})))
}

pub async fn ucl_token(visit: Visit, form: Form) -> Reply {
    let (site, key) = (site::site(&visit).await?, key(&visit, &form).unwrap_or_default());
    Ok(HttpResponse::Ok().json(
        json!({"token": wechat::ucl_token(visit.app(), &site.site, key, &visit.source()).await?}),
    ))
}

pub async fn mail_step_up(visit: Visit, form: Form) -> Reply {
    let username = wechat::mail_step_up(
        visit.app(),
        key(&visit, &form).unwrap_or_default(),
        form.get("email"),
        &visit.source(),
    )
    .await?;
    Ok(HttpResponse::Ok().json(json!({"username": username})))
}

pub async fn ask_step_up(visit: Visit, form: Form) -> Reply {
    let link = Some(wechat::open_step_up(visit.app(), visit.param("secret")).await?);
    visit.show(&form, |page| StepUpPage { page, link, is_done: false })
}

pub async fn begin_step_up(visit: Visit, form: Form) -> Reply {
    let link = wechat::open_step_up(visit.app(), visit.param("secret")).await?;
    let (browser, source) = (cookies::mark_browser(&visit), visit.source());
    Ok(redirect(
        wechat::begin_step_up(
            visit.app(),
            link,
            provider::departure(&visit, &form, &browser, &source),
        )
        .await?,
    ))
}

pub async fn afterwards(visit: Visit, form: Form) -> Reply {
    mini_program::settings(visit.app())?;
    visit.show(&form, |page| StepUpPage { page, link: None, is_done: form.has("done") })
}
