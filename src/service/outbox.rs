//! Puts work into the durable outbox. `worker` takes it out.

use std::time::Duration;

use tokio::sync::Notify;

use super::{App, Result, worker};
use crate::mail::{self, Letter, letters};
use crate::model::email::Email;
use crate::model::task::{Lane, Task, Work};

use crate::model::user::User;

/// How long a request gets to finish its own task before a worker joins in.
const HEAD_START: Duration = Duration::from_secs(3);

#[derive(Default)]
pub(super) struct Wakers([Notify; Lane::ALL.len()]);

impl Wakers {
    pub(super) fn of(&self, lane: Lane) -> &Notify {
        &self.0[lane as usize]
    }
}

#[cfg(any(test, feature = "testing"))]
pub fn wake(app: &App) {
    app.wakers.0.iter().for_each(Notify::notify_one);
}

fn task(app: &App, work: Work) -> Task {
    Task {
        id: app.new_id(),
        work,
        run_at: app.now(),
        attempts: 0,
        last_error: None,
        give_up_at: None,
    }
}

/// For slow work.
pub(super) async fn enqueue(app: &App, work: Work) -> Result<()> {
    let task = Task { give_up_at: Some(app.now() + work.patience()), ..task(app, work) };
    app.store.insert(&task).await?;
    app.wakers.of(task.work.lane()).notify_one();
    Ok(())
}

/// The same, unless the task with this id is still waiting.
pub(super) async fn enqueue_once(app: &App, id: String, work: Work) -> Result<()> {
    let task = Task { id, give_up_at: Some(app.now() + work.patience()), ..task(app, work) };
    if app.store.get::<Task>(&task.id).await?.is_none() && app.store.ensure(&task).await? {
        app.wakers.of(task.work.lane()).notify_one();
    }
    Ok(())
}

/// For a change that spans records. Storing the task decides it: if this request fails or the
/// process dies after that, a worker finishes the job.
pub(super) async fn commit(app: &App, work: Work) -> Result<()> {
    let task = Task { run_at: app.now() + HEAD_START, ..task(app, work) };
    app.store.insert(&task).await?;
    worker::finish(app, &task).await
}

pub(super) async fn send(app: &App, to: &Email, letter: &Letter) -> Result<()> {
    let sealed = app.keys.sealer.seal(to.as_str(), &mail::compose(&app.settings, to, letter)?)?;
    enqueue(app, Work::Mail { to: to.clone(), sealed }).await
}

pub(super) async fn send_to_all(app: &App, user: &User, letter: &Letter) -> Result<()> {
    for email in &user.emails {
        send(app, email, letter).await?;
    }
    Ok(())
}

/// Tells every address of the user about a sensitive change.
pub(super) async fn notify(
    app: &App,
    user: &User,
    subject: &str,
    body: impl Into<String>,
) -> Result<()> {
    send_to_all(app, user, &letters::notice(&app.settings.site, user, subject, body.into())).await
}
