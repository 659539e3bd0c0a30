//! Registering with a password, and verifying the address by the mailed link.

use actix_web::http::StatusCode;
use askama::Template;

use super::{joining, last_sign_in, login, mail_trouble};
use crate::model::email::Email;
use crate::model::message::{Message, message};
use crate::model::sites::destination;
use crate::web::base::shared_forms::{EmailForm, PasswordForm, ProfileForm};
use crate::web::base::typed_form::typed_form;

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
    trouble: Option<Message>,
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

typed_form! {
    struct VerifyForm {
        /// Sent by the button that leads on to adding a passkey.
        add_passkey: Option<String>,
    }
}

/// Returns the fields of the registration page, as the service takes them.
pub(super) fn registration<'a>(form: &'a Form, browser: &'a str) -> Registration<'a> {
    Registration {
        email: form.get(EmailForm::email),
        password: form.get(PasswordForm::password),
        profile: form.profile(),
        service_url: form.service_url(),
        browser,
    }
}

pub async fn show(visit: Visit, mut form: Form) -> Reply {
    joining::link::resume(&visit, &mut form).await?;
    if !visit.app().settings.login.password {
        return Ok(redirect(destination::link("/login", form.service_url())));
    }
    registration::require_open(visit.app(), form.service_url()).await?;
    sites::destination(visit.app(), form.service_url()).await?;
    visit.show(&form, |page| RegisterPage { page, first_admin: false })
}

pub async fn submit(visit: Visit, form: Form) -> Reply {
    sites::destination(visit.app(), form.service_url()).await?;

    let browser = cookies::mark_browser(&visit);
    let typed = registration(&form, &browser);
    match registration::register(visit.app(), typed, &visit.source()).await {
        Ok(email) => ask_to_check_mail(&visit, &form, &email).await,
        Err(error) => {
            let form = form.rejected(error)?;
            visit.show(&form, |page| RegisterPage { page, first_admin: false })
        }
    }
}

async fn ask_to_check_mail(visit: &Visit, form: &Form, email: &Email) -> Reply {
    last_sign_in::keep_address(visit, email);
    let trouble = mail_trouble(visit).await?;
    visit.show(form, |page| CheckMailPage { page, email, tried_to_sign_in: false, trouble })
}

/// Answers a sign-in with the right password for an address that is not verified yet.
pub fn unverified(visit: &Visit, form: &Form, email: &Email) -> Reply {
    if visit.wants_json() {
        let refusal =
            message!("Verify your email address first: open the link that we mailed to it.");
        return Err(Error::forbidden(refusal).into());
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
    let EmailForm { email } = form.read();
    let app = visit.app();
    let service_url = form.service_url();
    sites::destination(app, service_url).await?;

    let browser = cookies::browser(&visit);
    let source = visit.source();
    match registration::resend(app, &email, browser.as_deref(), service_url, &source).await {
        Ok(email) => ask_to_check_mail(&visit, &form, &email).await,
        Err(error) => visit.show(&form.rejected(error)?, |page| ResendPage { page }),
    }
}

async fn open_link(visit: &Visit) -> Result<Verification, Error> {
    let browser = cookies::browser(visit);
    registration::open(visit.app(), visit.param("secret"), browser.as_deref()).await
}

pub async fn ask_verify(visit: Visit, form: Form) -> Reply {
    let link = open_link(&visit).await?;
    visit.show(&form, |page| VerifyPage { page, link: &link })
}

pub async fn verify(visit: Visit, form: Form) -> Reply {
    let PasswordForm { password } = form.read();
    let VerifyForm { add_passkey } = form.read();
    let link = open_link(&visit).await?;

    let entrance = match registration::verify(visit.app(), &link, &password, &visit.source()).await
    {
        Ok(entrance) => entrance,
        Err(error) => {
            let form = form.rejected(error)?;
            return visit.show(&form, |page| VerifyPage { page, link: &link });
        }
    };

    let service_url = &link.one_time.service_url;
    if add_passkey.is_some() {
        let welcome = destination::link("/account/welcome", service_url);
        return login::enter(&visit, &entrance, &welcome).await;
    }
    login::enter(&visit, &entrance, service_url).await
}
