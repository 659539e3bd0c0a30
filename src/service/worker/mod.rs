//! Runs the outbox's tasks in the background, with retries, and clears out what has expired.

use std::sync::atomic::Ordering;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::sync::watch;

use crate::model::base::task::{Lane, Task, Work};
use crate::model::time::MINUTE;
use crate::service::account::{deletion, merge};
use crate::service::admin::import::upload;
use crate::service::admin::roles::gone_roles;
use crate::service::base::delivery::courier::Courier;
use crate::service::base::{audit, keys};
use crate::service::community::discord::sync;
use crate::service::oidc::logout;
use crate::service::sign_in::password_reset;
use crate::service::sites::{registry, roles};
use crate::service::{App, Result};
use crate::store::records::LANE;

/// Tasks from other instances, and retries, are noticed this often.
const POLL: Duration = Duration::from_secs(1);

/// Returns once `stop` is set and the tasks in hand are done.
pub async fn run(app: &App, stop: watch::Receiver<bool>) {
    let lanes = Lane::ALL
        .into_iter()
        .filter(|lane| *lane != Lane::Discord || app.settings.discord.is_some());
    let purge = async || {
        app.store.purge().await?;
        Ok(audit::trim(app).await?)
    };
    tokio::join!(
        join_all(lanes.map(|lane| run_lane(app, lane, stop.clone()))),
        every(MINUTE, "delete expired records", stop.clone(), purge),
        async {
            if let Some(server) = &app.settings.discord {
                every(server.sync_interval, "compare Discord roles", stop.clone(), async || {
                    Ok(sync::sweep(app).await?)
                })
                .await;
            }
        },
        every(POLL, "read the signing keys", stop.clone(), async || keys::reload(app)
            .await
            .map(drop)),
    );
}

async fn run_lane(app: &App, lane: Lane, mut stop: watch::Receiver<bool>) {
    // Mail has an order and a pace of its own.
    let mut courier = (lane == Lane::Mail).then(|| Courier::new(app));
    let mut failing = false;
    loop {
        let outcome = match &mut courier {
            Some(courier) => courier.round(&stop).await,
            None => drain(app, lane, &stop).await,
        };
        match &outcome {
            Ok(()) if courier.is_some() => {
                app.wakers.mail_rounds.fetch_add(1, Ordering::SeqCst);
            }
            Err(error) if !failing => {
                tracing::warn!(%error, lane = lane.name(), "cannot read the outbox");
            }
            _ => {}
        }
        failing = outcome.is_err();
        tokio::select! {
            _ = stop.wait_for(|stop| *stop) => break,
            _ = tokio::time::timeout(POLL, app.wakers.of(lane).notified()) => {}
        }
    }
    if let Some(courier) = &mut courier {
        courier.hang_up().await;
    }
}

async fn every<F: Future<Output = anyhow::Result<()>>>(
    period: Duration,
    what: &str,
    mut stop: watch::Receiver<bool>,
    job: impl Fn() -> F,
) {
    let mut failing = false;
    while tokio::time::timeout(period, stop.wait_for(|stop| *stop)).await.is_err() {
        let outcome = job().await;
        if let Err(error) = &outcome
            && !failing
        {
            tracing::warn!(%error, "cannot {what}");
        }
        failing = outcome.is_err();
    }
}

async fn drain(app: &App, lane: Lane, stop: &watch::Receiver<bool>) -> Result<()> {
    let (mut tasks, mut due) = (app.store.scan::<Task>(Some((LANE, lane.name()))), Vec::new());
    while let Some(task) = tasks.next().await?
        && !*stop.borrow()
    {
        due.extend((task.run_at <= app.now()).then(|| attempt(app, task)));
        if due.len() == lane.width() {
            join_all(due.drain(..)).await.into_iter().collect::<Result<()>>()?;
        }
    }
    join_all(due).await.into_iter().collect()
}

async fn attempt(app: &App, task: Task) -> Result<()> {
    if let Some(task) = claim(app, &task).await?
        && let Err(error) = Box::pin(finish(app, &task)).await
    {
        tracing::warn!(%error, task = task.id, attempts = task.attempts, lane = task.work.lane().name(), "a task will be retried");
        let postpone = |task: &mut Task| {
            task.run_at = app.now() + task.retry_delay();
            task.last_error = Some(error.to_string());
        };
        app.store.update(&task.id, postpone).await?;
    }
    Ok(())
}

/// Hides the task from other instances for longer than an attempt takes.
async fn claim(app: &App, seen: &Task) -> Result<Option<Task>> {
    let mut won = false;
    let lease = |task: &mut Task| {
        won = task.run_at <= app.now();
        if won {
            task.run_at = app.now() + task.work.lane().lease();
            task.attempts += 1;
        }
    };
    Ok(app.store.update(&seen.id, lease).await?.filter(|_| won))
}

async fn finish(app: &App, task: &Task) -> Result<()> {
    match &task.work {
        // Only the courier sends mail, and takes it out of the outbox.
        Work::Mail(_) => return Ok(()),
        Work::OfferReset { email, service_url } => {
            password_reset::offer_reset(app, email, service_url).await?
        }
        Work::Import { upload, options } => upload::carry_out(app, upload, *options).await?,
        Work::SyncDiscord { id } => sync::carry_out(app, id).await?,
        Work::TellOfLogout { site_id, user_id, session_id } => {
            logout::tell(app, site_id, user_id, session_id).await?
        }
        Work::EraseUser { user_id } => deletion::erase(app, user_id).await?,
        Work::Merge { id, into, from, session_id } => {
            merge::carry_out(app, id, into, from, session_id).await?
        }
        Work::DeleteRole { site_id, role_id } => roles::erase(app, site_id, role_id).await?,
        Work::SettleGoneRole { id, heir_id } => {
            gone_roles::settle(app, id, heir_id.as_ref()).await?
        }
        Work::DeleteClient { site_id, role_ids } => registry::erase(app, site_id, role_ids).await?,
    }
    app.store.take::<Task>(&task.id).await?;
    Ok(())
}
