//! Checks an authorization request against the OAuth and OpenID specs.

use super::Request;
use crate::model::oidc::Scopes;
use crate::service::App;

/// The query must fit into a `serviceURL`, with room to spare for what we add to it.
const MAX_QUERY_LEN: usize = 3900;

/// The length of a SHA-256 hash in base64url.
const CHALLENGE_LEN: usize = 43;

/// What the site is told, as `error` and `error_description`.
pub(super) struct Fault {
    pub code: &'static str,
    pub description: &'static str,
}

fn fault(code: &'static str, description: &'static str) -> Fault {
    Fault { code, description }
}

fn invalid(description: &'static str) -> Fault {
    fault("invalid_request", description)
}

/// Returns the first fault as an error.
pub(super) fn check(app: &App, request: &Request) -> Result<(), Fault> {
    check_is_supported(request)?;
    check_values(app, request)?;
    check_pkce(request)
}

fn check_is_supported(request: &Request) -> Result<(), Fault> {
    if request.has("request") {
        return Err(fault("request_not_supported", "Request objects are not supported."));
    }
    if request.has("request_uri") {
        return Err(fault("request_uri_not_supported", "Request objects are not supported."));
    }
    if !request.has("response_type") {
        return Err(invalid("response_type is missing."));
    }
    if request.get("response_type") != "code" {
        return Err(fault("unsupported_response_type", "The only response_type is code."));
    }
    if !matches!(request.get("response_mode"), "" | "query") {
        return Err(invalid("The only response_mode is query."));
    }
    Ok(())
}

fn check_values(app: &App, request: &Request) -> Result<(), Fault> {
    if request.query().len() > MAX_QUERY_LEN {
        return Err(invalid("The request is longer than 3,900 bytes."));
    }
    if Scopes::asked(request.get("scope")).is_none() {
        return Err(fault("invalid_scope", "None of these scopes is known."));
    }
    if request.is_silent() && request.get("prompt") != "none" {
        return Err(invalid("prompt=none goes with no other value."));
    }
    if request.has("max_age") && request.get("max_age").parse::<u64>().is_err() {
        return Err(invalid("max_age is no number of seconds."));
    }
    if request.has("id_token_hint") && request.hint(app).is_none() {
        return Err(invalid("id_token_hint is no ID token of this client."));
    }
    Ok(())
}

/// A public site must use PKCE. A site that has a secret may go without.
fn check_pkce(request: &Request) -> Result<(), Fault> {
    let uses_pkce = request.has("code_challenge") || request.has("code_challenge_method");
    if !uses_pkce && !request.site().oidc.public {
        return Ok(());
    }
    if request.get("code_challenge_method") != "S256" {
        return Err(invalid("Use PKCE with code_challenge_method=S256."));
    }

    let challenge = request.get("code_challenge");
    let is_base64url = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
    if challenge.len() != CHALLENGE_LEN || !challenge.bytes().all(is_base64url) {
        return Err(invalid("code_challenge is no S256 challenge."));
    }
    Ok(())
}
