//! OpenID Connect: discovery, the issuer's keys, and checking an ID token.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::{Context, anyhow, bail, ensure};
use async_trait::async_trait;
use jsonwebtoken::{AlgorithmFamily, Validation};
use parking_lot::Mutex;
use reqwest::StatusCode;
use reqwest::header::{ACCEPT, WWW_AUTHENTICATE};
use serde_json::{Map, Value};

use super::oauth::{Endpoints, Tokens};
use super::{Call, Kind, http, jwk, mapping};
use crate::model::sign_in::provider::{ClientAuth, FreshSignIn, ProviderSettings};
use crate::model::time::{HOUR, Timestamp};

const CLOCK_LEEWAY: i64 = 60;

/// The code by which AD FS says that its userinfo takes no token of ours. It gives the code only
/// within the text of a header. Nothing is lost, since its userinfo would only repeat `sub`.
const AD_FS_REFUSAL: &str = "MSIS9921";

#[derive(Debug, thiserror::Error)]
#[error("HTTP 404: nothing is published there")]
struct NotPublished;

/// Discovery documents and key sets, by URL.
#[derive(Default)]
pub struct Cache(Mutex<HashMap<String, (Timestamp, Arc<Value>)>>);

/// Returns a document from the cache, or else from the issuer.
async fn fetch(call: &Call<'_>, url: &str) -> anyhow::Result<Arc<Value>> {
    let cached = call.providers.discovered.0.lock().get(url).cloned();
    match cached {
        Some((until, document)) if call.now < until => Ok(document),
        _ => fetch_anew(call, url).await,
    }
}

/// Returns a document from the issuer, and keeps it for an hour.
async fn fetch_anew(call: &Call<'_>, url: &str) -> anyhow::Result<Arc<Value>> {
    let document = download(call, url).await.with_context(|| format!("GET {url}"))?;
    let document = Arc::new(document);
    let mut cache = call.providers.discovered.0.lock();
    cache.insert(url.to_owned(), (call.now + HOUR, document.clone()));
    Ok(document)
}

async fn download(call: &Call<'_>, url: &str) -> anyhow::Result<Value> {
    let reply = http::get_within_origin(call.client()?, http::secure_url(url)?).await?;
    ensure!(reply.status != StatusCode::NOT_FOUND, NotPublished);
    reply.json()
}

pub async fn discovery(call: &Call<'_>) -> anyhow::Result<Arc<Value>> {
    let issuer = call.settings.issuer.trim_end_matches('/');
    fetch(call, &format!("{issuer}/.well-known/openid-configuration")).await
}

/// Returns the setting if there is one, or else what discovery says.
async fn endpoint(call: &Call<'_>, setting: &str, key: &str) -> anyhow::Result<String> {
    if !setting.is_empty() {
        return Ok(setting.to_owned());
    }
    let document = discovery(call).await?;
    let url = document[key].as_str().with_context(|| format!("discovery has no {key}"))?;
    Ok(url.to_owned())
}

pub async fn endpoints(call: &Call<'_>) -> anyhow::Result<Endpoints> {
    let settings = call.settings;
    let client_auth = match settings.client_auth {
        Some(chosen) => chosen,
        None if settings.issuer.is_empty() => ClientAuth::Form,
        None => match discovery(call).await?["token_endpoint_auth_methods_supported"].as_array() {
            Some(methods) if !methods.contains(&"client_secret_basic".into()) => ClientAuth::Form,
            _ => ClientAuth::Basic,
        },
    };

    let authorize = endpoint(call, &settings.authorize_url, "authorization_endpoint").await?;
    let authorize = http::secure_url(&authorize)?;
    let token = endpoint(call, &settings.token_url, "token_endpoint").await?;
    let token = http::secure_url(&token)?;
    Ok(Endpoints { authorize, token, client_auth })
}

/// An ID token that has passed every check but that of its issuer, which each kind makes its own way.
pub struct Signed {
    pub claims: Value,
    pub jwk: Value,
}

pub async fn id_token(call: &Call<'_>, tokens: &Tokens) -> anyhow::Result<Signed> {
    let token = tokens.id.as_deref().context("there is no id_token")?;
    let url = endpoint(call, &call.settings.jwks_url, "jwks_uri").await?;
    let keys = fetch(call, &url).await?;
    let signed = match check_signature(call, token, &keys) {
        Ok(signed) => signed,
        // The issuer may have rotated its keys.
        Err(_) => {
            let keys = fetch_anew(call, &url).await?;
            check_signature(call, token, &keys)?
        }
    };

    let claims = &signed.claims;
    ensure!(
        claims["exp"].as_f64().is_some_and(|exp| exp as i64 > call.now.0 - CLOCK_LEEWAY),
        "the ID token has expired"
    );
    ensure!(claims["nonce"] == call.nonce, "the ID token has the wrong nonce");
    ensure!(
        claims.get("azp").is_none_or(|azp| *azp == call.settings.client_id),
        "the ID token is another client's"
    );
    Ok(signed)
}

fn check_signature(call: &Call, token: &str, jwks: &Value) -> anyhow::Result<Signed> {
    let header = jsonwebtoken::decode_header(token).context("the ID token's header")?;
    ensure!(
        header.alg.family() != AlgorithmFamily::Hmac,
        "the ID token is not signed with a public-key algorithm"
    );
    let mut validation = Validation::new(header.alg);
    validation.set_audience(&[&call.settings.client_id]);
    validation.set_required_spec_claims(&["aud", "sub", "iss"]);
    validation.validate_exp = false;

    let mut failure = anyhow!("the issuer has no key {:?}", header.kid);
    let keys = jwks["keys"].as_array().into_iter().flatten();
    for jwk in keys.filter(|jwk| header.kid.as_ref().is_none_or(|kid| jwk["kid"] == *kid)) {
        let decode = || {
            let key = jwk::read(jwk)?;
            anyhow::Ok(jsonwebtoken::decode::<Value>(token, &key, &validation)?.claims)
        };
        match decode() {
            Ok(claims) => return Ok(Signed { claims, jwk: jwk.clone() }),
            Err(cause) => failure = cause.context("the ID token"),
        }
    }
    Err(failure)
}

pub fn wrong_issuer(claims: &Value) -> anyhow::Error {
    anyhow!("the ID token's issuer is {}", claims["iss"])
}

/// An issuer whose clock is ahead must not make a sign-in stay fresh for longer.
pub fn auth_time(call: &Call<'_>, claims: &Value) -> Option<Timestamp> {
    let seconds = claims["auth_time"].as_f64()? as i64;
    Some(Timestamp(seconds.clamp(0, call.now.0)))
}

/// Returns what userinfo adds to the ID token, or `None` if the ID token has to do. A sign-in replaces
/// the user's attributes, so it fails rather than go on without some that userinfo may hold.
async fn userinfo(
    call: &Call<'_>,
    tokens: &Tokens,
    claims: &Value,
) -> anyhow::Result<Option<Map<String, Value>>> {
    let missing = mapping::missing_attribute(call.settings, claims);
    let mut url = call.settings.api_url.clone();
    if url.is_empty() {
        match discovery(call).await {
            Ok(document) => match document["userinfo_endpoint"].as_str() {
                Some(discovered) => url = discovered.to_owned(),
                None => return Ok(None),
            },
            // We came this far, so the other endpoints are in the settings.
            Err(cause) if cause.is::<NotPublished>() || missing.is_none() => return Ok(None),
            Err(cause) => return Err(cause),
        }
    }

    let request = call.client()?.get(http::secure_url(&url)?).bearer_auth(&tokens.access);
    let reply = http::send(request.header(ACCEPT, "application/json")).await?;
    if matches!(reply.status, StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN) {
        let is_ad_fs =
            reply.header(WWW_AUTHENTICATE).is_some_and(|why| why.contains(AD_FS_REFUSAL));
        return match missing {
            Some(path) if !is_ad_fs => bail!(
                "HTTP {}, and the ID token has no “{path}”; have the issuer put that claim in the ID token, or take it out of attributes",
                reply.status
            ),
            _ => Ok(None),
        };
    }
    match reply.json()? {
        Value::Object(more) => Ok(Some(more)),
        _ => bail!("the reply is no object"),
    }
}

pub struct Oidc;

#[async_trait(?Send)]
impl Kind for Oidc {
    fn preset(&self, settings: &mut ProviderSettings) {
        settings.scope.get_or_insert_with(|| "openid email profile".into());
        settings.fresh_sign_in.get_or_insert(FreshSignIn::Ask);
    }

    async fn profile(&self, call: &Call<'_>, tokens: &Tokens) -> anyhow::Result<Value> {
        let mut claims = id_token(call, tokens).await?.claims;
        let expected = call.settings.issuer.trim_end_matches('/');
        let issuer =
            claims["iss"].as_str().map(|issuer| issuer.strip_suffix('/').unwrap_or(issuer));
        if issuer != Some(expected) {
            return Err(wrong_issuer(&claims));
        }

        // Many issuers put nothing but `sub` in the ID token.
        let Some(mut more) = userinfo(call, tokens, &claims).await.context("userinfo")? else {
            return Ok(claims);
        };
        let own = claims.as_object_mut().context("the ID token is no object")?;
        ensure!(more.get("sub") == own.get("sub"), "userinfo describes another user");
        if more.get("email").is_some_and(|email| Some(email) != own.get("email")) {
            // The flag was about the other address.
            own.remove("email_verified");
        }
        // Only the ID token speaks of this very sign-in.
        more.remove("auth_time");
        own.extend(more);
        Ok(claims)
    }

    fn auth_time(&self, call: &Call<'_>, _: &Tokens, claims: &Value) -> Option<Timestamp> {
        auth_time(call, claims)
    }
}
