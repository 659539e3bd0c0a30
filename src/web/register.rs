//! New accounts: registering, verifying, and the first admin.

use actix_web::http::StatusCode;
use askama::Template;

use super::form::Form;
use super::page::{Page, redirect};
use super::visit::Visit;
use super::{Reply, cookies, last_visit, login};
use crate::model::destination;
use crate::model::email::Email;
use crate::service::registration::{self, Registration, Verification};
use crate::service::{Error, clients, delivery, setup};

#[derive(Template)]
#[template(path = "register.html")]
struct RegisterPage<'a> {
    page: Page<'a>,
    first_admin: bool,
}

#[derive(Template)]
#[template(path = "check_mail.html")]
struct CheckMailPage<'a> {
    page: Page<'a>,
    email: &'a Email,
    tried_to_sign_in: bool,
    trouble: Option<&'static str>,
}

#[derive(Template)]
#[template(path = "resend.html")]
struct ResendPage<'a> {
    page: Page<'a>,
}

#[derive(Template)]
#[template(path = "verify.html")]
struct VerifyPage<'a> {
    page: Page<'a>,
    link: &'a Verification,
}

fn registration<'a>(form: &'a Form, browser: &'a str) -> Registration<'a> {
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
    clients::destination(visit.app(), form.service_url()).await?;
    visit.show(&form, |page| RegisterPage { page, first_admin: false })
}

pub async fn submit(visit: Visit, form: Form) -> Reply {
    clients::destination(visit.app(), form.service_url()).await?;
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
    last_visit::keep_address(visit, email);
    let trouble = delivery::trouble(visit.app()).await?;
    visit.show(form, |page| CheckMailPage { page, email, tried_to_sign_in: false, trouble })
}

pub fn unverified(visit: &Visit, form: &Form, email: &Email) -> Reply {
    if visit.wants_json() {
        return Err(Error::forbidden(
            "Verify your email address first: open the link that we mailed to it.",
        )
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
    last_visit::fill_in_address(&visit, &mut form);
    visit.show(&form, |page| ResendPage { page })
}

pub async fn resend(visit: Visit, form: Form) -> Reply {
    clients::destination(visit.app(), form.service_url()).await?;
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
            let welcome = destination::link("/account/welcome", &link.ticket.service_url);
            login::enter(&visit, &entrance, &welcome).await
        }
        Ok(entrance) => login::enter(&visit, &entrance, &link.ticket.service_url).await,
        Err(error) => visit.show(&form.rejected(error)?, |page| VerifyPage { page, link: &link }),
    }
}

pub async fn ask_setup(visit: Visit, form: Form) -> Reply {
    setup::open(visit.app(), visit.param("secret")).await?;
    visit.show(&form, |page| RegisterPage { page, first_admin: true })
}

pub async fn setup(visit: Visit, form: Form) -> Reply {
    let ticket = setup::open(visit.app(), visit.param("secret")).await?;
    match setup::complete(visit.app(), &ticket, registration(&form, ""), &visit.source()).await {
        Ok(credentials) => login::enter(&visit, &credentials, "").await,
        Err(error) => {
            visit.show(&form.rejected(error)?, |page| RegisterPage { page, first_admin: true })
        }
    }
}
