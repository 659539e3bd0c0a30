//! How a failure looks: a page for people, JSON for programs.

use actix_web::dev::ServiceResponse;
use actix_web::http::{StatusCode, header};
use actix_web::{HttpResponse, HttpResponseBuilder, ResponseError};
use askama::Template;
use serde_json::{Map, Value, json};

use super::cookies;
use super::form::Form;
use super::page::{Page, redirect};
use super::request::Visit;
use super::shared_forms::ConfirmationQuery;
use super::typed_form::UntypedFields;
use crate::model::id::mentions_an_id;
use crate::model::message::{Message, message};
use crate::model::oidc::error_code::ErrorCode;
use crate::model::sites::destination;
use crate::service::Error;
use crate::service::account::lapsed;
use crate::web::oidc::endpoints;
use crate::web::routes::OAUTH;

#[derive(Debug, thiserror::Error)]
pub enum WebError {
    #[error(transparent)]
    Service(#[from] Error),
    /// Holds the limit, in bytes.
    #[error("{}", too_large(*.0))]
    TooLarge(usize),
    #[error("{}", message!("The request's body did not arrive in time."))]
    TooSlow,
    #[error("{0}")]
    Malformed(Message),
    /// The user must confirm first. `fields` is the form that is sent again if they do.
    #[error("{consequence}")]
    Unsure { question: Message, consequence: Message, fields: UntypedFields },
}

fn too_large(max_bytes: usize) -> Message {
    let max = indicatif::BinaryBytes(max_bytes as u64).to_string().replace(".00", "");
    message!("The request is too large. The limit is {max}.", max)
}

impl WebError {
    fn service_error(&self) -> Option<&Error> {
        match self {
            Self::Service(error) => Some(error),
            _ => None,
        }
    }

    /// Returns the page where the user can mend this by signing in, if there is one.
    fn sign_in_page(&self) -> Option<&'static str> {
        match self {
            Self::Service(Error::Unauthenticated(_)) => Some("/login"),
            Self::Service(Error::NeedsSecondStep) => Some("/login/step-up"),
            Self::Service(Error::Lapsed) => Some(lapsed::NEEDED_PATH),
            Self::Service(Error::Stale) => Some("/login/again"),
            _ => None,
        }
    }

    pub fn leads_to_sign_in(&self) -> bool {
        self.sign_in_page().is_some()
    }
}

impl ResponseError for WebError {
    fn status_code(&self) -> StatusCode {
        match self {
            Self::TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
            Self::TooSlow => StatusCode::REQUEST_TIMEOUT,
            Self::Malformed(_) => StatusCode::BAD_REQUEST,
            Self::Unsure { .. } => StatusCode::CONFLICT,
            Self::Service(error) => status_of(error),
        }
    }
}

fn status_of(error: &Error) -> StatusCode {
    match error {
        Error::OAuth(ErrorCode::InvalidClient | ErrorCode::InvalidToken, _) => {
            StatusCode::UNAUTHORIZED
        }
        Error::OAuth(ErrorCode::InsufficientScope, _) => StatusCode::FORBIDDEN,
        Error::OAuth(..) | Error::Invalid(_) | Error::Misdirected(_) => StatusCode::BAD_REQUEST,
        Error::Taken(_) | Error::Refused(_) | Error::Unsure { .. } => StatusCode::CONFLICT,
        Error::Unauthenticated(_) | Error::Stale | Error::NeedsSecondStep => {
            StatusCode::UNAUTHORIZED
        }
        Error::Provider { declined: true, .. } => StatusCode::BAD_REQUEST,
        Error::Provider { declined: false, .. } => StatusCode::BAD_GATEWAY,
        Error::Forbidden(_) | Error::Lapsed => StatusCode::FORBIDDEN,
        Error::NotFound | Error::Unknown(_) => StatusCode::NOT_FOUND,
        Error::DeadLink => StatusCode::GONE,
        Error::Throttled(_) => StatusCode::TOO_MANY_REQUESTS,
        Error::Busy | Error::Unavailable(_) => StatusCode::SERVICE_UNAVAILABLE,
        Error::Internal(_) => StatusCode::INTERNAL_SERVER_ERROR,
    }
}

/// Begins a response with the status and headers that go with a failure.
pub fn respond(error: &Error) -> HttpResponseBuilder {
    let retry_after_seconds = match error {
        Error::Throttled(wait) => Some(wait.as_secs()),
        Error::Busy | Error::Unavailable(_) => Some(2),
        _ => None,
    };

    let mut response = HttpResponse::build(status_of(error));
    if let Some(seconds) = retry_after_seconds {
        response.insert_header((header::RETRY_AFTER, seconds));
    }
    response
}

#[derive(Template)]
#[template(path = "base/error.html")]
struct ErrorPage<'a> {
    page: Page<'a>,
    title: Message,
    explanation: &'a str,
    dead_link: bool,
    back: Option<&'a str>,
}

#[derive(Template)]
#[template(path = "base/confirm.html")]
struct ConfirmPage<'a> {
    page: Page<'a>,
    question: &'a Message,
    consequence: &'a Message,
    action: String,
    fields: &'a UntypedFields,
    back: String,
}

pub fn failure_in(response: &ServiceResponse) -> Option<&WebError> {
    response.response().error()?.as_error()
}

/// Completes a handler's response: a failure gets its words, and the cookies that were set are
/// added.
pub fn explain(
    mut response: ServiceResponse,
    request_id: &str,
) -> actix_web::Result<ServiceResponse> {
    let visit = Visit::of(response.request())?;
    if let Some(failure) = failure_in(&response) {
        let rendered = render(&visit, failure, request_id);
        response = response.into_response(rendered);
    }
    cookies::flush(&visit, response.headers_mut());
    Ok(response)
}

/// Unexpected failures are logged here, once, and their detail is not shown.
fn render(visit: &Visit, failure: &WebError, request_id: &str) -> HttpResponse {
    if let WebError::Unsure { question, consequence, fields } = failure {
        return confirmation_page(visit, question, consequence, fields);
    }

    let error = failure.service_error();
    if matches!(error, Some(Error::Unavailable(_) | Error::Internal(_))) {
        tracing::error!(error = %failure, "request failed");
    }

    let explanation = explanation(failure, request_id);
    let mut response = match error {
        Some(error) => respond(error),
        None => HttpResponse::build(failure.status_code()),
    };
    if OAUTH.contains(&visit.request.path()) {
        return endpoints::failure(visit, response, failure, &explanation);
    }
    if visit.wants_json() {
        return response.json(json_body(error, &explanation));
    }
    if let Some(path) = failure.sign_in_page() {
        return redirect(destination::link(path, &visit.return_path()));
    }
    // A program is told which id it got wrong. A person never typed it, but followed an old link.
    let explanation = match error {
        Some(Error::Unknown(_)) if mentions_an_id(&explanation) => {
            message!("That no longer exists. It may have been deleted just now.").to_string()
        }
        _ => explanation,
    };
    let html = error_html(visit, error, &explanation);
    response.content_type(header::ContentType::html()).body(html)
}

fn title(error: Option<&Error>) -> Message {
    match error {
        Some(Error::Unavailable(_)) => message!("Back in a moment"),
        Some(Error::Internal(_)) => message!("Something went wrong"),
        Some(Error::Forbidden(_)) => message!("Not allowed"),
        Some(Error::NotFound) => message!("Page not found"),
        Some(Error::DeadLink) => message!("This link no longer works"),
        Some(Error::Misdirected(_)) => message!("Cannot sign in to this site"),
        Some(Error::Provider { .. }) => message!("Sign-in did not finish"),
        _ => message!("That did not work"),
    }
}

/// Returns what the visitor is told. Only an expected failure speaks for itself.
fn explanation(failure: &WebError, request_id: &str) -> String {
    let in_its_place = match failure.service_error() {
        Some(Error::Unavailable(_)) => {
            message!("The database is not available. Try again shortly.")
        }
        Some(Error::Internal(_)) => message!(
            "Try again. If it persists, give an administrator this code: {request_id}",
            request_id
        ),
        _ => return failure.to_string(),
    };
    in_its_place.to_string()
}

fn json_body(error: Option<&Error>, explanation: &str) -> Value {
    let mut body = json!({"err": true, "msg": explanation});
    if let Some(Error::Invalid(problems) | Error::Taken(problems)) = error {
        let mut fields = Map::new();
        for (field, problem) in problems.iter() {
            fields.insert(field.to_owned(), problem.to_string().into());
        }
        body["fields"] = fields.into();
    }
    body
}

fn error_html(visit: &Visit, error: Option<&Error>, explanation: &str) -> String {
    let back = match error {
        Some(Error::Provider { back, .. }) => Some(back.as_str()),
        _ => None,
    };

    let form = Form::default();
    let page = ErrorPage {
        page: Page::new(visit, &form),
        title: title(error),
        explanation,
        dead_link: matches!(error, Some(Error::DeadLink)),
        back,
    };
    page.render().unwrap_or_default()
}

/// Asks the user whether to go ahead. The page holds the form's fields, and can send them again.
fn confirmation_page(
    visit: &Visit,
    question: &Message,
    consequence: &Message,
    fields: &UntypedFields,
) -> HttpResponse {
    let came_from = visit.return_path();
    let back = if came_from.is_empty() { "/account" } else { &came_from };

    let form = Form::default();
    let page = ConfirmPage {
        page: Page::new(visit, &form),
        question,
        consequence,
        action: format!("{}?{}", visit.request.path(), ConfirmationQuery::confirmed),
        fields,
        back: visit.app().settings.home.url(back),
    };
    let html = page.render().unwrap_or_default();
    HttpResponse::Conflict().content_type(header::ContentType::html()).body(html)
}
