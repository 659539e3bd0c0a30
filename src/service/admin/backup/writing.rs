//! Writes one backup file, and reads it back before it gets its name.
//!
//! Whatever waits for the disk runs on another thread, since the server's background work shares
//! a single one.

use std::path::Path;

use anyhow::{Context, ensure};
use tokio::task::spawn_blocking;

use super::folder::DRAFT;
use crate::crypto::secret;
use crate::model::base::audit::Event;
use crate::model::base::audit_action::Action;
use crate::model::base::task::{Lane, Task, Work};
use crate::model::time::Timestamp;
use crate::store::records::{ACTION, LANE};
use crate::store::{LAST, Span, Store, backup};

/// A failure that another try is likely to mend.
#[derive(Debug, thiserror::Error)]
pub(super) enum Disturbed {
    #[error("two accounts were merged meanwhile")]
    Merge,
    #[error("the data changed meanwhile")]
    Change,
}

#[derive(Clone, Copy)]
pub(super) enum Writer {
    /// It goes on running, so it checks in little memory, even if that takes longer.
    Server,
    /// Its draft has another name, so that a server does not take that for the remains of a crash.
    Command,
}

/// Returns the number of records. The file has mode 0600. Until it is checked it is a draft, which
/// is deleted if this fails or is dropped.
pub(super) async fn write(
    store: &Store,
    path: &Path,
    writer: Writer,
    now: Timestamp,
) -> anyhow::Result<u64> {
    let merges_before = Merges::since(store, now).await?;

    let path = std::path::absolute(path)?;
    let folder = path.parent().context("that is no file name")?.to_owned();
    let cannot_write = format!("cannot write in {}", folder.display());
    let draft_prefix = match writer {
        Writer::Server => DRAFT,
        Writer::Command => ".tmp",
    };
    let draft_folder = folder.clone();
    let create = move || tempfile::Builder::new().prefix(draft_prefix).tempfile_in(draft_folder);
    let draft = spawn_blocking(create).await?.context(cannot_write.clone())?;

    let (file, draft) = draft.into_parts();
    let mut file = tokio::fs::File::from_std(file);
    match store.back_up(&mut file).await {
        Err(error) if error.is::<std::io::Error>() => return Err(error.context(cannot_write)),
        other => other?,
    }
    file.sync_all().await.context(cannot_write.clone())?;
    drop(file);

    // Records are read one after another, so something that moved between two could be missed.
    ensure!(Merges::since(store, now).await? == merges_before, Disturbed::Merge);
    let draft_path = draft.to_path_buf();
    let check = move || match writer {
        Writer::Server => backup::check_own(&draft_path),
        Writer::Command => backup::check(&draft_path),
    };
    let checked = spawn_blocking(check).await?.context(Disturbed::Change)?;

    let give_name = move || {
        draft.persist_noclobber(path)?;
        // Older backups are deleted next, so the new name must be on the disk by then.
        // Not every file system can sync a folder.
        let _ = std::fs::File::open(folder).and_then(|folder| folder.sync_all());
        std::io::Result::Ok(())
    };
    spawn_blocking(give_name).await?.context(cannot_write)?;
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
