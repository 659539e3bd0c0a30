//! The keys folder, and other files that only their owner may read.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use super::keys::{SigningKey, generate_pem};
use super::seal::Sealer;
use super::secret;

const GENERATED: &str = "signing.pem";

pub const SEALING: &str = "sealing.key";

pub struct KeyFile {
    pub path: PathBuf,
    pub pem: String,
    pub kid: String,
}

/// Makes the keys that the folder lacks.
pub fn complete(dir: &Path) -> anyhow::Result<()> {
    create_private_dir(dir)
        .with_context(|| format!("cannot create the keys folder {}", dir.display()))?;
    let create = |name, content: String| {
        create_private_file(&dir.join(name), content.as_bytes())
            .with_context(|| format!("cannot write {}", dir.join(name).display()))
    };
    if signing_keys(dir)?.is_empty() {
        create(GENERATED, generate_pem()?)?;
    }
    if !dir.join(SEALING).exists() {
        create(SEALING, hex::encode(secret::random::<32>()))?;
    }
    Ok(())
}

pub fn sealer(dir: &Path) -> anyhow::Result<Sealer> {
    let path = dir.join(SEALING);
    let read = || Sealer::new(&hex::decode(fs::read_to_string(&path)?.trim())?);
    read().with_context(|| format!("cannot use {}", path.display()))
}

/// The one that we made, then the one that the operator put there under any name.
pub fn signing_keys(dir: &Path) -> anyhow::Result<Vec<KeyFile>> {
    let is_own = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        // A PEM that cannot be read is reported below, and not passed over for a new key.
        let is_private = fs::read_to_string(path)
            .map_or(name.ends_with(".pem"), |text| text.contains("PRIVATE KEY-----"));
        name != GENERATED && !name.starts_with('.') && is_private
    };
    let own: Vec<PathBuf> =
        fs::read_dir(dir)?.flatten().map(|entry| entry.path()).filter(is_own).collect();
    ensure!(own.len() <= 1, "{} holds several private keys; keep one of {own:?}", dir.display());
    let read = |path: PathBuf| {
        let pem =
            fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
        let kid = SigningKey::from_pem(&pem)
            .with_context(|| format!("cannot use {}", path.display()))?
            .kid;
        Ok(KeyFile { path, pem, kid })
    };
    Some(dir.join(GENERATED))
        .filter(|path| path.exists())
        .into_iter()
        .chain(own)
        .map(read)
        .collect()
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
