use std::time::Duration;

use askama::Template;

use super::{Arrival, mailed_code};
use crate::service::community::{discord, wechat};
use crate::service::oidc::freshness::Demand;
use crate::service::sign_in::provider::{self, Adoption, Callback, Departure, Outcome};
use crate::service::{Source, sites};
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::page::{Page, redirect};
use crate::web::base::request::{SignedIn, Visit};
use crate::web::{Reply, sign_in};

#[derive(Template)]
#[template(path = "sign_in/ask_address.html")]
struct AddressPage<'a> {
    page: Page<'a>,
    adoption: &'a Adoption,
}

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

/// How old a sign-in at a provider may be, for what the user is on the way to.
fn max_age(visit: &Visit, form: &Form) -> Option<Duration> {
    match Demand::behind(visit.app(), form.service_url()) {
        Some(demand) => Some(demand.max_age),
        None => form.is_on("again").then_some(Duration::ZERO),
    }
}

pub async fn depart(visit: Visit, form: Form) -> Reply {
    sites::destination(visit.app(), form.service_url()).await?;
    let (browser, source) = (cookies::mark_browser(&visit), visit.source());
    let departure = Departure {
        max_age: max_age(&visit, &form),
        ..departure(&visit, &form, &browser, &source)
    };
    Ok(redirect(
        provider::begin_sign_in(visit.app(), form.is_on("rememberme").into(), departure).await?,
    ))
}

/// By POST only: from a mere link, another site could have any account linked.
pub async fn depart_to_link(visit: SignedIn, form: Form) -> Reply {
    sites::destination(visit.app(), form.service_url()).await?;
    let (browser, source) = (cookies::mark_browser(&visit), visit.source());
    Ok(redirect(
        provider::begin_link(
            visit.app(),
            &visit.actor,
            departure(&visit, &form, &browser, &source),
        )
        .await?,
    ))
}

pub async fn callback(visit: Visit, form: Form) -> Reply {
    let error = format!("{} {}", form.get("error"), form.get("error_description"));
    let callback = Callback {
        provider: visit.param("provider"),
        state: form.get("state"),
        code: form.get("code"),
        error: &error,
    };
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
        Outcome::Expired => {
            let is_verifying = discord::attempt(app, caller.browser).await?.is_some();
            Err(provider::expired(if is_verifying { "/discord" } else { "/login" }).into())
        }
    }
}

pub async fn show_address(visit: Visit, form: Form) -> Reply {
    let adoption = provider::open_adoption(
        visit.app(),
        visit.param("secret"),
        cookies::browser(&visit).as_deref(),
    )
    .await?;
    visit.show(&form, |page| AddressPage { page, adoption: &adoption })
}

pub async fn offer_address(visit: Visit, form: Form) -> Reply {
    let (browser, source) = (cookies::mark_browser(&visit), visit.source());
    let adoption =
        provider::open_adoption(visit.app(), visit.param("secret"), Some(&browser)).await?;
    match provider::offer_address(
        visit.app(),
        &adoption,
        mailed_code::mail_request(&form, &browser, &source),
    )
    .await
    {
        Ok(challenge) => Ok(mailed_code::ask_for_code(&challenge)),
        Err(error) => show_address(visit, form.rejected(error)?).await,
    }
}
