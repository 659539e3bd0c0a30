//! Proving an address by the code or the link in a mail, to sign in or to add it to an account.

use askama::Template;

use super::login::LoginForm;
use super::{Arrival, last_sign_in, login, mail_trouble};
use crate::model::base::one_time_secret::Intent;
use crate::model::message::Message;
use crate::model::oidc::redirect_uri::with_query;
use crate::model::sites::destination;
use crate::web::base::shared_forms::{CodeForm, DestinationForm, EmailForm};
use crate::web::base::typed_form::{Named, typed_form};

use crate::service::sign_in::mailed_code::{self, Challenge};
use crate::service::sign_in::{Next, provider};
use crate::service::{Error, Result, Source, sites};
use crate::web::base::cookies;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page, redirect};
use crate::web::base::request::Visit;
use crate::web::{Reply, sign_in};

typed_form! {
    /// The query of the page that asks for the code.
    struct CodePageQuery {
        /// Present if the code adds an address to an account.
        adding: Option<String>,
    }
}

typed_form! {
    /// The buttons on that page that do not send the code.
    struct CodeButtonsForm {
        send_again: Option<String>,
        other_address: Option<String>,
    }
}

#[derive(Template)]
#[template(path = "sign_in/code.html")]
struct CodePage<'a> {
    page: Page<'a>,
    challenge: &'a Challenge,
    trouble: Option<Message>,
}

#[derive(Template)]
#[template(path = "sign_in/mailed_link.html")]
struct LinkPage<'a> {
    page: Page<'a>,
    challenge: &'a Challenge,
}

/// Redirects to the page that asks for the code. That page has an address of its own, so that it
/// survives a phone's trip to the mail app and back.
pub fn ask_for_code(challenge: &Challenge) -> actix_web::HttpResponse {
    // Once the code is gone its record is too, so the page's address must say where to go on.
    let path = format!("/login/code/{}", challenge.one_time.id);
    let service_url = &challenge.one_time.service_url;
    match challenge.intent {
        Intent::Add { .. } => {
            let query = [
                (CodePageQuery::adding.name(), "true"),
                (DestinationForm::service_url.name(), service_url),
            ];
            redirect(with_query(&path, query))
        }
        _ => redirect(destination::link(&path, service_url)),
    }
}

/// Returns the request for a code to the address in this form, as the service takes it.
pub fn mail_request<'a>(
    form: &'a Form,
    browser: &'a str,
    source: &'a Source,
) -> mailed_code::Request<'a> {
    mailed_code::Request {
        email: form.get(EmailForm::email),
        service_url: form.service_url(),
        browser,
        source,
    }
}

pub async fn send_code(visit: Visit, form: Form) -> Reply {
    let LoginForm { remember, again, .. } = form.read();
    sites::destination(visit.app(), form.service_url()).await?;

    let browser = cookies::mark_browser(&visit);
    let source = visit.source();
    let request = mail_request(&form, &browser, &source);
    match mailed_code::request_sign_in(visit.app(), remember.into(), request).await {
        Ok(challenge) => {
            last_sign_in::keep_address(&visit, &challenge.email);
            Ok(ask_for_code(&challenge))
        }
        Err(error) => {
            let form = form.rejected(error)?;
            if again {
                return login::ask_for_proof(&visit, form).await;
            }
            login::show_first_step(&visit, &form)
        }
    }
}

/// Returns the challenge that the path names, or `None` if its code has expired or was used.
async fn challenge(visit: &Visit) -> Result<Option<Challenge>> {
    let browser = cookies::browser(visit);
    match mailed_code::open_form(visit.app(), visit.param("id"), browser.as_deref()).await {
        Ok(challenge) => Ok(Some(challenge)),
        Err(Error::DeadLink) => Ok(None),
        Err(other) => Err(other),
    }
}

/// Answers when the code is gone. A user who got in meanwhile, as by the link in another tab, is
/// led on. Anyone else can ask for a new code.
async fn without_code(visit: Visit, form: Form) -> Reply {
    if visit.try_actor().await?.is_none() {
        return login::after_lost_code(&visit, form);
    }

    let CodePageQuery { adding } = visit.query().read();
    if adding.is_some() {
        let ways_in = destination::link("/account/sign-in", form.service_url());
        return visit.done(Note::CodeIsGone, ways_in);
    }
    Ok(redirect(destination::link("/login", form.service_url())))
}

pub async fn show_code(visit: Visit, mut form: Form) -> Reply {
    let Some(challenge) = challenge(&visit).await? else { return without_code(visit, form).await };
    form.set(DestinationForm::service_url, &challenge.one_time.service_url);
    code_page(&visit, &form, &challenge).await
}

async fn code_page(visit: &Visit, form: &Form, challenge: &Challenge) -> Reply {
    let trouble = mail_trouble(visit).await?;
    visit.show(form, |page| CodePage { page, challenge, trouble })
}

pub async fn answer_code(visit: Visit, form: Form) -> Reply {
    let CodeForm { code } = form.read();
    let CodeButtonsForm { send_again, other_address } = form.read();
    let Some(challenge) = challenge(&visit).await? else {
        if form.is_from_page {
            return without_code(visit, form).await;
        }
        return Err(Error::DeadLink.into());
    };
    let arrival = Arrival::of(&visit).await?;

    if other_address.is_some() {
        let browser = cookies::mark_browser(&visit);
        let secret = provider::change_address(visit.app(), challenge, &browser).await?;
        return sign_in::follow(&visit, Next::AskAddress(secret), "").await;
    }

    let outcome = if send_again.is_some() {
        send_another_code(&visit, &challenge, &arrival).await
    } else {
        mailed_code::answer(visit.app(), &challenge, &code, &arrival.caller()).await
    };
    match outcome {
        Ok(next) => sign_in::follow(&visit, next, &challenge.one_time.service_url).await,
        Err(error) => code_page(&visit, &form.rejected(error)?, &challenge).await,
    }
}

async fn send_another_code(
    visit: &Visit,
    challenge: &Challenge,
    arrival: &Arrival,
) -> Result<Next> {
    let new_challenge = mailed_code::send_again(visit.app(), challenge, &arrival.caller()).await?;
    visit.note(Note::CodeSentAgain);
    Ok(Next::AskCode(Box::new(new_challenge)))
}

pub async fn show_link(visit: Visit, form: Form) -> Reply {
    let browser = cookies::browser(&visit);
    let secret = visit.param("secret");
    let challenge = mailed_code::open_link(visit.app(), secret, browser.as_deref()).await?;
    visit.show(&form, |page| LinkPage { page, challenge: &challenge })
}

pub async fn accept_link(visit: Visit) -> Reply {
    let arrival = Arrival::of(&visit).await?;
    let caller = arrival.caller();
    let challenge =
        mailed_code::open_link(visit.app(), visit.param("secret"), caller.browser).await?;

    let next = mailed_code::accept(visit.app(), &challenge, &caller).await?;
    sign_in::follow(&visit, next, &challenge.one_time.service_url).await
}
