//! Proving who you are by mail or at a provider, and where each outcome leads.

use askama::Template;

use super::{Arrival, last_sign_in, login};
use crate::model::base::one_time_secret::Intent;
use crate::model::oidc::redirect_uri::with_query;
use crate::model::sites::destination;
use crate::service::base::delivery;
use crate::service::sign_in::mailed_code::{self, Challenge};
use crate::service::sign_in::{Next, provider};
use crate::service::{Error, Result, Source, sites};
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page, redirect};
use crate::web::base::request::Visit;
use crate::web::{Reply, sign_in};

/// In the address of the page for a code that adds an address to an account.
const ADDING: &str = "adding";

#[derive(Template)]
#[template(path = "sign_in/code.html")]
struct CodePage<'a> {
    page: Page<'a>,
    challenge: &'a Challenge,
    trouble: Option<&'static str>,
}

#[derive(Template)]
#[template(path = "sign_in/mailed_link.html")]
struct LinkPage<'a> {
    page: Page<'a>,
    challenge: &'a Challenge,
}

/// A page of its own, so that it survives a phone's trip to the mail app and back.
pub fn ask_for_code(challenge: &Challenge) -> actix_web::HttpResponse {
    // The address says where to go on once the code is gone, and its record with it.
    let path = format!("/login/code/{}", challenge.one_time.id);
    let service_url = &challenge.one_time.service_url;
    match challenge.intent {
        Intent::Add { .. } => {
            redirect(with_query(&path, [(ADDING, "true"), ("serviceURL", service_url)]))
        }
        _ => redirect(destination::link(&path, service_url)),
    }
}

pub fn mail_request<'a>(
    form: &'a Form,
    browser: &'a str,
    source: &'a Source,
) -> mailed_code::Request<'a> {
    mailed_code::Request {
        email: form.get("email"),
        service_url: form.service_url(),
        browser,
        source,
    }
}

pub async fn send_code(visit: Visit, form: Form) -> Reply {
    sites::destination(visit.app(), form.service_url()).await?;
    let (browser, source) = (cookies::mark_browser(&visit), visit.source());
    match mailed_code::request_sign_in(
        visit.app(),
        form.is_on("rememberme").into(),
        mail_request(&form, &browser, &source),
    )
    .await
    {
        Ok(challenge) => {
            last_sign_in::keep_address(&visit, &challenge.email);
            Ok(ask_for_code(&challenge))
        }
        Err(error) if form.is_on("again") => {
            login::ask_for_proof(&visit, form.rejected(error)?).await
        }
        Err(error) => login::show_first_step(&visit, &form.rejected(error)?),
    }
}

/// `None` if its code has expired or was used.
async fn challenge(visit: &Visit) -> Result<Option<Challenge>> {
    let browser = cookies::browser(visit);
    match mailed_code::open_form(visit.app(), visit.param("id"), browser.as_deref()).await {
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
    form.set("serviceURL", &challenge.one_time.service_url);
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
        let secret =
            provider::change_address(app, challenge, &cookies::mark_browser(&visit)).await?;
        return sign_in::follow(&visit, Next::AskAddress(secret), "").await;
    }
    let outcome = if form.has("send_again") {
        let sent = mailed_code::send_again(app, &challenge, &arrival.caller()).await;
        sent.inspect(|_| visit.note(Note::CodeSentAgain)).map(|new| Next::AskCode(Box::new(new)))
    } else {
        mailed_code::answer(app, &challenge, form.get("code"), &arrival.caller()).await
    };
    match outcome {
        Ok(next) => sign_in::follow(&visit, next, &challenge.one_time.service_url).await,
        Err(error) => code_page(&visit, &form.rejected(error)?, &challenge).await,
    }
}

pub async fn show_link(visit: Visit, form: Form) -> Reply {
    let challenge = mailed_code::open_link(
        visit.app(),
        visit.param("secret"),
        cookies::browser(&visit).as_deref(),
    )
    .await?;
    visit.show(&form, |page| LinkPage { page, challenge: &challenge })
}

pub async fn accept_link(visit: Visit) -> Reply {
    let arrival = Arrival::of(&visit).await?;
    let challenge =
        mailed_code::open_link(visit.app(), visit.param("secret"), arrival.browser.as_deref())
            .await?;
    sign_in::follow(
        &visit,
        mailed_code::accept(visit.app(), &challenge, &arrival.caller()).await?,
        &challenge.one_time.service_url,
    )
    .await
}
