//! Changing and resetting a password.

use askama::Template;

use super::form::Form;
use super::page::{Note, Page, redirect};
use super::visit::{SignedIn, Visit};
use super::{Reply, cookies, last_visit};
use crate::model::destination;
use crate::model::email::Email;
use crate::model::session::Method;
use crate::service::passwords::{self, Reset};
use crate::service::{clients, delivery};

#[derive(Template)]
#[template(path = "forgot.html")]
struct ForgotPage<'a> {
    page: Page<'a>,
    sent_to: Option<Email>,
    trouble: Option<&'static str>,
}

#[derive(Template)]
#[template(path = "reset.html")]
struct ResetPage<'a> {
    page: Page<'a>,
    link: &'a Reset,
}

#[derive(Template)]
#[template(path = "account/password.html")]
struct ChangePage<'a> {
    page: Page<'a>,
}

pub async fn ask_forgot(visit: Visit, mut form: Form) -> Reply {
    passwords::require_enabled(visit.app())?;
    last_visit::fill_in_address(&visit, &mut form);
    visit.show(&form, |page| ForgotPage { page, sent_to: None, trouble: None })
}

pub async fn forgot(visit: Visit, form: Form) -> Reply {
    clients::destination(visit.app(), form.service_url()).await?;
    // From the sign-in form, where only a button can carry the address that was typed.
    if form.has("ask") {
        let page = destination::link_for("/forgot-password", form.get("email"), form.service_url());
        return Ok(redirect(page));
    }
    match passwords::request_reset(
        visit.app(),
        form.get("email"),
        form.service_url(),
        &visit.source(),
    )
    .await
    {
        Ok(email) => {
            last_visit::keep_address(&visit, &email);
            let trouble = delivery::trouble(visit.app()).await?;
            visit.show(&form, |page| ForgotPage { page, sent_to: Some(email), trouble })
        }
        Err(error) => visit.show(&form.rejected(error)?, |page| ForgotPage {
            page,
            sent_to: None,
            trouble: None,
        }),
    }
}

pub async fn ask_reset(visit: Visit, form: Form) -> Reply {
    let link = passwords::open_reset(visit.app(), visit.param("secret")).await?;
    visit.show(&form, |page| ResetPage { page, link: &link })
}

pub async fn reset(visit: Visit, form: Form) -> Reply {
    let link = passwords::open_reset(visit.app(), visit.param("secret")).await?;
    match passwords::reset(
        visit.app(),
        &link,
        form.get("password"),
        form.profile(),
        &visit.source(),
    )
    .await
    {
        Ok(service_url) => sign_in_again(&visit, Some(&link.email), &service_url),
        Err(error) => visit.show(&form.rejected(error)?, |page| ResetPage { page, link: &link }),
    }
}

pub async fn ask_change(visit: SignedIn, form: Form) -> Reply {
    passwords::require_enabled(visit.app())?;
    if visit.actor.user.password_hash.is_none() {
        visit.actor.require_recent(visit.app())?;
    }
    visit.show(&form, |page| ChangePage { page })
}

pub async fn change(visit: SignedIn, form: Form) -> Reply {
    match passwords::change(
        visit.app(),
        &visit.actor,
        form.get("old_password"),
        form.get("password"),
    )
    .await
    {
        Ok(()) => sign_in_again(&visit, visit.actor.user.email(), ""),
        Err(error) => visit.show(&form.rejected(error)?, |page| ChangePage { page }),
    }
}

/// Leads to a form with the address in it, where a password manager fills in the new password.
fn sign_in_again(visit: &Visit, email: Option<&Email>, service_url: &str) -> Reply {
    cookies::sign_out(visit);
    last_visit::lead_with(visit, &Method::Password);
    if let Some(email) = email {
        last_visit::keep_address(visit, email);
    }
    visit.done(Note::PasswordChanged, destination::link("/user/login", service_url))
}
