//! Says whether the club's backups can be relied on. The console, the checklist, `doctor` and the
//! mail to admins all ask here.

use std::path::PathBuf;
use std::time::Duration;

use super::folder::{self, BackupFile};
use super::{first_account_at, read_state};
use crate::model::admin::api_key::Scope;
use crate::model::admin::backup::{self, BackupState, Failure};
use crate::model::message::{Message, message};
use crate::model::settings::{Database, Settings};
use crate::model::time::{DAY, Timestamp};
use crate::service::base::admin::Admin;
use crate::service::{App, Result};

const DAILY_STALE_AFTER: Duration = DAY.saturating_mul(2);

/// A club that runs `lanyard backup` itself may do so once a week.
const OWN_STALE_AFTER: Duration = DAY.saturating_mul(8);

pub enum Health {
    /// No folder is set, and `lanyard backup` has never run.
    Off,
    /// A folder is set, and the first backup is still to come.
    Starting,
    /// Holds the time of the newest backup, as do the next two.
    Fresh(Timestamp),
    Stale(Timestamp),
    /// Its file has been taken out of the folder, or has another size than it had.
    Missing(Timestamp),
    Failing(Failure),
}

impl Health {
    pub fn is_fresh(&self) -> bool {
        matches!(self, Self::Fresh(_))
    }

    pub fn needs_attention(&self) -> bool {
        !matches!(self, Self::Fresh(_) | Self::Starting)
    }

    pub fn in_words(&self, settings: &Settings) -> Message {
        let zone = &settings.time_zone;
        match self {
            Self::Off => message!(
                "No backups are made, so a broken disk would lose every account. Set folder under [backup] in the settings file."
            ),
            Self::Starting => message!("Daily backups are on, and the first one is still to come."),
            Self::Fresh(at) => {
                message!("The last backup was made and checked on {day}.", day = zone.date(*at))
            }
            Self::Stale(at) => message!(
                "No backup has been made since {day}. What has changed since then would be lost.",
                day = zone.date(*at)
            ),
            Self::Missing(at) => message!(
                "The backup of {day} is no longer in the backup folder, or has been changed.",
                day = zone.date(*at)
            ),
            Self::Failing(failure) => message!(
                "Backups have been failing since {day}. The cause: {cause}.",
                day = zone.date(failure.since),
                cause = failure.cause
            ),
        }
    }
}

pub(in crate::service) async fn current(app: &App) -> Result<Health> {
    Ok(judge(app, &read_state(&app.store).await?).await)
}

/// Whether the newest backup was made so early that it holds little more than the first admin.
pub(in crate::service) async fn is_from_setting_up(app: &App) -> Result<bool> {
    let state = read_state(&app.store).await?;
    Ok(first_account_at(app).await?.is_some_and(|at| state.is_from_setting_up(at)))
}

async fn judge(app: &App, state: &BackupState) -> Health {
    let by_age = |at, stale_after| {
        if app.now().since(at) > stale_after { Health::Stale(at) } else { Health::Fresh(at) }
    };
    let Some(folder) = &app.settings.backup.folder else {
        return state.newest_at().map_or(Health::Off, |at| by_age(at, OWN_STALE_AFTER));
    };
    if let Some(failure) = state.failure_in(folder) {
        return Health::Failing(failure.clone());
    }
    let Some(newest_at) = state.newest_at() else { return Health::Starting };

    // With MongoDB, the file may be on another instance's machine.
    if matches!(app.settings.database, Database::Sqlite(_))
        && let Some(last) = state.last_in(folder)
        && let Ok(files) = folder::list(folder).await
        && !files.iter().any(|file| file.name.at == last.at && file.bytes == last.bytes)
    {
        return Health::Missing(last.at);
    }
    by_age(newest_at, DAILY_STALE_AFTER)
}

/// What the console's page shows.
pub struct Report {
    pub health: Health,
    pub state: BackupState,
    pub is_on_its_way: bool,
    pub next_at: Timestamp,
    /// This and `keys_folder` are absolute, so that an operator can find them.
    pub folder: Option<PathBuf>,
    pub keys_folder: PathBuf,
    /// The backups in the folder, or why it cannot be read.
    pub files: std::result::Result<Vec<BackupFile>, String>,
}

pub async fn report(app: &App, admin: &Admin) -> Result<Report> {
    admin.require(Scope::StatusRead)?;
    let Settings { backup, time_zone, keys_dir, .. } = &app.settings;
    let state = read_state(&app.store).await?;
    let now = app.now();

    let mut files = Ok(Vec::new());
    let mut is_on_its_way = false;
    if let Some(folder) = &backup.folder {
        files = folder::list(folder).await.map_err(|cause| cause.to_string());
        is_on_its_way = state.is_being_written(now) || state.due(folder, time_zone, now).is_some();
    }

    let absolute = |path: &PathBuf| std::path::absolute(path).unwrap_or_else(|_| path.clone());
    Ok(Report {
        health: judge(app, &state).await,
        state,
        is_on_its_way,
        next_at: backup::next_usual_time(time_zone, now),
        folder: backup.folder.as_ref().map(absolute),
        keys_folder: absolute(keys_dir),
        files,
    })
}
