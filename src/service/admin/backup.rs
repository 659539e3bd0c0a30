//! Backing up and restoring. Neither needs the keys, which are not in a backup.

use std::io::BufWriter;
use std::path::Path;

use anyhow::{Context, ensure};

use crate::crypto::secret;
use crate::model::base::audit::Event;
use crate::model::base::audit_action::Action;
use crate::model::settings::{Database, Settings};
use crate::model::time::Clock;
use crate::store::records::ACTION;
use crate::store::{LAST, Span, Store, backup};

/// Gives the number of records. The file appears only once it has been read back whole.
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
    let ids = secret::first_id_at(clock.now())..LAST.into();
    let merges = || {
        store.count::<Event>(Some(Span {
            key: (ACTION, Action::UserMerged.name().into()),
            ids: ids.clone(),
        }))
    };
    let merges_before = merges().await?;
    let folder = std::path::absolute(path)?.parent().context("that is no file name")?.to_owned();
    let file = tempfile::NamedTempFile::new_in(&folder)
        .with_context(|| format!("cannot write in {}", folder.display()))?;
    store.back_up(&mut BufWriter::new(file.as_file())).await?;
    file.as_file().sync_all()?;
    // Records are read one after another, so something that moved between two could be missed.
    ensure!(merges().await? == merges_before, "two accounts were merged meanwhile; run this again");
    let records =
        backup::check(file.path()).context("the data changed meanwhile; run this again")?.records;
    file.persist_noclobber(path)?;
    Ok(records)
}

/// `progress` hears the total for each record that is written.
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
