//! What every request passes on its way in and out.

use std::time::Instant;

use actix_web::body::BoxBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::header::{self, HeaderMap, HeaderName, HeaderValue};
use actix_web::middleware::Next;
use tracing::Instrument;

use super::error::{self, WebError};
use super::request::Visit;
use super::{form, journey};
use crate::crypto::secret;
use crate::model::admin::import::MAX_FILE_BYTES;
use crate::model::message::message;
use crate::service::Error;
use crate::web::oidc::endpoints;
use crate::web::routes;

// No `form-action`: browsers apply it to every redirect after a sign-in, and those lead to other sites.
const POLICY: &str = "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; \
                      img-src 'self'; base-uri 'none'; frame-ancestors 'none'";

pub async fn around(
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> actix_web::Result<ServiceResponse> {
    let (id, started) = (hex::encode(secret::random::<8>()), Instant::now());
    let span = tracing::error_span!("request", id);
    // The visit must be gone before routing, which needs the only handle on the request.
    let admitted = admit(&Visit::of(request.request())?);
    let respond = async {
        match admitted {
            Err(refusal) => error::explain(request.error_response(refusal), &id),
            // Boxed, so that the routes that programs call all day do not carry its size.
            Ok(()) if routes::shows_pages(request.path()) => {
                Box::pin(journey::around(request, next, id.clone())).await
            }
            Ok(()) => error::explain(next.call(request).await?, &id),
        }
    };
    let mut response = respond.instrument(span.clone()).await?;
    let _entered = span.enter();
    let visit = Visit::of(response.request())?;
    if routes::OAUTH.contains(&visit.request.path()) {
        endpoints::allow_any_origin(response.headers_mut());
    }
    harden(response.headers_mut(), visit.app().settings.home.is_secure());
    response
        .headers_mut()
        .insert(HeaderName::from_static("x-request-id"), HeaderValue::try_from(id)?);

    let (method, status) = (visit.request.method(), response.status().as_u16());
    visit.app().metrics.served(status, started.elapsed());
    let ms = started.elapsed().as_millis() as u64;
    // The pattern and not the path, which may hold the secret of a mailed link.
    let route = || visit.request.match_pattern();
    if routes::CHECKS.contains(&visit.request.path()) {
        tracing::debug!(%method, route = route(), status, ms, "served");
    } else {
        tracing::info!(%method, route = route(), status, ms, "served");
    }
    Ok(response)
}

fn admit(visit: &Visit) -> Result<(), WebError> {
    let length = visit.header("content-length").and_then(|length| length.parse::<u64>().ok());
    let limit = if routes::UPLOADS.contains(&visit.request.path()) {
        MAX_FILE_BYTES
    } else {
        form::MAX_BODY
    };
    if length.is_some_and(|length| length > limit as u64) {
        return Err(WebError::TooLarge(limit));
    }
    let request = &visit.request;
    if !request.method().is_safe()
        && visit.is_cross_origin()
        && !routes::takes_any_origin(request.path())
        && !is_logout_by_program(visit)
    {
        let origin = visit.app().settings.home.origin();
        return Err(Error::forbidden(message!(
            "This request came from another site. Open {origin} and try there.",
            origin
        ))
        .into());
    }
    Ok(())
}

/// With no cookie, only a key or token in the request can count. It must also be one that no web
/// page can send unasked, since the reply clears the cookies that a browser may have held back.
fn is_logout_by_program(visit: &Visit) -> bool {
    visit.request.path() == "/logout"
        && !visit.request.headers().contains_key(header::COOKIE)
        && (visit.sent_json() || visit.bearer().is_some())
}

fn harden(headers: &mut HeaderMap, secure: bool) {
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
    if secure {
        default(header::STRICT_TRANSPORT_SECURITY, "max-age=31536000");
    }
}
