//! Sends the browser to an outside provider, and handles its return.

use std::time::Duration;

use askama::Template;

use super::login::LoginForm;
use super::{Arrival, mailed_code};
use crate::service::community::{discord, wechat};
use crate::service::oidc::freshness::Demand;
use crate::service::sign_in::provider::{
    self, AccountWithoutAddress, Callback, Departure, Outcome,
};
use crate::service::{Source, sites};
use crate::web::admin::settings::providers;
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::page::{Page, redirect};
use crate::web::base::request::{SignedIn, Visit};
use crate::web::base::typed_form::typed_form;
use crate::web::{Reply, sign_in};

#[derive(Template)]
#[template(path = "sign_in/ask_address.html")]
struct AddressPage<'a> {
    page: Page<'a>,
    waiting: &'a AccountWithoutAddress,
}

typed_form! {
    /// What a provider sends the browser back with.
    pub struct CallbackQuery {
        state: String,
        code: String,
        error: String,
        error_description: String,
    }
}

/// Describes a trip to the provider that the path names, with no limit on the age of its sign-in.
pub fn departure<'a>(
    visit: &'a Visit,
    form: &'a Form,
    browser: &'a str,
    source: &'a Source,
) -> Departure<'a> {
    Departure {
        provider: visit.param("provider"),
        service_url: form.service_url(),
        browser,
        source,
        max_age: None,
    }
}

/// Returns how old the user's sign-in at the provider may be, or `None` if any age will do.
fn max_age(visit: &Visit, form: &Form) -> Option<Duration> {
    if let Some(demand) = Demand::behind(visit.app(), form.service_url()) {
        return Some(demand.max_age);
    }
    let LoginForm { again, .. } = form.read();
    again.then_some(Duration::ZERO)
}

pub async fn depart(visit: Visit, form: Form) -> Reply {
    let LoginForm { remember, .. } = form.read();
    sites::destination(visit.app(), form.service_url()).await?;

    let browser = cookies::mark_browser(&visit);
    let source = visit.source();
    let mut departure = departure(&visit, &form, &browser, &source);
    departure.max_age = max_age(&visit, &form);

    let provider_url = provider::begin_sign_in(visit.app(), remember.into(), departure).await?;
    Ok(redirect(provider_url))
}

/// Its route takes only POST. If a mere link were enough, another site could have any outside
/// account linked.
pub async fn depart_to_link(visit: SignedIn, form: Form) -> Reply {
    sites::destination(visit.app(), form.service_url()).await?;

    let browser = cookies::mark_browser(&visit);
    let source = visit.source();
    let departure = departure(&visit, &form, &browser, &source);

    let provider_url = provider::begin_link(visit.app(), &visit.actor, departure).await?;
    Ok(redirect(provider_url))
}

pub async fn callback(visit: Visit, form: Form) -> Reply {
    let CallbackQuery { state, code, error, error_description } = form.read();
    let error = format!("{error} {error_description}");
    let callback =
        Callback { provider: visit.param("provider"), state: &state, code: &code, error: &error };

    let app = visit.app();
    let arrival = Arrival::of(&visit).await?;
    let caller = arrival.caller();
    match provider::finish(app, callback, &caller).await? {
        Outcome::Continue { next, service_url } => {
            sign_in::follow(&visit, next, &service_url).await
        }
        Outcome::ForDiscord(step) => {
            discord::proved(app, &step, &caller).await?;
            Ok(redirect("/discord"))
        }
        Outcome::ForMiniProgram(proof) => {
            wechat::step_up(app, &proof, caller.source).await?;
            Ok(redirect("/authorise/uclapi?done"))
        }
        Outcome::Tested(tested) => providers::show_test(Visit::of(&visit.request)?, tested).await,
        Outcome::Expired => {
            let is_verifying = discord::attempt(app, caller.browser).await?.is_some();
            let back = if is_verifying { "/discord" } else { "/login" };
            Err(provider::expired(back).into())
        }
    }
}

/// Asks for an email address, when the provider gave none.
pub async fn show_address(visit: Visit, form: Form) -> Reply {
    let browser = cookies::browser(&visit);
    let secret = visit.param("secret");
    let waiting = provider::open_address_form(visit.app(), secret, browser.as_deref()).await?;
    visit.show(&form, |page| AddressPage { page, waiting: &waiting })
}

/// Takes the address that the user typed, and mails a code to it.
pub async fn submit_address(visit: Visit, form: Form) -> Reply {
    let browser = cookies::mark_browser(&visit);
    let secret = visit.param("secret");
    let waiting = provider::open_address_form(visit.app(), secret, Some(&browser)).await?;

    let source = visit.source();
    let request = mailed_code::mail_request(&form, &browser, &source);
    match provider::submit_address(visit.app(), &waiting, request).await {
        Ok(challenge) => Ok(mailed_code::ask_for_code(&challenge)),
        Err(error) => show_address(visit, form.rejected(error)?).await,
    }
}
