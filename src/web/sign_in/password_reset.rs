//! Asking for a link to reset a forgotten password, and choosing the new one.

use askama::Template;

use super::{joining, last_sign_in, mail_trouble};
use crate::model::email::Email;
use crate::model::message::Message;
use crate::model::sessions::Method;
use crate::model::sites::destination;
use crate::service::account::password;
use crate::web::base::shared_forms::{EmailForm, PasswordForm};
use crate::web::base::typed_form::typed_form;

use crate::service::sign_in::password_reset::{self, AfterReset, Reset};
use crate::service::sites;
use crate::web::Reply;
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page, redirect};
use crate::web::base::request::Visit;

#[derive(Template)]
#[template(path = "sign_in/forgot.html")]
struct ForgotPage<'a> {
    page: Page<'a>,
    sent_to: Option<Email>,
    trouble: Option<Message>,
}

#[derive(Template)]
#[template(path = "sign_in/reset.html")]
struct ResetPage<'a> {
    page: Page<'a>,
    link: &'a Reset,
}

typed_form! {
    pub struct ForgotForm {
        /// Sent by the button on the sign-in page, which asks for the form and not yet for a mail.
        /// It is a button because a link could not carry the address that was typed there.
        ask: Option<String>,
    }
}

pub async fn ask_forgot(visit: Visit, mut form: Form) -> Reply {
    password::require_enabled(visit.app())?;
    last_sign_in::fill_in_address(&visit, &mut form);
    joining::link::resume(&visit, &mut form).await?;
    visit.show(&form, |page| ForgotPage { page, sent_to: None, trouble: None })
}

pub async fn forgot(visit: Visit, form: Form) -> Reply {
    let EmailForm { email } = form.read();
    let ForgotForm { ask } = form.read();
    let service_url = form.service_url();
    sites::destination(visit.app(), service_url).await?;

    if ask.is_some() {
        return Ok(redirect(destination::link_for("/forgot-password", &email, service_url)));
    }

    match password_reset::request_reset(visit.app(), &email, service_url, &visit.source()).await {
        Ok(email) => {
            last_sign_in::keep_address(&visit, &email);
            let trouble = mail_trouble(&visit).await?;
            visit.show(&form, |page| ForgotPage { page, sent_to: Some(email), trouble })
        }
        Err(error) => {
            let form = form.rejected(error)?;
            visit.show(&form, |page| ForgotPage { page, sent_to: None, trouble: None })
        }
    }
}

pub async fn ask_reset(visit: Visit, form: Form) -> Reply {
    let link = password_reset::open_reset(visit.app(), visit.param("secret")).await?;
    visit.show(&form, |page| ResetPage { page, link: &link })
}

pub async fn reset(visit: Visit, form: Form) -> Reply {
    let PasswordForm { password } = form.read();
    let app = visit.app();
    let link = password_reset::open_reset(app, visit.param("secret")).await?;

    match password_reset::reset(app, &link, &password, form.profile(), &visit.source()).await {
        Ok(AfterReset::SignIn(service_url)) => {
            sign_in_again(&visit, Some(&link.email), &service_url)
        }
        Ok(AfterReset::Wait) => joining::waiting::lead_there(&visit, &link.email),
        Err(error) => visit.show(&form.rejected(error)?, |page| ResetPage { page, link: &link }),
    }
}

/// Leads to a form with the address in it, where a password manager fills in the new password.
pub fn sign_in_again(visit: &Visit, email: Option<&Email>, service_url: &str) -> Reply {
    cookies::sign_out(visit);
    last_sign_in::lead_with(visit, &Method::Password);
    if let Some(email) = email {
        last_sign_in::keep_address(visit, email);
    }
    visit.done(Note::PasswordChanged, destination::link("/user/login", service_url))
}
