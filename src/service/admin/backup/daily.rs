//! Makes the daily backup, and those that admins ask for.
//!
//! Every instance looks at the shared `BackupState`. The one that gets the turn writes the file.

use std::path::Path;
use std::time::Duration;

use anyhow::anyhow;
use tokio::sync::watch;

use super::{change_state, first_account_at, folder, read_state, writing};
use crate::model::admin::api_key::Scope;
use crate::model::admin::backup::{BackupState, FileName, Kind, Turn, Written};
use crate::model::base::audit_action::Action;
use crate::model::message::message;
use crate::model::time::{HOUR, MINUTE};

use crate::service::base::admin::Admin;
use crate::service::base::throttle::Limit;
use crate::service::{App, Error, Result};

/// How long a turn lasts unless it is renewed.
const TURN: Duration = MINUTE.saturating_mul(2);

/// A backup that takes longer is stuck, as on a network drive that has gone.
const LONGEST: Duration = HOUR;

const REQUESTS_AN_HOUR: u32 = 10;

/// Has a backup made within seconds. Does nothing if one is on its way already.
pub async fn ask(app: &App, admin: &Admin) -> Result<()> {
    admin.require(Scope::StatusWrite)?;
    if app.settings.backup.folder.is_none() {
        return Err(Error::refused(message!("No folder is set for backups, so none can be made.")));
    }
    let is_on_its_way =
        |state: &BackupState| state.is_asked_for || state.is_being_written(app.now());
    if is_on_its_way(&read_state(&app.store).await?) {
        return Ok(());
    }

    Limit::new("backups", "", REQUESTS_AN_HOUR, HOUR).spend(app).await?;
    let mut is_new = false;
    let ask = |state: &mut BackupState| {
        is_new = !is_on_its_way(state);
        state.is_asked_for |= is_new;
    };
    change_state(&app.store, ask).await?;
    if is_new {
        admin.did(app, Action::BackupRequested, None, "").await;
    }
    Ok(())
}

/// Makes a backup if one is due. A failure to write it is stored, and is no error here.
pub async fn make_if_due(app: &App, mut stop: watch::Receiver<bool>) -> Result<()> {
    let Some(folder) = &app.settings.backup.folder else { return Ok(()) };
    let holder = app.new_id();
    let Some(kind) = take_turn(app, folder, &holder).await? else { return Ok(()) };

    let name = FileName { kind, at: app.now() };
    let path = folder.join(name.to_string());
    let write = async {
        folder::prepare(folder).await?;
        let records = writing::write(&app.store, &path, writing::Writer::Server, name.at).await?;
        let bytes = tokio::fs::metadata(&path).await?.len();
        Ok(Written { at: name.at, path: path.clone(), records, bytes })
    };
    let outcome = tokio::select! {
        outcome = write => Some(outcome),
        stuck = keep_turn(app, &holder) => Some(Err(stuck)),
        _ = stop.wait_for(|stop| *stop) => None,
    };

    match &outcome {
        Some(Ok(written)) => {
            tracing::info!(records = written.records, "backed up to {}", path.display());
            if let Err(error) = rotate(app, folder, name).await {
                tracing::warn!(%error, "cannot delete old backups");
            }
        }
        Some(Err(error)) => tracing::error!(error = format!("{error:#}"), "a backup failed"),
        None => {}
    }

    let finish = |state: &mut BackupState| {
        state.turn.take_if(|turn| turn.holder == holder);
        match &outcome {
            Some(Ok(written)) => state.note_success(folder, kind, written.clone()),
            Some(Err(error)) => state.note_failure(folder, format!("{error:#}"), app.now()),
            // We are being stopped. The next start, or another instance, makes it.
            None => state.is_asked_for |= kind == Kind::Extra,
        }
    };
    change_state(&app.store, finish).await
}

/// Returns the kind of backup to make, if one is due and no other instance was quicker.
async fn take_turn(app: &App, folder: &Path, holder: &str) -> Result<Option<Kind>> {
    let due = |state: &BackupState| state.due(folder, &app.settings.time_zone, app.now());
    let has_died = |state: &BackupState| state.turn.is_some() && !state.is_being_written(app.now());

    let seen = read_state(&app.store).await?;
    if !(has_died(&seen) || due(&seen).is_some()) || first_account_at(app).await?.is_none() {
        return Ok(None);
    }

    let mut kind = None;
    let take = |state: &mut BackupState| {
        if has_died(state) {
            state.turn = None;
            state.note_failure(folder, "the server stopped while writing it".into(), app.now());
        }
        kind = due(state);
        if kind.is_some() {
            state.turn = Some(Turn { holder: holder.to_owned(), until: app.now() + TURN });
            state.is_asked_for = false;
        }
    };
    change_state(&app.store, take).await?;
    Ok(kind)
}

/// Deletes old backups, but none from before this database had accounts. A server that has lost its
/// database starts on an empty one, whose backups must not push out those that can bring the club back.
async fn rotate(app: &App, folder: &Path, newest: FileName) -> anyhow::Result<()> {
    let Some(since) = first_account_at(app).await? else { return Ok(()) };
    Ok(folder::rotate(folder, newest, since, app.settings.backup.keep).await?)
}

/// Renews the turn while the backup is written. Returns only if that takes too long.
async fn keep_turn(app: &App, holder: &str) -> anyhow::Error {
    let began = tokio::time::Instant::now();
    while began.elapsed() < LONGEST {
        tokio::time::sleep(TURN / 4).await;
        let renew = |state: &mut BackupState| {
            if let Some(turn) = state.turn.as_mut().filter(|turn| turn.holder == holder) {
                turn.until = app.now() + TURN;
            }
        };
        if let Err(error) = change_state(&app.store, renew).await {
            tracing::warn!(%error, "cannot renew the turn to back up");
        }
    }
    anyhow!("writing it took more than an hour")
}
