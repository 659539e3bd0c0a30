//! Backing up and restoring. Neither needs the keys, which are not in a backup.

use std::io::BufWriter;
use std::path::Path;

use anyhow::{Context, ensure};

use crate::crypto::secret;
use crate::model::base::audit::Event;
use crate::model::base::audit_action::Action;
use crate::model::settings::{Database, Settings};
use crate::model::time::{Clock, Timestamp};
use crate::store::records::ACTION;
use crate::store::{LAST, Span, Store, backup};

/// Writes a backup, and returns the number of records. The file appears only once it has been read
/// back whole.
pub async fn save(settings: &Settings, path: &Path) -> anyhow::Result<u64> {
    ensure!(!path.exists(), "{} exists; choose another name", path.display());
    if let Database::Sqlite(file) = &settings.database {
        ensure!(
            file.exists(),
            "there is no database at {}; use the server's folder and settings",
            file.display()
        );
    }

    let clock = Clock::default();
    let store = Store::open(&settings.database, clock.clone()).await?;
    store.require_whole().await?;
    let started_at = clock.now();
    let merges_before = merges_since(&store, started_at).await?;

    let absolute_path = std::path::absolute(path)?;
    let folder = absolute_path.parent().context("that is no file name")?;
    let file = tempfile::NamedTempFile::new_in(folder)
        .with_context(|| format!("cannot write in {}", folder.display()))?;
    store.back_up(&mut BufWriter::new(file.as_file())).await?;
    file.as_file().sync_all()?;

    // Records are read one after another, so something that moved between two could be missed.
    let merges_after = merges_since(&store, started_at).await?;
    ensure!(merges_after == merges_before, "two accounts were merged meanwhile; run this again");
    let checked =
        backup::check(file.path()).context("the data changed meanwhile; run this again")?;

    file.persist_noclobber(path)?;
    Ok(checked.records)
}

async fn merges_since(store: &Store, time: Timestamp) -> anyhow::Result<u64> {
    let merges = Span {
        key: (ACTION, Action::UserMerged.name().into()),
        ids: secret::first_id_at(time)..LAST.into(),
    };
    Ok(store.count::<Event>(Some(merges)).await?)
}

/// Returns the number of records. `progress` is called with that total for each one that is
/// written.
pub async fn restore(
    settings: &Settings,
    path: &Path,
    progress: impl Fn(u64),
) -> anyhow::Result<u64> {
    let checked = backup::check(path)
        .with_context(|| format!("nothing was restored from {}", path.display()))?;
    let store = Store::open(&settings.database, Clock::default()).await?;
    store.restore(path, &checked, || progress(checked.records)).await?;
    Ok(checked.records)
}
