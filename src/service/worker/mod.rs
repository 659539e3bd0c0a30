//! What runs in the background, and the only part that knows every feature.
//!
//! `tasks.rs` runs the outbox's tasks, and `reactions.rs` says what follows from a change to a user.
//! This file starts those, and the jobs that run on a timer.

pub(super) mod reactions;
mod tasks;

use std::time::Duration;

use futures_util::future::join_all;
use tokio::sync::watch;

use crate::model::base::task::Lane;
use crate::model::time::{MINUTE, Timestamp};
use crate::service::admin::alerts;
use crate::service::admin::backup::daily;
use crate::service::admin::proxy_warnings;
use crate::service::base::{audit, keys};
use crate::service::club::handover;
use crate::service::club::terms::reminders;
use crate::service::community::discord::sync;
use crate::service::sign_in::joining::waiting;
use crate::service::sites::last_sign_in;
use crate::service::{App, Result, users};

/// Tasks from other instances, and retries, are noticed this often.
pub(super) const POLL: Duration = Duration::from_secs(1);

/// Returns once `stop` is set and the tasks in hand are done.
pub(super) async fn run(app: &App, stop: watch::Receiver<bool>) {
    let is_set_up = |lane: &Lane| *lane != Lane::Discord || app.settings.discord.is_some();
    let lanes = Lane::ALL.into_iter().filter(is_set_up);
    let purge = async || {
        app.store.purge().await?;
        Ok(audit::trim(app).await?)
    };
    let finish_changes = async || Ok(users::react_to_overdue(app).await?);
    let reload_keys = async || keys::reload(app).await.map(drop);
    let store_noted = async || Ok(store_sightings(app).await?);
    tokio::join!(
        join_all(lanes.map(|lane| tasks::run_lane(app, lane, stop.clone()))),
        every(POLL, "finish changes to users", stop.clone(), finish_changes),
        every(POLL, "read the signing keys", stop.clone(), reload_keys),
        every(POLL, "store what requests have noted", stop.clone(), store_noted),
        every(MINUTE, "delete expired records", stop.clone(), purge),
        remind_of_terms(app, stop.clone()),
        finish_handovers(app, stop.clone()),
        announce_newcomers(app, stop.clone()),
        alert_admins(app, stop.clone()),
        back_up_daily(app, stop.clone()),
        sweep_discord(app, stop.clone()),
    );
}

pub async fn store_sightings(app: &App) -> Result<()> {
    last_sign_in::store_noted(app).await?;
    proxy_warnings::store_noted(app).await
}

async fn remind_of_terms(app: &App, stop: watch::Receiver<bool>) {
    let day = |now| app.settings.time_zone.typed_date(now);
    once_in_each(app, day, "remind of terms that end", stop, || reminders::send_due(app)).await;
}

async fn finish_handovers(app: &App, stop: watch::Receiver<bool>) {
    // A day begins on a whole minute in every time zone.
    let minute = |now: Timestamp| now.0 / 60;
    once_in_each(app, minute, "finish handovers", stop, || handover::steps::finish_due(app)).await;
}

/// Runs `job` soon after the start, and then once in each period of the app's clock. `period_of` names
/// the period that a time lies in. The job must bear being cut short, since a stop does not wait for it.
async fn once_in_each<Period: PartialEq, F: Future<Output = Result<()>>>(
    app: &App,
    period_of: impl Fn(Timestamp) -> Period,
    what: &str,
    mut stop: watch::Receiver<bool>,
    job: impl Fn() -> F,
) {
    let repeat = async {
        let mut done = None;
        let mut retry_at = Timestamp::default();
        loop {
            tokio::time::sleep(POLL).await;
            let period = Some(period_of(app.now()));
            if period == done || app.now() < retry_at {
                continue;
            }
            match Box::pin(job()).await {
                Ok(()) => done = period,
                Err(error) => {
                    tracing::warn!(%error, "cannot {what}");
                    retry_at = app.now() + MINUTE;
                }
            }
        }
    };
    tokio::select! {
        _ = stop.wait_for(|stop| *stop) => {}
        () = repeat => {}
    }
}

async fn announce_newcomers(app: &App, stop: watch::Receiver<bool>) {
    if app.settings.login.needs_approval() {
        let tell = async || Ok(waiting::tell_admins(app).await?);
        every(POLL, "tell the admins of newcomers", stop, tell).await;
    }
}

async fn alert_admins(app: &App, stop: watch::Receiver<bool>) {
    let ten_minutes = |now: Timestamp| now.0 / 600;
    once_in_each(app, ten_minutes, "tell the admins what needs them", stop, || {
        alerts::send_due(app)
    })
    .await;
}

async fn back_up_daily(app: &App, stop: watch::Receiver<bool>) {
    if app.settings.backup.folder.is_some() {
        let back_up = async || Ok(Box::pin(daily::make_if_due(app, stop.clone())).await?);
        every(POLL, "back up", stop.clone(), back_up).await;
    }
}

async fn sweep_discord(app: &App, stop: watch::Receiver<bool>) {
    if let Some(server) = &app.settings.discord {
        let sweep = async || Ok(sync::sweep(app).await?);
        every(server.sync_interval, "compare Discord roles", stop, sweep).await;
    }
}

/// Runs `job` again and again. Of a run of failures, only the first is logged.
pub(super) async fn every<F: Future<Output = anyhow::Result<()>>>(
    period: Duration,
    what: &str,
    mut stop: watch::Receiver<bool>,
    job: impl Fn() -> F,
) {
    let mut was_failing = false;
    while tokio::time::timeout(period, stop.wait_for(|stop| *stop)).await.is_err() {
        let outcome = job().await;
        if let Err(error) = &outcome
            && !was_failing
        {
            tracing::warn!(%error, "cannot {what}");
        }
        was_failing = outcome.is_err();
    }
}
