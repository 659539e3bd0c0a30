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
    read_sealer(&path).with_context(|| format!("cannot use {}", path.display()))
}

fn read_sealer(path: &Path) -> anyhow::Result<Sealer> {
    let text = fs::read_to_string(path)?;
    Sealer::new(&hex::decode(text.trim())?)
}

/// Returns the key that we made, then the one that the operator put there under any name.
/// Either may be missing.
pub fn signing_keys(dir: &Path) -> anyhow::Result<Vec<KeyFile>> {
    let all_files = fs::read_dir(dir)?.flatten().map(|entry| entry.path());
    let mut paths: Vec<PathBuf> = all_files.filter(|path| is_operators_key(path)).collect();
    ensure!(
        paths.len() <= 1,
        "{} holds several private keys; keep one of {paths:?}",
        dir.display()
    );

    let generated = dir.join(GENERATED);
    if generated.exists() {
        paths.insert(0, generated);
    }
    paths.into_iter().map(read_signing_key).collect()
}

fn is_operators_key(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    if name == GENERATED || name.starts_with('.') {
        return false;
    }

    match fs::read_to_string(path) {
        Ok(text) => text.contains("PRIVATE KEY-----"),
        // A PEM that cannot be read must be reported, and not passed over for a new key.
        Err(_) => name.ends_with(".pem"),
    }
}

fn read_signing_key(path: PathBuf) -> anyhow::Result<KeyFile> {
    let pem =
        fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
    let key =
        SigningKey::from_pem(&pem).with_context(|| format!("cannot use {}", path.display()))?;
    Ok(KeyFile { path, pem, kid: key.kid })
}

pub fn create_private_dir(dir: &Path) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(dir)
}

/// Writes a file with mode 0600. It appears whole or not at all, and one that exists is never
/// replaced, so two processes that start together end up with the same key.
pub fn create_private_file(path: &Path, content: &[u8]) -> io::Result<()> {
    let dir = path.parent().unwrap_or(Path::new("."));
    let mut file = tempfile::NamedTempFile::new_in(dir)?;
    file.write_all(content)?;
    file.as_file().sync_all()?;

    if let Err(failed) = file.persist_noclobber(path)
        && failed.error.kind() != io::ErrorKind::AlreadyExists
    {
        return Err(failed.error);
    }

    // The file's name is only sure to be on disk once its folder is synced too.
    if cfg!(unix) {
        fs::File::open(dir)?.sync_all()?;
    }
    Ok(())
}
