//! New accounts: registering, verifying, and the first admin.

use actix_web::http::StatusCode;
use askama::Template;

use super::{last_sign_in, login};
use crate::model::email::Email;
use crate::model::message::message;
use crate::model::sites::destination;
use crate::service::base::delivery;
use crate::service::sign_in::registration::{self, Registration, Verification};
use crate::service::{Error, sites};
use crate::web::Reply;
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::page::{Page, redirect};
use crate::web::base::request::Visit;

#[derive(Template)]
#[template(path = "sign_in/register.html")]
pub(super) struct RegisterPage<'a> {
    pub page: Page<'a>,
    pub first_admin: bool,
}

#[derive(Template)]
#[template(path = "sign_in/check_mail.html")]
struct CheckMailPage<'a> {
    page: Page<'a>,
    email: &'a Email,
    tried_to_sign_in: bool,
    trouble: Option<&'static str>,
}

#[derive(Template)]
#[template(path = "sign_in/resend.html")]
struct ResendPage<'a> {
    page: Page<'a>,
}

#[derive(Template)]
#[template(path = "sign_in/verify.html")]
struct VerifyPage<'a> {
    page: Page<'a>,
    link: &'a Verification,
}

pub(super) fn registration<'a>(form: &'a Form, browser: &'a str) -> Registration<'a> {
    let (email, password) = (form.get("email"), form.get("password"));
    Registration {
        email,
        password,
        profile: form.profile(),
        service_url: form.service_url(),
        browser,
    }
}

pub async fn show(visit: Visit, form: Form) -> Reply {
    if !visit.app().settings.login.password {
        return Ok(redirect(destination::link("/login", form.service_url())));
    }
    registration::require_open(visit.app())?;
    sites::destination(visit.app(), form.service_url()).await?;
    visit.show(&form, |page| RegisterPage { page, first_admin: false })
}

pub async fn submit(visit: Visit, form: Form) -> Reply {
    sites::destination(visit.app(), form.service_url()).await?;
    let browser = cookies::mark_browser(&visit);
    match registration::register(visit.app(), registration(&form, &browser), &visit.source()).await
    {
        Ok(email) => ask_to_check_mail(&visit, &form, &email).await,
        Err(error) => {
            visit.show(&form.rejected(error)?, |page| RegisterPage { page, first_admin: false })
        }
    }
}

async fn ask_to_check_mail(visit: &Visit, form: &Form, email: &Email) -> Reply {
    last_sign_in::keep_address(visit, email);
    let trouble = delivery::trouble(visit.app()).await?;
    visit.show(form, |page| CheckMailPage { page, email, tried_to_sign_in: false, trouble })
}

pub fn unverified(visit: &Visit, form: &Form, email: &Email) -> Reply {
    if visit.wants_json() {
        return Err(Error::forbidden(message!(
            "Verify your email address first: open the link that we mailed to it."
        ))
        .into());
    }
    let mut response = visit.show(form, |page| CheckMailPage {
        page,
        email,
        tried_to_sign_in: true,
        trouble: None,
    })?;
    *response.status_mut() = StatusCode::FORBIDDEN;
    Ok(response)
}

pub async fn ask_resend(visit: Visit, mut form: Form) -> Reply {
    last_sign_in::fill_in_address(&visit, &mut form);
    visit.show(&form, |page| ResendPage { page })
}

pub async fn resend(visit: Visit, form: Form) -> Reply {
    sites::destination(visit.app(), form.service_url()).await?;
    let (browser, source) = (cookies::browser(&visit), visit.source());
    match registration::resend(
        visit.app(),
        form.get("email"),
        browser.as_deref(),
        form.service_url(),
        &source,
    )
    .await
    {
        Ok(email) => ask_to_check_mail(&visit, &form, &email).await,
        Err(error) => visit.show(&form.rejected(error)?, |page| ResendPage { page }),
    }
}

async fn open(visit: &Visit) -> Result<Verification, Error> {
    registration::open(visit.app(), visit.param("secret"), cookies::browser(visit).as_deref()).await
}

pub async fn ask_verify(visit: Visit, form: Form) -> Reply {
    let link = open(&visit).await?;
    visit.show(&form, |page| VerifyPage { page, link: &link })
}

pub async fn verify(visit: Visit, form: Form) -> Reply {
    let link = open(&visit).await?;
    match registration::verify(visit.app(), &link, form.get("password"), &visit.source()).await {
        Ok(entrance) if form.has("add_passkey") => {
            let welcome = destination::link("/account/welcome", &link.one_time.service_url);
            login::enter(&visit, &entrance, &welcome).await
        }
        Ok(entrance) => login::enter(&visit, &entrance, &link.one_time.service_url).await,
        Err(error) => visit.show(&form.rejected(error)?, |page| VerifyPage { page, link: &link }),
    }
}
