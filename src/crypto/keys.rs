//! The keys in use: the one that seals secrets, and those that sign tokens.

use std::sync::Arc;

use anyhow::{Context, anyhow};
use aws_lc_rs::digest;
use aws_lc_rs::signature::{KeyPair, ParsedPublicKey, RSA_PKCS1_2048_8192_SHA256, RsaKeyPair};
use parking_lot::RwLock;
use rsa::RsaPrivateKey;
use rsa::pkcs1::DecodeRsaPrivateKey;
use rsa::pkcs8::{DecodePrivateKey, EncodePrivateKey, EncodePublicKey, LineEnding};
use rsa::traits::PublicKeyParts;
use serde_json::{Value, json};

use super::seal::Sealer;
use super::secret::base64url;
use crate::model::base::keyring::{Keyring, StoredKey};
use crate::model::time::Timestamp;

pub struct Keys {
    pub sealer: Sealer,
    ring: RwLock<Vec<(StoredKey, Arc<SigningKey>)>>,
}

pub struct SigningKey {
    pub kid: String,
    pub public_pem: String,
    pub jwk: Value,
    /// Both are parsed once: parsing costs more than using them.
    pub(super) pair: RsaKeyPair,
    pub(super) public: ParsedPublicKey,
}

impl Keys {
    pub fn new(sealer: Sealer) -> Self {
        Self { sealer, ring: RwLock::default() }
    }

    pub fn seal(&self, pem: &str, signs_from: Timestamp) -> anyhow::Result<StoredKey> {
        let kid = SigningKey::from_pem(pem)?.kid;
        Ok(StoredKey {
            sealed_pem: self.sealer.seal(&kid, pem.as_bytes())?,
            kid,
            signs_from,
            trusted_until: None,
        })
    }

    /// Makes the stored keyring the one in use. It parses only the keys that are new.
    pub fn follow(&self, keyring: &Keyring) -> anyhow::Result<()> {
        let mut ring = Vec::new();
        for stored in &keyring.keys {
            let key = match self.already_parsed(&stored.kid) {
                Some(key) => key,
                None => Arc::new(self.unseal(stored)?),
            };
            ring.push((stored.clone(), key));
        }
        *self.ring.write() = ring;
        Ok(())
    }

    fn already_parsed(&self, kid: &str) -> Option<Arc<SigningKey>> {
        let ring = self.ring.read();
        let (_, key) = ring.iter().find(|(_, key)| key.kid == kid)?;
        Some(key.clone())
    }

    fn unseal(&self, stored: &StoredKey) -> anyhow::Result<SigningKey> {
        let pem = self.sealer.open(&stored.kid, &stored.sealed_pem)?;
        SigningKey::from_pem(&String::from_utf8(pem)?)
    }

    pub fn signing(&self, now: Timestamp) -> anyhow::Result<Arc<SigningKey>> {
        let ring = self.ring.read();
        let due = ring.iter().rfind(|(stored, _)| stored.signs_from <= now).or(ring.first());
        due.map(|(_, key)| key.clone()).context("there is no signing key")
    }

    /// Returns the keys that sign now, did so lately, or soon will.
    pub fn trusted(&self, now: Timestamp) -> Vec<Arc<SigningKey>> {
        self.ring
            .read()
            .iter()
            .filter(|(stored, _)| stored.is_trusted(now))
            .map(|(_, key)| key.clone())
            .collect()
    }
}

impl SigningKey {
    /// The `rsa` crate only reads and makes keys here: its signing is not constant-time.
    pub fn from_pem(pem: &str) -> anyhow::Result<Self> {
        let private = RsaPrivateKey::from_pkcs8_pem(pem.trim())
            .or_else(|_| RsaPrivateKey::from_pkcs1_pem(pem.trim()))
            .map_err(|_| anyhow!("it is not an unencrypted RSA private key in PEM form"))?;
        let pair = RsaKeyPair::from_pkcs8(private.to_pkcs8_der()?.as_bytes()).map_err(|cause| {
            anyhow!("it has {} bits, and 2048 to 8192 are needed ({cause})", private.n().bits())
        })?;

        let public = ParsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, pair.public_key())
            .map_err(|cause| anyhow!("its public half cannot be used ({cause})"))?;

        let n = base64url(private.n().to_bytes_be());
        let e = base64url(private.e().to_bytes_be());
        // The RFC 7638 thumbprint, so that every instance gives a key the same id.
        let members = json!({"e": e, "kty": "RSA", "n": n}).to_string();
        let kid = base64url(digest::digest(&digest::SHA256, members.as_bytes()));
        Ok(Self {
            jwk: json!({"kty": "RSA", "use": "sig", "alg": "RS256", "kid": kid, "n": n, "e": e}),
            public_pem: private.to_public_key().to_public_key_pem(LineEnding::LF)?,
            kid,
            pair,
            public,
        })
    }
}

pub fn generate_pem() -> anyhow::Result<String> {
    let key = RsaPrivateKey::new(&mut rsa::rand_core::OsRng, 2048)?;
    Ok(key.to_pkcs8_pem(LineEnding::LF)?.to_string())
}
