//! What an app calls directly. None of it reads a cookie, so any origin may.

use actix_web::http::header::{self, HeaderMap, HeaderValue};
use actix_web::{HttpResponse, HttpResponseBuilder, ResponseError};
use percent_encoding::percent_decode_str;
use serde_json::json;

use crate::model::oidc::error_code::ErrorCode;
use crate::service::oidc::{self, Party, device, exchange, inspect};
use crate::service::{Error, Result};
use crate::web::Reply;
use crate::web::base::error::WebError;
use crate::web::base::form::Form;
use crate::web::base::request::Visit;
use crate::web::sessions::tokens;

pub async fn discovery(visit: Visit) -> HttpResponse {
    tokens::public().json(oidc::discovery(visit.app()))
}

async fn party(visit: &Visit, form: &Form) -> Result<Party> {
    let (id, secret) = (form.get("client_id"), form.get("client_secret"));
    // RFC 6749 has both parts form-encoded, and some clients encode even "-" and "_".
    let decode = |text: String| percent_decode_str(&text).decode_utf8_lossy().into_owned();
    match visit.basic().map(|(id, secret)| (decode(id), decode(secret))) {
        _ if form.has_repeats => {
            Err(Error::OAuth(ErrorCode::InvalidRequest, "A parameter is repeated."))
        }
        Some(basic) if !secret.is_empty() || !(id.is_empty() || id == basic.0) => {
            Err(Error::OAuth(ErrorCode::InvalidRequest, "Authenticate in one way only."))
        }
        Some((id, secret)) => Party::authenticate(visit.app(), &id, &secret).await,
        None => Party::authenticate(visit.app(), id, secret).await,
    }
}

fn subject(form: &Form) -> Result<&str> {
    Some(form.get("token"))
        .filter(|token| !token.is_empty())
        .ok_or(Error::OAuth(ErrorCode::InvalidRequest, "token is missing."))
}

pub async fn token(visit: Visit, form: Form) -> Reply {
    let reply =
        exchange::run(visit.app(), &party(&visit, &form).await?, |name| form.get(name)).await?;
    Ok(HttpResponse::Ok().insert_header((header::PRAGMA, "no-cache")).json(reply))
}

pub async fn userinfo(visit: Visit, form: Form) -> Reply {
    // Never from the query, which ends up in logs.
    let in_body = if visit.request.method().is_safe() { "" } else { form.get("access_token") };
    Ok(HttpResponse::Ok()
        .json(inspect::userinfo(visit.app(), visit.bearer().unwrap_or(in_body)).await?))
}

pub async fn device(visit: Visit, form: Form) -> Reply {
    Ok(HttpResponse::Ok().json(
        device::begin(
            visit.app(),
            &party(&visit, &form).await?,
            form.get("scope"),
            &visit.source(),
        )
        .await?,
    ))
}

pub async fn introspect(visit: Visit, form: Form) -> Reply {
    Ok(HttpResponse::Ok().json(
        inspect::introspect(visit.app(), &party(&visit, &form).await?, subject(&form)?).await?,
    ))
}

pub async fn revoke(visit: Visit, form: Form) -> Reply {
    inspect::revoke(visit.app(), &party(&visit, &form).await?, subject(&form)?).await?;
    Ok(HttpResponse::Ok().finish())
}

pub async fn preflight() -> HttpResponse {
    HttpResponse::NoContent()
        .insert_header((header::ACCESS_CONTROL_ALLOW_METHODS, "GET, POST"))
        .insert_header((header::ACCESS_CONTROL_ALLOW_HEADERS, "authorization, content-type, *"))
        .insert_header((header::ACCESS_CONTROL_MAX_AGE, 7200))
        .finish()
}

pub fn allow_any_origin(headers: &mut HeaderMap) {
    headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
    headers.insert(
        header::ACCESS_CONTROL_EXPOSE_HEADERS,
        HeaderValue::from_static("www-authenticate"),
    );
}

/// A failure in the shape of RFC 6749 and RFC 6750.
pub fn failure(
    visit: &Visit,
    mut response: HttpResponseBuilder,
    failure: &WebError,
    message: &str,
) -> HttpResponse {
    let code = match (failure, failure.status_code().as_u16()) {
        (WebError::Service(Error::OAuth(code, _)), _) => code.name(),
        (_, 429 | 503) => "temporarily_unavailable",
        (_, 500..) => "server_error",
        _ => "invalid_request",
    };
    let challenge = match code {
        "invalid_client" => Some(r#"Basic realm="lanyard""#.into()),
        "invalid_token" if visit.bearer().is_none() && visit.request.method().is_safe() => {
            Some(r#"Bearer realm="lanyard""#.into())
        }
        "invalid_token" | "insufficient_scope" => {
            Some(format!(r#"Bearer realm="lanyard", error="{code}""#))
        }
        _ => None,
    };
    if let Some(challenge) = challenge {
        response.insert_header((header::WWW_AUTHENTICATE, challenge));
    }
    response.json(json!({"error": code, "error_description": message.replace(|c: char| !c.is_ascii() || "\"\\".contains(c), "'")}))
}
