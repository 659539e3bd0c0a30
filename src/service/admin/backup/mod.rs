//! Backing up and restoring. Neither needs the keys, which are not in a backup.
//!
//! This file has the two commands. `daily` makes backups in the background, into the `folder`.
//! Both use `writing`, and `health` says how they are doing.

pub mod daily;
pub mod folder;
pub mod health;
mod writing;

use std::path::Path;

use anyhow::{Context, ensure};

use crate::model::admin::backup::BackupState;
use crate::model::settings::{Database, Settings};
use crate::model::time::{Clock, Timestamp};
use crate::model::users::User;
use crate::service::base::admin::Operator;
use crate::service::{App, Result};
use crate::store::{FORMAT_VERSION, Query, Store, backup};

/// Writes a backup, and returns the number of records. `hand_on` may still move the file; only once
/// that has worked does the console count it as a backup.
pub async fn save(
    settings: &Settings,
    _: &Operator,
    path: &Path,
    hand_on: impl FnOnce() -> anyhow::Result<()>,
) -> anyhow::Result<u64> {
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
    let records = match writing::write(&store, path, writing::Writer::Command, started_at).await {
        Err(error) if error.is::<writing::Disturbed>() => {
            anyhow::bail!("{error:#}; run this again")
        }
        other => other?,
    };

    hand_on()?;

    // An earlier release's database is left as that release wrote it.
    if store.format_version().await? == FORMAT_VERSION {
        let note = |state: &mut BackupState| state.last_by_command_at = Some(started_at);
        if let Err(error) = change_state(&store, note).await {
            tracing::warn!(%error, "the backup is good, but the console will not know of it");
        }
    }
    Ok(records)
}

/// Returns when the oldest account was made, or `None` if there is nothing to back up.
async fn first_account_at(app: &App) -> Result<Option<Timestamp>> {
    let first = app.store.page::<User>(Query { limit: 1, ..Query::default() }).await?.pop();
    Ok(first.map(|user| user.created_at))
}

async fn read_state(store: &Store) -> Result<BackupState> {
    Ok(store.get(BackupState::ID).await?.unwrap_or_else(BackupState::new))
}

async fn change_state(store: &Store, mut change: impl FnMut(&mut BackupState)) -> Result<()> {
    if store.update(BackupState::ID, &mut change).await?.is_none() {
        store.ensure(&BackupState::new()).await?;
        store.update(BackupState::ID, &mut change).await?;
    }
    Ok(())
}

/// Returns the number of records. `progress` is called with that total for each one that is
/// written.
pub async fn restore(
    settings: &Settings,
    _: &Operator,
    path: &Path,
    progress: impl Fn(u64),
) -> anyhow::Result<u64> {
    let checked = backup::check(path)
        .with_context(|| format!("nothing was restored from {}", path.display()))?;
    let store = Store::open(&settings.database, Clock::default()).await?;
    store.restore(path, &checked, || progress(checked.records)).await?;
    Ok(checked.records)
}
