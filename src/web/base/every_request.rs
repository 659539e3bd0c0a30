//! What happens around every request: the checks before it, and the headers and log line after it.

use std::time::{Duration, Instant};

use actix_web::body::BoxBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::header::{self, HeaderMap, HeaderName, HeaderValue};
use actix_web::middleware::Next;
use tracing::Instrument;

use super::error::{self, WebError};
use super::request::Visit;
use super::{arrival, form, journey};
use crate::crypto::secret;
use crate::model::admin::import::MAX_FILE_BYTES;
use crate::model::message::message;
use crate::service::Error;
use crate::web::oidc::endpoints;
use crate::web::routes;

// No `form-action`: browsers apply it to every redirect after a sign-in, and those lead to other
// sites.
const POLICY: &str = "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; \
                      img-src 'self'; base-uri 'none'; frame-ancestors 'none'";

pub async fn around(
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> actix_web::Result<ServiceResponse> {
    let id = hex::encode(secret::random::<8>());
    let started = Instant::now();
    let span = tracing::error_span!("request", id);

    // The visit must be gone before routing, which needs the only handle on the request.
    let admitted = admit(&Visit::of(request.request())?);
    let respond = async {
        if let Err(refusal) = admitted {
            return error::explain(request.error_response(refusal), &id);
        }
        if routes::shows_pages(request.path()) {
            // Boxed, so that the routes that programs call all day do not carry its size.
            return Box::pin(journey::around(request, next, id.clone())).await;
        }
        error::explain(next.call(request).await?, &id)
    };
    let mut response = respond.instrument(span.clone()).await?;

    let _entered = span.enter();
    let visit = Visit::of(response.request())?;
    let headers = response.headers_mut();
    if routes::OAUTH.contains(&visit.request.path()) {
        endpoints::allow_any_origin(headers);
    }
    add_security_headers(&visit, headers);
    headers.insert(HeaderName::from_static("x-request-id"), HeaderValue::try_from(id)?);

    count_and_log(&visit, response.status().as_u16(), started.elapsed());
    Ok(response)
}

fn count_and_log(visit: &Visit, status: u16, took: Duration) {
    visit.app().metrics.served(status, took);

    let method = visit.request.method();
    let ms = took.as_millis() as u64;
    // Log the pattern and not the path, which may hold the secret of a mailed link.
    let route = || visit.request.match_pattern();
    if routes::CHECKS.contains(&visit.request.path()) {
        tracing::debug!(%method, route = route(), status, ms, "served");
    } else {
        tracing::info!(%method, route = route(), status, ms, "served");
    }
}

/// Refuses a request that no handler should see. Even one of those can show a fault of the proxy.
fn admit(visit: &Visit) -> Result<(), WebError> {
    arrival::notice(visit);
    check_length(visit)?;
    check_origin(visit)
}

fn check_length(visit: &Visit) -> Result<(), WebError> {
    let is_upload = routes::takes_file(visit.request.path());
    let limit = if is_upload { MAX_FILE_BYTES } else { form::MAX_BODY };

    let length = visit.header("content-length").and_then(|length| length.parse::<u64>().ok());
    if length.is_some_and(|length| length > limit as u64) {
        return Err(WebError::TooLarge(limit));
    }
    Ok(())
}

/// Keeps a page on another site from sending our forms in the user's name.
fn check_origin(visit: &Visit) -> Result<(), WebError> {
    let is_allowed = visit.request.method().is_safe()
        || !visit.is_cross_origin()
        || routes::takes_any_origin(visit.request.path())
        || is_logout_by_program(visit);
    if is_allowed {
        return Ok(());
    }

    let origin = visit.app().settings.home.origin();
    let refusal =
        message!("This request came from another site. Open {origin} and try there.", origin);
    Err(Error::forbidden(refusal).into())
}

/// Whether this is a sign-out that may come from any origin. It has no cookie, so it can only end
/// the session of a key or token that it carries. It must also be a kind of request that no web
/// page can send unasked, since the reply clears cookies that a browser may have held back.
fn is_logout_by_program(visit: &Visit) -> bool {
    visit.request.path() == "/logout"
        && !visit.request.headers().contains_key(header::COOKIE)
        && (visit.sent_json() || visit.bearer().is_some())
}

/// Adds each header unless the handler has set its own.
fn add_security_headers(visit: &Visit, headers: &mut HeaderMap) {
    let mut default = |name: HeaderName, value: &'static str| {
        if !headers.contains_key(&name) {
            headers.insert(name, HeaderValue::from_static(value));
        }
    };
    default(header::CACHE_CONTROL, "no-store");
    default(header::CONTENT_SECURITY_POLICY, POLICY);
    default(header::X_FRAME_OPTIONS, "DENY");
    default(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    // With `no-referrer`, browsers would send `Origin: null` for our own forms.
    default(header::REFERRER_POLICY, "same-origin");
    if visit.app().settings.home.is_secure() {
        default(header::STRICT_TRANSPORT_SECURITY, "max-age=31536000");
    }
}
