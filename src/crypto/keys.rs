//! The files in the keys folder.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use aws_lc_rs::digest;
use aws_lc_rs::signature::RsaKeyPair;
use jsonwebtoken::DecodingKey;
use rsa::RsaPrivateKey;
use rsa::pkcs1::DecodeRsaPrivateKey;
use rsa::pkcs8::{DecodePrivateKey, EncodePrivateKey, EncodePublicKey, LineEnding};
use rsa::traits::PublicKeyParts;
use serde_json::{Value, json};

use super::seal::Sealer;
use super::secret::{self, base64url};

const GENERATED: &str = "signing.pem";

pub struct Keys {
    pub signing: SigningKey,
    pub sealer: Sealer,
}

pub struct SigningKey {
    pub kid: String,
    pub public_pem: String,
    pub jwk: Value,
    /// Parsed once: parsing costs more than a signature.
    pub(super) pair: RsaKeyPair,
    pub(super) public: DecodingKey,
}

impl Keys {
    /// Reads the keys, first making those that are missing.
    pub fn open(dir: &Path) -> anyhow::Result<Self> {
        create_private_dir(dir)
            .with_context(|| format!("cannot create the keys folder {}", dir.display()))?;
        let signing = load(
            &own_key(dir)?.unwrap_or_else(|| dir.join(GENERATED)),
            generate_pem,
            SigningKey::from_pem,
        )?;
        let sealer = load(
            &dir.join("sealing.key"),
            || Ok(hex::encode(secret::random::<32>())),
            |text| Sealer::new(&hex::decode(text.trim())?),
        )?;
        Ok(Self { signing, sealer })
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
        let (n, e) = (private.n().to_bytes_be(), private.e().to_bytes_be());
        let public = DecodingKey::from_rsa_raw_components(&n, &e);
        let (n, e) = (base64url(n), base64url(e));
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

/// A private key that the operator put into the folder, under any name.
fn own_key(dir: &Path) -> anyhow::Result<Option<PathBuf>> {
    let is_own = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        name != GENERATED
            && !name.starts_with('.')
            && fs::read_to_string(path).is_ok_and(|text| text.contains("PRIVATE KEY-----"))
    };
    let mut found: Vec<PathBuf> =
        fs::read_dir(dir)?.flatten().map(|entry| entry.path()).filter(is_own).collect();
    anyhow::ensure!(
        found.len() <= 1,
        "{} holds several private keys; keep one of {found:?}",
        dir.display()
    );
    Ok(found.pop())
}

pub fn generate_pem() -> anyhow::Result<String> {
    let key = RsaPrivateKey::new(&mut rsa::rand_core::OsRng, 2048)?;
    Ok(key.to_pkcs8_pem(LineEnding::LF)?.to_string())
}

fn load<T>(
    path: &Path,
    generate: impl FnOnce() -> anyhow::Result<String>,
    parse: impl FnOnce(&str) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    if !path.exists() {
        create_private_file(path, generate()?.as_bytes())
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    let text =
        fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    parse(&text).with_context(|| format!("cannot use {}", path.display()))
}

pub fn create_private_dir(dir: &Path) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(dir)
}

/// Mode 0600. The file appears whole or not at all, and one that exists is never replaced, so
/// two processes that start together end up with the same key.
pub fn create_private_file(path: &Path, content: &[u8]) -> io::Result<()> {
    let dir = path.parent().unwrap_or(Path::new("."));
    let mut file = tempfile::NamedTempFile::new_in(dir)?;
    file.write_all(content)?;
    file.as_file().sync_all()?;
    match file.persist_noclobber(path) {
        Err(failed) if failed.error.kind() != io::ErrorKind::AlreadyExists => Err(failed.error),
        _ if cfg!(unix) => fs::File::open(dir)?.sync_all(),
        _ => Ok(()),
    }
}
