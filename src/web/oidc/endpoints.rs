//! The OAuth endpoints that a site calls directly. None reads a cookie, so any origin may call them.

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
use crate::web::base::typed_form::typed_form;
use crate::web::sessions::tokens;
use actix_web::http::StatusCode;

pub async fn discovery(visit: Visit) -> HttpResponse {
    tokens::public().json(oidc::discovery(visit.app()))
}

typed_form! {
    struct CredentialsForm {
        client_id: String,
        client_secret: String,
    }
}

/// Finds out which site is calling, from HTTP Basic or else from the form.
async fn party(visit: &Visit, form: &Form) -> Result<Party> {
    if form.has_repeats {
        return Err(Error::OAuth(ErrorCode::InvalidRequest, "A parameter is repeated."));
    }

    let CredentialsForm { client_id, client_secret } = form.read();
    let Some((basic_id, basic_secret)) = visit.basic() else {
        return Party::authenticate(visit.app(), &client_id, &client_secret).await;
    };

    // RFC 6749 has both parts form-encoded, and some clients encode even "-" and "_".
    let basic_id = percent_decode_str(&basic_id).decode_utf8_lossy();
    let basic_secret = percent_decode_str(&basic_secret).decode_utf8_lossy();

    let names_another_site = !client_id.is_empty() && client_id != basic_id;
    if names_another_site || !client_secret.is_empty() {
        return Err(Error::OAuth(ErrorCode::InvalidRequest, "Authenticate in one way only."));
    }
    Party::authenticate(visit.app(), &basic_id, &basic_secret).await
}

pub async fn token(visit: Visit, form: Form) -> Reply {
    let party = party(&visit, &form).await?;
    let reply = exchange::run(visit.app(), &party, form.protocol_parameters()).await?;
    Ok(HttpResponse::Ok().insert_header((header::PRAGMA, "no-cache")).json(reply))
}

typed_form! {
    struct UserinfoForm {
        access_token: String,
    }
}

pub async fn userinfo(visit: Visit, form: Form) -> Reply {
    let UserinfoForm { access_token } = form.read();
    // The form of a GET is its query. That ends up in logs, so a token in it does not count.
    let in_body = if visit.request.method().is_safe() { "" } else { &access_token };
    let token = visit.bearer().unwrap_or(in_body);

    let claims = inspect::userinfo(visit.app(), token).await?;
    Ok(HttpResponse::Ok().json(claims))
}

typed_form! {
    struct DeviceRequestForm {
        scope: String,
    }
}

pub async fn device(visit: Visit, form: Form) -> Reply {
    let party = party(&visit, &form).await?;
    let DeviceRequestForm { scope } = form.read();
    let reply = device::begin(visit.app(), &party, &scope, &visit.source()).await?;
    Ok(HttpResponse::Ok().json(reply))
}

typed_form! {
    /// Names the token that is to be introspected or revoked.
    struct TokenForm {
        token: String,
    }
}

fn require_token(form: &Form) -> Result<String> {
    let TokenForm { token } = form.read();
    if token.is_empty() {
        return Err(Error::OAuth(ErrorCode::InvalidRequest, "token is missing."));
    }
    Ok(token)
}

pub async fn introspect(visit: Visit, form: Form) -> Reply {
    let party = party(&visit, &form).await?;
    let token = require_token(&form)?;
    let reply = inspect::introspect(visit.app(), &party, &token).await?;
    Ok(HttpResponse::Ok().json(reply))
}

pub async fn revoke(visit: Visit, form: Form) -> Reply {
    let party = party(&visit, &form).await?;
    let token = require_token(&form)?;
    inspect::revoke(visit.app(), &party, &token).await?;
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

/// Writes a failure in the shape of RFC 6749 and RFC 6750.
pub fn failure(
    visit: &Visit,
    mut response: HttpResponseBuilder,
    failure: &WebError,
    message: &str,
) -> HttpResponse {
    if let WebError::Service(Error::OAuth(code, _)) = failure
        && let Some(challenge) = challenge(visit, *code)
    {
        response.insert_header((header::WWW_AUTHENTICATE, challenge));
    }

    // RFC 6749 allows only ASCII in a description, and no double quote or backslash.
    let is_forbidden = |c: char| !c.is_ascii() || c == '"' || c == '\\';
    let description = message.replace(is_forbidden, "'");
    response.json(json!({"error": error_name(failure), "error_description": description}))
}

/// A failure that is not one of OAuth's own gets the name that is nearest to its status.
fn error_name(failure: &WebError) -> &'static str {
    if let WebError::Service(Error::OAuth(code, _)) = failure {
        return code.name();
    }
    match failure.status_code() {
        StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE => {
            "temporarily_unavailable"
        }
        status if status.is_server_error() => "server_error",
        _ => ErrorCode::InvalidRequest.name(),
    }
}

/// Returns the `WWW-Authenticate` header that goes with this error, if any.
fn challenge(visit: &Visit, code: ErrorCode) -> Option<String> {
    let sent_no_token = visit.bearer().is_none() && visit.request.method().is_safe();
    match code {
        ErrorCode::InvalidClient => Some(r#"Basic realm="lanyard""#.to_owned()),
        // RFC 6750 wants no error named to a caller who did not try to authenticate.
        ErrorCode::InvalidToken if sent_no_token => Some(r#"Bearer realm="lanyard""#.to_owned()),
        ErrorCode::InvalidToken | ErrorCode::InsufficientScope => {
            Some(format!(r#"Bearer realm="lanyard", error="{}""#, code.name()))
        }
        _ => None,
    }
}
