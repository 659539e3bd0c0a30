//! Takes tasks out of the outbox and runs them, with retries.

use std::convert::Infallible;
use std::sync::atomic::Ordering;

use futures_util::future::join_all;
use tokio::sync::watch;

use super::POLL;
use crate::model::base::task::{Lane, Task, Work};
use crate::service::account::deletion;
use crate::service::account::merge::Merge;
use crate::service::admin::import::list::{released, undo, upload};
use crate::service::admin::roles::gone_roles;
use crate::service::admin::users::{bulk, invitations};
use crate::service::base::delivery::courier::Courier;
use crate::service::base::delivery::once;
use crate::service::club::access::{answering, asking};
use crate::service::club::handover;
use crate::service::community::discord::sync;
use crate::service::oidc::logout;
use crate::service::sign_in::joining::link_use;
use crate::service::sign_in::password_reset;
use crate::service::sites::{registry, roles};
use crate::service::{App, Result};
use crate::store::records::LANE;

pub(super) async fn run_lane(app: &App, lane: Lane, mut stop: watch::Receiver<bool>) {
    // Mail has an order and a pace of its own.
    let mut courier = (lane == Lane::Mail).then(|| Courier::new(app));
    let mut was_failing = false;
    loop {
        let outcome = match &mut courier {
            Some(courier) => courier.round(&stop).await,
            None => run_due_tasks(app, lane, &stop).await,
        };
        match &outcome {
            Ok(()) if courier.is_some() => {
                app.wakers.mail_rounds.fetch_add(1, Ordering::SeqCst);
            }
            Err(error) if !was_failing => {
                tracing::warn!(%error, lane = lane.name(), "cannot read the outbox");
            }
            _ => {}
        }
        was_failing = outcome.is_err();
        tokio::select! {
            _ = stop.wait_for(|stop| *stop) => break,
            _ = tokio::time::timeout(POLL, app.wakers.of(lane).notified()) => {}
        }
    }
    if let Some(courier) = &mut courier {
        courier.hang_up().await;
    }
}

/// Runs the tasks that are due, `lane.width()` of them at a time.
async fn run_due_tasks(app: &App, lane: Lane, stop: &watch::Receiver<bool>) -> Result<()> {
    let mut tasks = app.store.scan::<Task>(Some((LANE, lane.name())));
    let mut batch = Vec::new();
    while let Some(task) = tasks.next().await?
        && !*stop.borrow()
    {
        if task.run_at <= app.now() {
            batch.push(attempt(app, task));
        }
        if batch.len() == lane.width() {
            join_all(batch.drain(..)).await.into_iter().collect::<Result<()>>()?;
        }
    }
    join_all(batch).await.into_iter().collect()
}

async fn attempt(app: &App, task: Task) -> Result<()> {
    let Some(task) = claim(app, &task).await? else { return Ok(()) };
    // On the heap, since this future is as large as that of the largest kind of task.
    let outcome = tokio::select! {
        outcome = Box::pin(carry_out(app, &task)) => outcome,
        never = keep_claim(app, &task) => match never {},
    };
    let Err(error) = outcome else { return Ok(()) };

    let lane = task.work.lane().name();
    tracing::warn!(%error, task = task.id, attempts = task.attempts, lane, "a task will be retried");
    let postpone = |task: &mut Task| {
        task.run_at = app.now() + task.retry_delay();
        task.last_error = Some(error.to_string());
    };
    app.store.update(&task.id, postpone).await?;
    Ok(())
}

/// Hides the task from other instances for longer than an attempt takes. `None` if another was first.
async fn claim(app: &App, seen: &Task) -> Result<Option<Task>> {
    let mut won = false;
    let lease = |task: &mut Task| {
        // A task can have turned into a mail since it was seen.
        won = task.run_at <= app.now() && task.mail().is_none();
        if won {
            task.run_at = app.now() + task.work.lane().lease();
            task.attempts += 1;
        }
    };
    let task = app.store.update(&seen.id, lease).await?;
    Ok(task.filter(|_| won))
}

/// Renews the claim on bulk work for as long as it runs, so that no other instance starts it too.
async fn keep_claim(app: &App, task: &Task) -> Infallible {
    let lane = task.work.lane();
    if lane != Lane::Bulk {
        return std::future::pending().await;
    }
    loop {
        tokio::time::sleep(lane.lease() / 3).await;
        let renew = |task: &mut Task| task.run_at = app.now() + lane.lease();
        if let Err(error) = app.store.update(&task.id, renew).await {
            tracing::warn!(%error, task = task.id, "cannot renew the claim on a task");
        }
    }
}

async fn carry_out(app: &App, task: &Task) -> Result<()> {
    match &task.work {
        // Only the courier sends mail, and takes it out of the outbox.
        Work::Mail(_) => return Ok(()),
        Work::MailOnce { mail, marks } => return once::decide(app, &task.id, mail, marks).await,
        Work::OfferReset { email, service_url } => {
            password_reset::offer_reset(app, email, service_url).await?
        }
        Work::ImportList { job } => upload::carry_out(app, job).await?,
        Work::UndoList { role_id, run, author } => {
            undo::carry_out(app, role_id, run, author).await?;
        }
        Work::Import { upload, options, author } => {
            released::carry_out(app, upload, *options, author).await?
        }
        Work::InviteAll { author, greeting, asked_at } => {
            invitations::carry_out(app, author, greeting, *asked_at).await?
        }
        Work::ChangeSelected { selection_id, job, author } => {
            bulk::carry_out(app, selection_id, job, author).await?
        }
        Work::UseJoinLink { claim } => link_use::carry_out(app, claim).await?,
        Work::SyncDiscord { id } => sync::carry_out(app, id).await?,
        Work::TellOfLogout { site_id, user_id, session_id } => {
            logout::tell(app, site_id, user_id, session_id).await?
        }
        Work::AnnounceRequest { request_id, by } => asking::announce(app, request_id, by).await?,
        Work::AnswerRequest { request_id, answer_id, status, by } => {
            answering::carry_out(app, request_id, answer_id, status, by).await?
        }
        Work::EraseUser { user_id, author } => deletion::erase(app, user_id, author).await?,
        Work::Merge { id, into, from, session_id, author } => {
            Merge { id, into, from, session_id, author }.carry_out(app).await?
        }
        Work::HandOver { role_id, author } => handover::steps::take(app, role_id, author).await?,
        Work::DeleteRole { site_id, role_id } => roles::erase(app, site_id, role_id).await?,
        Work::SettleGoneRole { id, heir_id } => {
            gone_roles::settle(app, id, heir_id.as_ref()).await?
        }
        Work::DeleteClient { site_id, role_ids } => registry::erase(app, site_id, role_ids).await?,
    }
    app.store.take::<Task>(&task.id).await?;
    Ok(())
}
