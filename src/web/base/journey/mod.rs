//! Makes every page stand up to what people do: a double click, Back, Reload and a long pause.
//!
//! It wraps all handlers, so a new form needs nothing of its own. A program, which sends no form id,
//! gets each handler's reply as it is.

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
use super::{cookies, page};
use crate::service::Error;
use crate::service::base::memos;
use crate::web::routes;

pub async fn around(
    request: ServiceRequest,
    next: Next<BoxBody>,
    request_id: String,
) -> actix_web::Result<ServiceResponse> {
    form_id::add_to_forms(answer(request, next, request_id).await?)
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
    // A task of its own, since the second click makes the browser hang up on the first.
    let task = double_click::answer_once(key, request, handler).in_current_span();
    let outcome = actix_web::rt::spawn(task).await;
    let (response, saved) =
        outcome.map_err(|cause| WebError::from(Error::Internal(cause.into())))??;
    match saved {
        Some(saved) => result_page::redirect_to(response, saved).await,
        None => Ok(response),
    }
}

enum Prepared {
    /// `body` is empty unless a form was sent.
    Handle {
        body: Bytes,
    },
    Answered(HttpResponse),
}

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
    let body = Bytes::from(form::read_form_body(request.take_payload()).await?);
    request.set_payload(Payload::from(body.clone()));
    Ok(Prepared::Handle { body })
}

/// What two requests share if they are one click, made twice. `None` if no person made this one.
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
    best_effort(memos::count_form(visit.app(), &visit.source()).await)?;
    Some(format!("click {browser} {} {sent}", visit.request.path()))
}

fn callback_state(visit: &Visit) -> Option<String> {
    let is_callback = routes::is_callback(visit.request.path()) && visit.is_page();
    is_callback.then(|| visit.query().get("state").to_owned())
}

/// The route's handler, and what follows it.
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
        // Leading on would look as if the password that was just typed had been taken.
        let sends_password = || !Form::from_pairs(&self.body).get("password").is_empty();
        if (self.is_click && !sends_password()) || visit.request.method().is_safe() {
            let onward = used_links::lead_on(&visit, response.status()).await;
            if let Some(onward) = best_effort(onward).flatten() {
                response = response.into_response(onward);
            }
        }
        error::explain(response, &self.request_id)
    }
}

/// Nothing here is worth failing a request for.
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

    /// With the memo's id.
    fn of(query: &str) -> Option<(Self, &str)> {
        let first = query.split('&').next()?;
        let named = |marker: Self| Some((marker, first.strip_prefix(marker.name())?));
        named(Self::Result).or_else(|| named(Self::Kept)).filter(|(_, id)| id.len() == ID_LEN)
    }

    /// It goes first, since a `serviceURL` that is not encoded has to stay last.
    fn add_to(self, page: &str, id: &str) -> String {
        match page.split_once('?') {
            Some((path, query)) => format!("{path}?{}{id}&{query}", self.name()),
            None => format!("{page}?{}{id}", self.name()),
        }
    }
}

/// That of `secret::generate`.
const ID_LEN: usize = 32;

/// A page's own address, without the parameter that names a memo.
pub fn unmarked(page: &str) -> String {
    match page.split_once('?') {
        Some((path, query)) if Marker::of(query).is_some() => match query.split_once('&') {
            Some((_, rest)) => format!("{path}?{rest}"),
            None => path.to_owned(),
        },
        _ => page.to_owned(),
    }
}

/// Leads to the page that was asked for, as it is without its memo.
fn to_unmarked_page(visit: &Visit) -> HttpResponse {
    page::redirect(visit.app().settings.home.url(&unmarked(&visit.return_path())))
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
