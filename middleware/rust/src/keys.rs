//! The keys that tokens are checked with.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use jsonwebtoken::DecodingKey;
use jsonwebtoken::jwk::JwkSet;
use parking_lot::RwLock;

use crate::{BACK_OFF, Config, ConfigError, Inner};

const MAX_AGE: Duration = Duration::from_secs(300);

pub struct Keys {
    pem: Option<DecodingKey>,
    /// Once read, these alone count, so that a key that Lanyard withdrew is no longer trusted.
    published: RwLock<Option<(HashMap<String, DecodingKey>, Instant)>>,
    tried_at: tokio::sync::Mutex<Option<Instant>>,
}

/// The keys could not be read, so a token cannot be judged.
pub struct Unknown;

impl Keys {
    pub fn new(config: &Config) -> Result<Self, ConfigError> {
        let pem = config
            .public_key
            .as_ref()
            .map(|pem| DecodingKey::from_rsa_pem(pem.as_bytes()))
            .transpose();
        let pem = pem.map_err(|_| {
            ConfigError("LANYARD_PUBLIC_KEY is not an RSA public key in PEM form.".into())
        })?;
        if pem.is_none() && config.jwks_url.is_none() {
            return Err(ConfigError("Set LANYARD_PUBLIC_KEY or LANYARD_JWKS_URL.".into()));
        }
        Ok(Self { pem, published: RwLock::default(), tried_at: Default::default() })
    }
}

pub async fn find(lanyard: &Inner, kid: &str) -> Result<Option<DecodingKey>, Unknown> {
    let keys = &lanyard.keys;
    let is_fresh = || {
        keys.published
            .read()
            .as_ref()
            .is_some_and(|(set, at)| set.contains_key(kid) && at.elapsed() < MAX_AGE)
    };
    let is_known = keys.published.read().as_ref().is_some_and(|(set, _)| set.contains_key(kid));
    // If Lanyard hangs, only the request that began a routine re-read waits for it.
    let turn = async {
        if is_known { keys.tried_at.try_lock().ok() } else { Some(keys.tried_at.lock().await) }
    };
    if let Some(url) = lanyard.config.jwks_url.as_ref().filter(|_| !is_fresh())
        && let Some(mut tried_at) = turn.await
    {
        // Anyone can send an unknown `kid`, and must not make us call Lanyard for each.
        if tried_at.is_none_or(|at| at.elapsed() > BACK_OFF) {
            if let Ok(set) = fetch(lanyard, url).await {
                *keys.published.write() = Some((set, Instant::now()));
            }
            *tried_at = Some(Instant::now());
        }
    }
    match &*keys.published.read() {
        Some((set, _)) => Ok(set.get(kid).cloned()),
        None => keys.pem.clone().map(Some).ok_or(Unknown),
    }
}

async fn fetch(lanyard: &Inner, url: &str) -> reqwest::Result<HashMap<String, DecodingKey>> {
    let set: JwkSet = lanyard.http.get(url).send().await?.error_for_status()?.json().await?;
    Ok(set
        .keys
        .iter()
        .filter_map(|jwk| jwk.common.key_id.clone().zip(DecodingKey::from_jwk(jwk).ok()))
        .collect())
}
