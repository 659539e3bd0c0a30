//! Signing and verifying JWTs, and the claims of the one in the shared cookie.

use anyhow::anyhow;
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::RSA_PKCS1_SHA256;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jsonwebtoken::Algorithm;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::keys::{Keys, SigningKey};
use super::secret::base64url;
use crate::model::id::SessionId;
use crate::model::time::Timestamp;

/// The `typ` in a header.
pub const JWT: &str = "JWT";

pub const ACCESS: &str = "at+jwt";

pub const LOGOUT: &str = "logout+jwt";

#[derive(Debug, Serialize)]
pub struct Claims {
    pub iss: String,
    pub sub: String,
    pub sid: SessionId,
    pub jti: String,
    pub iat: Timestamp,
    pub exp: Timestamp,
    pub amr: Vec<&'static str>,
    pub user: UserClaim,
    #[serde(flatten)]
    pub more: Map<String, Value>,
}

#[derive(Clone, Debug, Default, Serialize, utoipa::ToSchema)]
pub struct UserClaim {
    pub id: String,
    pub firstname: String,
    pub lastname: String,
    pub username: String,
    pub email: String,
    pub roles: Vec<String>,
    pub is_verified: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub roles_truncated: bool,
    #[serde(flatten)]
    #[schema(ignore)]
    pub more: Map<String, Value>,
}

/// All that the server takes from a cookie's token; the rest is read fresh from the store.
#[derive(Deserialize)]
pub struct Verified {
    pub sid: SessionId,
    pub exp: Timestamp,
    /// Required, since no other token of this issuer has it.
    #[serde(rename = "user")]
    _user: serde::de::IgnoredAny,
}

fn header(key: &SigningKey, typ: &str) -> String {
    base64url(json!({"alg": "RS256", "typ": typ, "kid": key.kid}).to_string())
}

fn seal(key: &SigningKey, header: &str, payload: &[u8]) -> anyhow::Result<String> {
    let message = format!("{header}.{}", base64url(payload));
    let mut signature = vec![0; key.pair.public_modulus_len()];
    key.pair
        .sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), message.as_bytes(), &mut signature)
        .map_err(|_| anyhow!("RSA signing failed"))?;
    Ok(format!("{message}.{}", base64url(signature)))
}

pub fn sign(key: &SigningKey, typ: &str, claims: &impl Serialize) -> anyhow::Result<String> {
    seal(key, &header(key, typ), &serde_json::to_vec(claims)?)
}

/// Signs a token of at most `max_len` bytes, dropping roles from the end if it must.
pub fn sign_cookie(key: &SigningKey, mut claims: Claims, max_len: usize) -> anyhow::Result<String> {
    let header = header(key, JWT);
    let room = max_len
        .saturating_sub(header.len() + 2 + key.pair.public_modulus_len().div_ceil(3) * 4)
        * 3
        / 4;
    let mut payload = serde_json::to_vec(&claims)?;
    if payload.len() > room {
        claims.user.roles_truncated = true;
        let mut size = serde_json::to_vec(&claims)?.len();
        while size > room
            && let Some(role) = claims.user.roles.pop()
        {
            size -= role.len() + r#""","#.len();
        }
        payload = serde_json::to_vec(&claims)?;
    }
    seal(key, &header, &payload)
}

/// Unchecked.
fn payload(token: &str) -> Option<Vec<u8>> {
    URL_SAFE_NO_PAD.decode(token.split('.').nth(1)?).ok()
}

/// Whether the token says that it is of this session. This proves nothing.
pub fn claims_session(token: &str, sid: &str) -> bool {
    #[derive(Deserialize)]
    struct Named {
        sid: SessionId,
    }
    let claims = payload(token).and_then(|payload| serde_json::from_slice::<Named>(&payload).ok());
    claims.is_some_and(|claims| claims.sid == sid)
}

pub fn verify<T: DeserializeOwned>(
    keys: &Keys,
    token: &str,
    typ: &str,
    issuer: &str,
    now: Timestamp,
) -> Option<T> {
    let (claims, exp) = verify_even_expired(keys, token, typ, issuer, now)?;
    (now < exp).then_some(claims)
}

/// Also gives the expiry. `T` tells apart the kinds of token that share a `typ`, by the claims it requires.
pub fn verify_even_expired<T: DeserializeOwned>(
    keys: &Keys,
    token: &str,
    typ: &str,
    issuer: &str,
    now: Timestamp,
) -> Option<(T, Timestamp)> {
    #[derive(Deserialize)]
    struct Common {
        iss: String,
        exp: Timestamp,
    }
    let header = jsonwebtoken::decode_header(token).ok()?;
    if header.alg != Algorithm::RS256 || header.typ.as_deref() != Some(typ) {
        return None;
    }
    let key = keys.trusted(now).into_iter().find(|key| header.kid.as_ref() == Some(&key.kid))?;
    // Not by `jsonwebtoken::decode`, which would parse the key again each time.
    let (message, signature) = token.rsplit_once('.')?;
    key.public.verify_sig(message.as_bytes(), &URL_SAFE_NO_PAD.decode(signature).ok()?).ok()?;
    let payload = payload(message)?;
    let common =
        serde_json::from_slice::<Common>(&payload).ok().filter(|common| common.iss == issuer)?;
    Some((serde_json::from_slice(&payload).ok()?, common.exp))
}
