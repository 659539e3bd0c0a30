//! OAuth 2's authorization code flow, as a provider's client.

use anyhow::{Context, anyhow};
use oauth2::basic::{
    BasicErrorResponse, BasicRevocationErrorResponse, BasicTokenIntrospectionResponse,
    BasicTokenType,
};
use oauth2::{
    AuthType, AuthUrl, AuthorizationCode, ClientId, ClientSecret, CsrfToken, HttpRequest,
    HttpResponse, PkceCodeChallenge, PkceCodeVerifier, RedirectUrl, RequestTokenError, Scope,
    StandardRevocableToken, StandardTokenResponse, TokenResponse, TokenUrl,
};
use serde::{Deserialize, Serialize};
use serde_json::json;
use url::Url;

use super::{Call, http};
use crate::model::sign_in::provider::ClientAuth;

pub struct Endpoints {
    pub authorize: Url,
    pub token: Url,
    pub client_auth: ClientAuth,
}

pub struct Tokens {
    pub access: String,
    pub id: Option<String>,
    /// Facebook's word for what it asked of the user.
    pub auth_type: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Extras {
    id_token: Option<String>,
    auth_type: Option<String>,
}

impl oauth2::ExtraTokenFields for Extras {}

/// Carries our own error through the `oauth2` crate, so that a time-out is still known by its type.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
struct SendFailure(anyhow::Error);

type Client = oauth2::Client<
    BasicErrorResponse,
    StandardTokenResponse<Extras, BasicTokenType>,
    BasicTokenIntrospectionResponse,
    StandardRevocableToken,
    BasicRevocationErrorResponse,
>;

fn client(call: &Call) -> anyhow::Result<Client> {
    Ok(Client::new(ClientId::new(call.settings.client_id.clone()))
        .set_client_secret(ClientSecret::new(call.settings.client_secret.clone()))
        .set_redirect_uri(RedirectUrl::new(call.redirect_url.clone())?))
}

fn verifier(call: &Call) -> Option<PkceCodeVerifier> {
    if call.settings.pkce == Some(false) {
        return None;
    }
    Some(PkceCodeVerifier::new(call.verifier.clone()))
}

pub fn authorize_url(call: &Call, endpoints: &Endpoints) -> anyhow::Result<Url> {
    let client = client(call)?.set_auth_uri(AuthUrl::from_url(endpoints.authorize.clone()));
    let scopes =
        call.settings.scope.iter().filter(|scope| !scope.is_empty()).cloned().map(Scope::new);
    let mut request =
        client.authorize_url(|| CsrfToken::new(call.state.to_owned())).add_scopes(scopes);
    if let Some(verifier) = verifier(call) {
        request =
            request.set_pkce_challenge(PkceCodeChallenge::from_code_verifier_sha256(&verifier));
    }
    if !call.settings.issuer.is_empty() {
        request = request.add_extra_param("nonce", &call.nonce);
    }
    Ok(request.url().0)
}

pub async fn exchange(
    call: &Call<'_>,
    endpoints: &Endpoints,
    code: &str,
) -> anyhow::Result<Tokens> {
    let auth = if endpoints.client_auth == ClientAuth::Basic {
        AuthType::BasicAuth
    } else {
        AuthType::RequestBody
    };
    let client = client(call)?
        .set_token_uri(TokenUrl::from_url(endpoints.token.clone()))
        .set_auth_type(auth);
    let mut request = client.exchange_code(AuthorizationCode::new(code.to_owned()));
    if let Some(verifier) = verifier(call) {
        request = request.set_pkce_verifier(verifier);
    }

    let transport = |request| async { send(call, request).await.map_err(SendFailure) };
    let reply = request.request_async(&transport).await.map_err(|error| match error {
        RequestTokenError::Request(SendFailure(cause)) => cause,
        // Its other variants can quote the reply, tokens and all.
        _ => anyhow!("the reply is malformed"),
    })?;
    Ok(Tokens {
        access: reply.access_token().secret().clone(),
        id: reply.extra_fields().id_token.clone(),
        auth_type: reply.extra_fields().auth_type.clone(),
    })
}

/// Providers bend the reply's format in many ways, so only what we use is passed on.
async fn send(call: &Call<'_>, request: HttpRequest) -> anyhow::Result<HttpResponse> {
    let request = reqwest::RequestBuilder::from_parts(call.client()?.clone(), request.try_into()?);
    let reply = http::send(call.with_user_agent(request)?).await?.json()?;
    let access_token = reply["access_token"]
        .as_str()
        .or(reply["token"].as_str())
        .context("the reply has no access_token")?;
    let tidy = json!({
        "access_token": access_token,
        "token_type": "bearer",
        "id_token": reply["id_token"],
        "auth_type": reply["auth_type"].as_str(),
    });
    Ok(HttpResponse::new(tidy.to_string().into_bytes()))
}
