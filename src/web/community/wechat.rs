//! What a WeChat mini program and its back end call, and the pages that link a UCL account to it.

use actix_web::HttpResponse;
use askama::Template;
use serde_json::json;

use crate::service::community::wechat::{self, StepUp};
use crate::service::sign_in::mini_program::{self, Attempt};
use crate::web::Reply;
use crate::web::api::site;
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::page::{Page, redirect};
use crate::web::base::request::Visit;
use crate::web::base::shared_forms::EmailForm;
use crate::web::base::typed_form::{RuntimeName, typed_form};
use crate::web::sign_in::provider;

#[derive(Template)]
#[template(path = "community/step_up.html")]
struct StepUpPage<'a> {
    page: Page<'a>,
    link: Option<StepUp>,
    is_done: bool,
}

typed_form! {
    struct RegisterForm {
        /// The code that WeChat gave the mini program.
        code: String,
        second_step: String,
        rules_version: String,
    }
}

typed_form! {
    struct AfterwardsQuery {
        /// Present if the UCL account has just been linked.
        done: Option<String>,
    }
}

/// Returns the key of the mini program's session. It is in the body, under the name that the
/// settings give it, or else it is the bearer token.
pub fn key<'a>(visit: &'a Visit, form: &'a Form) -> Option<&'a str> {
    let settings = visit.app().settings.wechat.as_ref()?;
    let in_body = form.get(RuntimeName(&settings.key_name));
    if in_body.is_empty() {
        return visit.bearer();
    }
    Some(in_body)
}

pub async fn register(visit: Visit, form: Form) -> Reply {
    let RegisterForm { code, second_step, rules_version } = form.read();
    let attempt = Attempt { code: &code, second_step: &second_step, rules_version: &rules_version };
    let key = mini_program::sign_in(visit.app(), attempt, &visit.source()).await?;

    let key_name = &mini_program::settings(visit.app())?.key_name;
    Ok(HttpResponse::Ok().json(json!({key_name: key})))
}

pub async fn who(visit: Visit) -> Reply {
    let key = visit.bearer().unwrap_or_default();
    let user = wechat::who(visit.app(), key).await?;
    Ok(HttpResponse::Ok().json(json!({"user": user})))
}

pub async fn ucl_token(visit: Visit, form: Form) -> Reply {
    let asking = site::site(&visit).await?;
    let key = key(&visit, &form).unwrap_or_default();

    let token = wechat::ucl_token(visit.app(), &asking, key, &visit.source()).await?;
    Ok(HttpResponse::Ok().json(json!({"token": token})))
}

pub async fn mail_step_up(visit: Visit, form: Form) -> Reply {
    let EmailForm { email } = form.read();
    let key = key(&visit, &form).unwrap_or_default();

    let username = wechat::mail_step_up(visit.app(), key, &email, &visit.source()).await?;
    Ok(HttpResponse::Ok().json(json!({"username": username})))
}

pub async fn ask_step_up(visit: Visit, form: Form) -> Reply {
    let link = wechat::open_step_up(visit.app(), visit.param("secret")).await?;
    visit.show(&form, |page| StepUpPage { page, link: Some(link), is_done: false })
}

pub async fn begin_step_up(visit: Visit, form: Form) -> Reply {
    let link = wechat::open_step_up(visit.app(), visit.param("secret")).await?;

    let browser = cookies::mark_browser(&visit);
    let source = visit.source();
    let departure = provider::departure(&visit, &form, &browser, &source);

    let ucl_url = wechat::begin_step_up(visit.app(), link, departure).await?;
    Ok(redirect(ucl_url))
}

pub async fn afterwards(visit: Visit, form: Form) -> Reply {
    let AfterwardsQuery { done } = form.read();
    mini_program::settings(visit.app())?;
    visit.show(&form, |page| StepUpPage { page, link: None, is_done: done.is_some() })
}
