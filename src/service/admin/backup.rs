//! Backing up and restoring. Neither needs the keys, which are not in a backup.

use std::io::BufWriter;
use std::path::Path;

use anyhow::{Context, ensure};

use crate::crypto::secret;
use crate::model::base::audit::Event;
use crate::model::base::audit_action::Action;
use crate::model::base::task::{Lane, Task, Work};
use crate::model::settings::{Database, Settings};
use crate::model::time::{Clock, Timestamp};
use crate::service::base::admin::Operator;
use crate::store::records::{ACTION, LANE};
use crate::store::{LAST, Span, Store, backup};

/// Writes a backup, and returns the number of records. The file appears only once it has been read
/// back whole.
pub async fn save(settings: &Settings, _: &Operator, path: &Path) -> anyhow::Result<u64> {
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
    let merges_before = Merges::since(&store, started_at).await?;

    let absolute_path = std::path::absolute(path)?;
    let folder = absolute_path.parent().context("that is no file name")?;
    let file = tempfile::NamedTempFile::new_in(folder)
        .with_context(|| format!("cannot write in {}", folder.display()))?;
    store.back_up(&mut BufWriter::new(file.as_file())).await?;
    file.as_file().sync_all()?;

    // Records are read one after another, so something that moved between two could be missed.
    let merges_after = Merges::since(&store, started_at).await?;
    ensure!(merges_after == merges_before, "two accounts were merged meanwhile; run this again");
    let checked =
        backup::check(file.path()).context("the data changed meanwhile; run this again")?;

    file.persist_noclobber(path)?;
    Ok(checked.records)
}

/// What changes whenever a merge begins, moves an account or ends.
#[derive(PartialEq)]
struct Merges {
    /// The ids of their tasks.
    unfinished: Vec<String>,
    logged: u64,
}

impl Merges {
    async fn since(store: &Store, time: Timestamp) -> anyhow::Result<Self> {
        let tasks: Vec<Task> = store.find_all(LANE, Lane::Local.name()).await?;
        let merges = tasks.into_iter().filter(|task| matches!(task.work, Work::Merge { .. }));
        let lines = Span {
            key: (ACTION, Action::UserMerged.name().into()),
            ids: secret::first_id_at(time)..LAST.into(),
        };
        Ok(Self {
            unfinished: merges.map(|task| task.id).collect(),
            logged: store.count::<Event>(Some(lines)).await?,
        })
    }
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
