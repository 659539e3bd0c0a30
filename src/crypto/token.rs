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

/// This and the next two are the values of `typ` in a token's header.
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
    /// It is required so that no other token of ours, such as an ID token, passes for this one.
    #[serde(rename = "user")]
    _user: serde::de::IgnoredAny,
}

fn header(key: &SigningKey, typ: &str) -> String {
    base64url(json!({"alg": "RS256", "typ": typ, "kid": key.kid}).to_string())
}

fn sign_payload(key: &SigningKey, header: &str, payload: &[u8]) -> anyhow::Result<String> {
    let message = format!("{header}.{}", base64url(payload));
    let mut signature = vec![0; key.pair.public_modulus_len()];
    key.pair
        .sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), message.as_bytes(), &mut signature)
        .map_err(|_| anyhow!("RSA signing failed"))?;
    Ok(format!("{message}.{}", base64url(signature)))
}

pub fn sign(key: &SigningKey, typ: &str, claims: &impl Serialize) -> anyhow::Result<String> {
    sign_payload(key, &header(key, typ), &serde_json::to_vec(claims)?)
}

/// Signs a token of at most `max_len` bytes, dropping roles from the end if it must.
pub fn sign_cookie(key: &SigningKey, mut claims: Claims, max_len: usize) -> anyhow::Result<String> {
    let header = header(key, JWT);
    // Base64 writes three bytes as four characters, and two dots join the three parts.
    let signature_len = key.pair.public_modulus_len().div_ceil(3) * 4;
    let room = max_len.saturating_sub(header.len() + 2 + signature_len) * 3 / 4;

    let mut payload = serde_json::to_vec(&claims)?;
    if payload.len() > room {
        claims.user.roles_truncated = true;
        let mut size = serde_json::to_vec(&claims)?.len();
        while size > room
            && let Some(role) = claims.user.roles.pop()
        {
            // In JSON a role also takes two quotation marks and a comma.
            size -= role.len() + r#""","#.len();
        }
        payload = serde_json::to_vec(&claims)?;
    }
    sign_payload(key, &header, &payload)
}

/// Returns the token's payload without checking its signature.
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

/// Returns the claims and when they expire. Several kinds of token share a `typ`, so `T` tells them
/// apart by the claims that it requires.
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

    // `jsonwebtoken::decode` would parse the key again each time, so we check the signature here.
    let (message, signature) = token.rsplit_once('.')?;
    let signature = URL_SAFE_NO_PAD.decode(signature).ok()?;
    key.public.verify_sig(message.as_bytes(), &signature).ok()?;

    let payload = payload(message)?;
    let common: Common = serde_json::from_slice(&payload).ok()?;
    if common.iss != issuer {
        return None;
    }
    let claims = serde_json::from_slice(&payload).ok()?;
    Some((claims, common.exp))
}
