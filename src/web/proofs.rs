//! Proving who you are by mail or at a provider, and where each outcome leads.

use std::time::Duration;

use askama::Template;

use super::form::Form;
use super::page::{Note, Page, redirect};
use super::visit::{SignedIn, Visit};
use super::{Reply, cookies, last_visit, login};
use crate::model::destination;
use crate::model::redirect_uri::with_query;
use crate::model::ticket::Intent;
use crate::service::codes::{self, Challenge};
use crate::service::entry::{Caller, Next};
use crate::service::oidc::freshness::Demand;
use crate::service::social::{self, Adoption, Callback, Departure};
use crate::service::{Actor, Error, Source, clients, delivery};

/// In the address of the page for a code that adds an address to an account.
const ADDING: &str = "adding";

#[derive(Template)]
#[template(path = "code.html")]
struct CodePage<'a> {
    page: Page<'a>,
    challenge: &'a Challenge,
    trouble: Option<&'static str>,
}

#[derive(Template)]
#[template(path = "link.html")]
struct LinkPage<'a> {
    page: Page<'a>,
    challenge: &'a Challenge,
}

#[derive(Template)]
#[template(path = "address.html")]
struct AddressPage<'a> {
    page: Page<'a>,
    adoption: &'a Adoption,
}

pub async fn follow(visit: &Visit, next: Next, service_url: &str) -> Reply {
    match next {
        Next::SignedIn { entrance, is_new: false } => {
            login::enter(visit, &entrance, service_url).await
        }
        Next::SignedIn { entrance, is_new: true } => {
            login::enter(visit, &entrance, &destination::link("/account/welcome", service_url))
                .await
        }
        Next::Added => {
            // What was added may bring roles.
            super::methods::renew_token(visit).await?;
            visit.done(Note::Saved, destination::link("/account/sign-in", service_url))
        }
        Next::Merge(secret) => {
            Ok(redirect(destination::link(&format!("/account/merge/{secret}"), service_url)))
        }
        Next::AskAddress(secret) => Ok(redirect(format!("/login/address/{secret}"))),
        Next::Discord => Ok(redirect("/discord")),
        Next::SteppedUp => Ok(redirect("/authorise/uclapi?done")),
        Next::AskCode(challenge) => Ok(ask_for_code(&challenge)),
    }
}

/// A page of its own, so that it survives a phone's trip to the mail app and back.
pub fn ask_for_code(challenge: &Challenge) -> actix_web::HttpResponse {
    // The address says where to go on once the code is gone, and its record with it.
    let path = format!("/login/code/{}", challenge.ticket.id);
    let service_url = &challenge.ticket.service_url;
    match challenge.intent {
        Intent::Add { .. } => {
            redirect(with_query(&path, [(ADDING, "true"), ("serviceURL", service_url)]))
        }
        _ => redirect(destination::link(&path, service_url)),
    }
}

/// Owns what a `Caller` borrows.
pub struct Arrival {
    browser: Option<String>,
    actor: Option<Actor>,
    source: Source,
}

impl Arrival {
    pub async fn of(visit: &Visit) -> Result<Self, super::error::WebError> {
        Ok(Self {
            browser: cookies::browser(visit),
            actor: visit.try_actor().await?,
            source: visit.source(),
        })
    }

    pub fn caller(&self) -> Caller<'_> {
        Caller {
            browser: self.browser.as_deref(),
            actor: self.actor.as_ref(),
            source: &self.source,
        }
    }
}

pub fn mail_request<'a>(
    form: &'a Form,
    browser: &'a str,
    source: &'a Source,
) -> codes::Request<'a> {
    codes::Request { email: form.get("email"), service_url: form.service_url(), browser, source }
}

pub async fn send_code(visit: Visit, form: Form) -> Reply {
    clients::destination(visit.app(), form.service_url()).await?;
    let (browser, source) = (cookies::mark_browser(&visit), visit.source());
    match codes::request_sign_in(
        visit.app(),
        form.is_on("rememberme"),
        mail_request(&form, &browser, &source),
    )
    .await
    {
        Ok(challenge) => {
            last_visit::keep_address(&visit, &challenge.email);
            Ok(ask_for_code(&challenge))
        }
        Err(error) if form.is_on("again") => {
            login::ask_for_proof(&visit, form.rejected(error)?).await
        }
        Err(error) => login::show_first_step(&visit, &form.rejected(error)?),
    }
}

/// `None` if its code has expired or was used.
async fn challenge(visit: &Visit) -> crate::service::Result<Option<Challenge>> {
    let browser = cookies::browser(visit);
    match codes::open_form(visit.app(), visit.param("id"), browser.as_deref()).await {
        Err(Error::DeadLink) => Ok(None),
        other => other.map(Some),
    }
}

/// Leads on if the user got in meanwhile, as by the link in another tab, and otherwise to a new code.
async fn without_code(visit: Visit, form: Form) -> Reply {
    if visit.try_actor().await?.is_none() {
        return login::after_lost_code(&visit, form);
    }
    if visit.query().has(ADDING) {
        let ways_in = destination::link("/account/sign-in", form.service_url());
        return visit.done(Note::CodeIsGone, ways_in);
    }
    Ok(redirect(destination::link("/login", form.service_url())))
}

pub async fn show_code(visit: Visit, mut form: Form) -> Reply {
    let Some(challenge) = challenge(&visit).await? else { return without_code(visit, form).await };
    form.set("serviceURL", &challenge.ticket.service_url);
    code_page(&visit, &form, &challenge).await
}

async fn code_page(visit: &Visit, form: &Form, challenge: &Challenge) -> Reply {
    let trouble = delivery::trouble(visit.app()).await?;
    visit.show(form, |page| CodePage { page, challenge, trouble })
}

pub async fn answer_code(visit: Visit, form: Form) -> Reply {
    let challenge = match challenge(&visit).await? {
        Some(challenge) => challenge,
        None if form.is_from_page => return without_code(visit, form).await,
        None => return Err(Error::DeadLink.into()),
    };
    let (app, arrival) = (visit.app(), Arrival::of(&visit).await?);
    if form.has("other_address") {
        let secret = social::change_address(app, challenge, &cookies::mark_browser(&visit)).await?;
        return follow(&visit, Next::AskAddress(secret), "").await;
    }
    let outcome = if form.has("send_again") {
        let sent = codes::send_again(app, &challenge, &arrival.caller()).await;
        sent.inspect(|_| visit.note(Note::CodeSentAgain)).map(|new| Next::AskCode(Box::new(new)))
    } else {
        codes::answer(app, &challenge, form.get("code"), &arrival.caller()).await
    };
    match outcome {
        Ok(next) => follow(&visit, next, &challenge.ticket.service_url).await,
        Err(error) => code_page(&visit, &form.rejected(error)?, &challenge).await,
    }
}

pub async fn show_link(visit: Visit, form: Form) -> Reply {
    let challenge =
        codes::open_link(visit.app(), visit.param("secret"), cookies::browser(&visit).as_deref())
            .await?;
    visit.show(&form, |page| LinkPage { page, challenge: &challenge })
}

pub async fn accept_link(visit: Visit) -> Reply {
    let arrival = Arrival::of(&visit).await?;
    let challenge =
        codes::open_link(visit.app(), visit.param("secret"), arrival.browser.as_deref()).await?;
    follow(
        &visit,
        codes::accept(visit.app(), &challenge, &arrival.caller()).await?,
        &challenge.ticket.service_url,
    )
    .await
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
    clients::destination(visit.app(), form.service_url()).await?;
    let (browser, source) = (cookies::mark_browser(&visit), visit.source());
    let departure = Departure {
        max_age: max_age(&visit, &form),
        ..departure(&visit, &form, &browser, &source)
    };
    Ok(redirect(social::begin_sign_in(visit.app(), form.is_on("rememberme"), departure).await?))
}

/// By POST only: from a mere link, another site could have any account linked.
pub async fn depart_to_link(visit: SignedIn, form: Form) -> Reply {
    clients::destination(visit.app(), form.service_url()).await?;
    let (browser, source) = (cookies::mark_browser(&visit), visit.source());
    Ok(redirect(
        social::begin_link(visit.app(), &visit.actor, departure(&visit, &form, &browser, &source))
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
    let (next, service_url) =
        social::finish(visit.app(), callback, &Arrival::of(&visit).await?.caller()).await?;
    follow(&visit, next, &service_url).await
}

pub async fn show_address(visit: Visit, form: Form) -> Reply {
    let adoption = social::open_adoption(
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
        social::open_adoption(visit.app(), visit.param("secret"), Some(&browser)).await?;
    match social::offer_address(visit.app(), &adoption, mail_request(&form, &browser, &source))
        .await
    {
        Ok(challenge) => Ok(ask_for_code(&challenge)),
        Err(error) => show_address(visit, form.rejected(error)?).await,
    }
}
