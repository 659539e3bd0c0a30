//! How a failure looks: a page for people, JSON for programs.

use std::collections::BTreeMap;

use actix_web::dev::ServiceResponse;
use actix_web::http::{StatusCode, header};
use actix_web::{HttpResponse, HttpResponseBuilder, ResponseError};
use askama::Template;
use serde_json::{Map, json};

use super::cookies;
use super::form::Form;
use super::page::{Page, redirect};
use super::request::{CONFIRMED, Visit};
use crate::model::message::Message;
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
    #[error("The request is too large. The limit is {}.", indicatif::BinaryBytes(*.0 as u64).to_string().replace(".00", ""))]
    TooLarge(usize),
    #[error("The request's body did not arrive in time.")]
    TooSlow,
    #[error("The request cannot be read: {0}")]
    Malformed(String),
    /// With the form that is sent again if the user confirms.
    #[error("{consequence}")]
    Unsure { question: Message, consequence: Message, fields: BTreeMap<String, String> },
}

impl WebError {
    /// Our page where the user can mend this by signing in, if there is one.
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

/// The status and headers that go with a failure.
pub fn respond(error: &Error) -> HttpResponseBuilder {
    let mut response = HttpResponse::build(status_of(error));
    match error {
        Error::Throttled(wait) => response.insert_header((header::RETRY_AFTER, wait.as_secs())),
        Error::Busy | Error::Unavailable(_) => response.insert_header((header::RETRY_AFTER, 2)),
        _ => &mut response,
    };
    response
}

#[derive(Template)]
#[template(path = "base/error.html")]
struct ErrorPage<'a> {
    page: Page<'a>,
    title: &'a str,
    message: &'a str,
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
    fields: &'a BTreeMap<String, String>,
    back: String,
}

pub fn failure_in(response: &ServiceResponse) -> Option<&WebError> {
    response.response().error()?.as_error()
}

/// Completes a handler's response: a failure gets its words, and the cookies that were set are added.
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
        let form = Form::default();
        let from = Some(visit.return_path()).filter(|path| !path.is_empty());
        let page = ConfirmPage {
            page: Page::new(visit, &form),
            question,
            consequence,
            action: format!("{}?{CONFIRMED}", visit.request.path()),
            fields,
            back: visit.app().settings.home.url(from.as_deref().unwrap_or("/account")),
        };
        let html = page.render().unwrap_or_default();
        return HttpResponse::Conflict().content_type(header::ContentType::html()).body(html);
    }
    let error = match failure {
        WebError::Service(error) => Some(error),
        _ => None,
    };
    let (title, message) = match error {
        Some(Error::Unavailable(_)) => {
            ("Back in a moment", "The database is not available. Try again shortly.".into())
        }
        Some(Error::Internal(_)) => (
            "Something went wrong",
            format!("Try again. If it persists, give an administrator this code: {request_id}"),
        ),
        Some(Error::Forbidden(_)) => ("Not allowed", failure.to_string()),
        Some(Error::NotFound) => ("Page not found", failure.to_string()),
        Some(Error::DeadLink) => ("This link no longer works", failure.to_string()),
        Some(Error::Misdirected(_)) => ("Cannot sign in to this site", failure.to_string()),
        Some(Error::Provider { .. }) => ("Sign-in did not finish", failure.to_string()),
        _ => ("That did not work", failure.to_string()),
    };
    if matches!(error, Some(Error::Unavailable(_) | Error::Internal(_))) {
        tracing::error!(error = %failure, "request failed");
    }
    let mut response = error.map_or_else(|| HttpResponse::build(failure.status_code()), respond);
    if OAUTH.contains(&visit.request.path()) {
        return endpoints::failure(visit, response, failure, &message);
    }
    if visit.wants_json() {
        let mut body = json!({"err": true, "msg": message});
        if let Some(Error::Invalid(problems) | Error::Taken(problems)) = error {
            body["fields"] = problems
                .iter()
                .map(|(field, text)| (field.into(), text.to_string().into()))
                .collect::<Map<_, _>>()
                .into();
        }
        return response.json(body);
    }
    if let Some(path) = failure.sign_in_page() {
        return redirect(destination::link(path, &visit.return_path()));
    }
    let back = match error {
        Some(Error::Provider { back, .. }) => Some(back.as_str()),
        _ => None,
    };
    let (form, dead_link) = (Form::default(), matches!(error, Some(Error::DeadLink)));
    let page =
        ErrorPage { page: Page::new(visit, &form), title, message: &message, dead_link, back };
    response.content_type(header::ContentType::html()).body(page.render().unwrap_or_default())
}
