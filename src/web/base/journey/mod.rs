//! Makes every page stand up to what people do: a double click, Back, Reload and a long pause.
//!
//! It wraps all handlers, so a new form needs nothing of its own. A program, which sends no form
//! id, gets each handler's reply as it is. Start at `answer`.

mod double_click;
pub mod form_id;
pub mod kept_form;
mod result_page;
mod saved_reply;
mod used_links;

use actix_web::body::BoxBody;
use actix_web::dev::{Payload, ServiceRequest, ServiceResponse};
use actix_web::middleware::Next;
use actix_web::web::Bytes;
use actix_web::{HttpMessage, HttpResponse};
use tracing::Instrument;

pub use self::saved_reply::HoldsSecret;
use super::error::{self, WebError};
use super::form::{self, Form};
use super::request::Visit;
use super::shared_forms::PasswordForm;
use super::{cookies, page};
use crate::service::Error;
use crate::service::base::memos;
use crate::web::routes;
use crate::web::sign_in::provider::CallbackQuery;

pub async fn around(
    request: ServiceRequest,
    next: Next<BoxBody>,
    request_id: String,
) -> actix_web::Result<ServiceResponse> {
    let response = answer(request, next, request_id).await?;
    form_id::add_to_forms(response)
}

async fn answer(
    mut request: ServiceRequest,
    next: Next<BoxBody>,
    request_id: String,
) -> actix_web::Result<ServiceResponse> {
    let body = match prepare(&mut request).await {
        Ok(Prepared::Handle { body }) => body,
        Ok(Prepared::Answered(reply)) => return Ok(request.into_response(reply)),
        Err(failure) => return error::explain(request.error_response(failure), &request_id),
    };

    let click = click_key(&Visit::of(request.request())?, &body).await;
    let handler = Handler { next, request_id, body, is_click: click.is_some() };
    let Some(key) = click else { return handler.run(request).await };

    // This runs as a task of its own, since a second click makes the browser hang up on the first.
    let task = double_click::answer_once(key, request, handler).in_current_span();
    let (response, saved) = match actix_web::rt::spawn(task).await {
        Ok(answered) => answered?,
        Err(crash) => return Err(WebError::from(Error::Internal(crash.into())).into()),
    };

    match saved {
        Some(saved) => result_page::redirect_to(response, saved).await,
        None => Ok(response),
    }
}

enum Prepared {
    /// The handler is to run. `body` is empty unless a form was sent.
    Handle { body: Bytes },
    /// A memo has settled the reply, so the handler does not run.
    Answered(HttpResponse),
}

/// Looks up the memo that a GET names, or reads the body of a form and puts it back for the
/// handler.
async fn prepare(request: &mut ServiceRequest) -> Result<Prepared, WebError> {
    if request.method().is_safe() {
        let visit = Visit::of(request.request())?;
        let reply = match Marker::of(visit.request.query_string()) {
            Some((Marker::Result, id)) => Some(result_page::show(&visit, id).await?),
            Some((Marker::Kept, id)) => kept_form::restore(&visit, id).await?,
            None => None,
        };
        return Ok(reply.map_or(Prepared::Handle { body: Bytes::new() }, Prepared::Answered));
    }
    if request.content_type() != "application/x-www-form-urlencoded" {
        return Ok(Prepared::Handle { body: Bytes::new() });
    }

    let body = form::read_form_body(request.take_payload()).await?;
    let body = Bytes::from(body);
    request.set_payload(Payload::from(body.clone()));
    Ok(Prepared::Handle { body })
}

/// Returns a key that two requests share if they are the same click, made twice.
/// Returns `None` if this request is not a person's click.
async fn click_key(visit: &Visit, body: &[u8]) -> Option<String> {
    let browser = form_id::browser(visit)?;
    cookies::random_value(visit, cookies::Name::Receipt)?;

    let sent = if visit.request.method().is_safe() {
        // A provider's own button was pressed. Each press brings another code, for the same state.
        callback_state(visit)?
    } else if form_id::is_in(body) {
        format!("{} {}", visit.request.query_string(), hex::encode(body))
    } else {
        return None;
    };

    let counted = memos::count_form(visit.app(), &visit.source()).await;
    best_effort(counted)?;
    Some(format!("click {browser} {} {sent}", visit.request.path()))
}

/// Returns the `state` parameter, if a provider has just sent the browser back to us.
fn callback_state(visit: &Visit) -> Option<String> {
    if !routes::is_callback(visit.request.path()) || !visit.is_page() {
        return None;
    }
    let CallbackQuery { state, .. } = visit.query().read();
    Some(state)
}

/// Runs the route's handler, and then the steps that depend on its reply.
struct Handler {
    next: Next<BoxBody>,
    request_id: String,
    body: Bytes,
    is_click: bool,
}

impl Handler {
    async fn run(self, request: ServiceRequest) -> actix_web::Result<ServiceResponse> {
        let mut response = self.next.call(request).await?;
        let visit = Visit::of(response.request())?;

        if error::failure_in(&response).is_some_and(WebError::leads_to_sign_in) {
            best_effort(kept_form::keep(&visit, &self.body).await);
        }
        if !visit.request.method().is_safe() {
            best_effort(kept_form::forget(&visit).await);
        }
        if self.is_click {
            best_effort(used_links::record(&visit, response.response()).await);
        }

        // Leading on from a form with a password would look as if that password had been accepted.
        let is_click_without_password = self.is_click && !has_password(&self.body);
        if is_click_without_password || visit.request.method().is_safe() {
            let onward = used_links::lead_on(&visit, response.status()).await;
            if let Some(onward) = best_effort(onward).flatten() {
                response = response.into_response(onward);
            }
        }
        error::explain(response, &self.request_id)
    }
}

fn has_password(body: &[u8]) -> bool {
    let PasswordForm { password } = Form::from_pairs(body).read();
    !password.is_empty()
}

/// Logs a failure and carries on, since nothing in this folder is worth failing a request for.
fn best_effort<T>(outcome: Result<T, Error>) -> Option<T> {
    outcome.inspect_err(log).ok()
}

fn log(error: &Error) {
    if !matches!(error, Error::Throttled(_)) {
        tracing::warn!(%error, "a memo was not stored or read");
    }
}

/// The first parameter of a page's address, if it names a memo to show on that page.
#[derive(Clone, Copy)]
enum Marker {
    Result,
    Kept,
}

impl Marker {
    fn name(self) -> &'static str {
        match self {
            Self::Result => "page=",
            Self::Kept => "kept=",
        }
    }

    /// Returns the marker that this query starts with, and the id of its memo.
    fn of(query: &str) -> Option<(Self, &str)> {
        let first = query.split('&').next()?;
        for marker in [Self::Result, Self::Kept] {
            if let Some(id) = first.strip_prefix(marker.name())
                && id.len() == ID_LEN
            {
                return Some((marker, id));
            }
        }
        None
    }

    /// The marker goes first, since a `serviceURL` that is not encoded has to stay last.
    fn add_to(self, page: &str, id: &str) -> String {
        match page.split_once('?') {
            Some((path, query)) => format!("{path}?{}{id}&{query}", self.name()),
            None => format!("{page}?{}{id}", self.name()),
        }
    }
}

/// The length of a memo's id, which `secret::generate` makes.
const ID_LEN: usize = 32;

/// Returns a page's own address, without the parameter that names a memo.
pub fn unmarked(page: &str) -> String {
    let Some((path, query)) = page.split_once('?') else { return page.to_owned() };
    if Marker::of(query).is_none() {
        return page.to_owned();
    }

    match query.split_once('&') {
        Some((_marker, rest)) => format!("{path}?{rest}"),
        None => path.to_owned(),
    }
}

/// Leads to the page that was asked for, as it is without its memo.
fn to_unmarked_page(visit: &Visit) -> HttpResponse {
    let path = unmarked(&visit.return_path());
    page::redirect(visit.app().settings.home.url(&path))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::crypto::secret;

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn a_marker_comes_off_as_it_went_on(page in r"/[a/]{0,3}(\?(a|=|&|\?|kept=|page=){1,5})?") {
            let id = secret::generate();
            prop_assert_eq!(&unmarked(&page), &page);
            for marker in [Marker::Result, Marker::Kept] {
                let marked = marker.add_to(&page, &id);
                let found = marked.split_once('?').and_then(|(_, query)| Marker::of(query));
                prop_assert_eq!(found.map(|(_, id)| id), Some(id.as_str()));
                prop_assert_eq!(&unmarked(&marked), &page);
            }
        }
    }
}
