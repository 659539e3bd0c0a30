//! The backup folder. Nothing in it is listed or deleted unless it has a name that we give.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Context;
use tokio::task::spawn_blocking;

use crate::crypto::files::create_private_dir;
use crate::model::admin::backup::{self, FileName};
use crate::model::time::Timestamp;

/// How the name of a backup starts until it is whole.
pub(super) const DRAFT: &str = ".lanyard-unfinished-";

/// The folder may be on a network drive, and no page must hang with that.
const PATIENCE: Duration = Duration::from_secs(3);

pub struct BackupFile {
    pub name: FileName,
    pub bytes: u64,
}

/// Makes the folder, and deletes what a crash has left. Call this only with the turn to write.
pub(super) async fn prepare(folder: &Path) -> anyhow::Result<()> {
    let context = format!("cannot write in {}", folder.display());
    let folder = folder.to_owned();
    let prepare = move || {
        create_private_dir(&folder)?;
        for entry in std::fs::read_dir(&folder)?.flatten() {
            if entry.file_name().to_string_lossy().starts_with(DRAFT) {
                remove(&entry.path());
            }
        }
        io::Result::Ok(())
    };
    spawn_blocking(prepare).await?.context(context)
}

/// Returns the backups, newest first.
pub(super) async fn list(folder: &Path) -> io::Result<Vec<BackupFile>> {
    let folder = folder.to_owned();
    tokio::time::timeout(PATIENCE, spawn_blocking(move || read(folder))).await??
}

fn read(folder: PathBuf) -> io::Result<Vec<BackupFile>> {
    let entries = match std::fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        other => other?,
    };

    let mut files = Vec::new();
    for entry in entries.flatten() {
        if let Some(name) = entry.file_name().to_str().and_then(FileName::parse)
            && let Ok(metadata) = entry.metadata()
            && metadata.is_file()
        {
            files.push(BackupFile { name, bytes: metadata.len() });
        }
    }
    files.sort_by_key(|file| std::cmp::Reverse(file.name.at));
    Ok(files)
}

/// Deletes the backups whose place `newest` has taken. Those from before `since` stay.
pub(super) async fn rotate(
    folder: &Path,
    newest: FileName,
    since: Timestamp,
    keep: usize,
) -> io::Result<()> {
    let folder = folder.to_owned();
    let rotate = move || {
        let mut names: Vec<FileName> = read(folder.clone())?.iter().map(|file| file.name).collect();
        names.retain(|name| since <= name.at);
        for name in backup::outdated(&names, newest, keep) {
            remove(&folder.join(name.to_string()));
        }
        Ok(())
    };
    spawn_blocking(rotate).await?
}

/// A file that will not go is no reason to make no backup.
fn remove(path: &Path) {
    if let Err(error) = std::fs::remove_file(path) {
        tracing::warn!(%error, "cannot delete {}", path.display());
    }
}
