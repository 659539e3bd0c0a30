//! Puts work into the durable outbox. `worker` takes it out.

use std::sync::atomic::AtomicU64;
use std::time::Duration;

use tokio::sync::Notify;

use crate::mail::{self, Letter};
use crate::model::base::mail::Mail;
use crate::model::base::task::{Lane, Task, Work};
use crate::model::email::Email;
use crate::model::users::User;
use crate::service::{App, Result};

/// How long a request gets to finish its own task before a worker joins in.
const HEAD_START: Duration = Duration::from_secs(3);

#[derive(Default)]
pub(in crate::service) struct Wakers {
    lanes: [Notify; Lane::ALL.len()],
    /// How often the courier has run out of mail that it may send. Tests wait for that.
    pub(in crate::service) mail_rounds: AtomicU64,
}

impl Wakers {
    pub(in crate::service) fn of(&self, lane: Lane) -> &Notify {
        &self.lanes[lane as usize]
    }
}

/// Wakes every worker, and gives the number of the courier's finished rounds.
#[cfg(any(test, feature = "testing"))]
pub fn wake(app: &App) -> u64 {
    app.wakers.lanes.iter().for_each(Notify::notify_one);
    app.wakers.mail_rounds.load(std::sync::atomic::Ordering::SeqCst)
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

/// Leaves slow work to a worker.
pub(in crate::service) async fn enqueue(app: &App, work: Work) -> Result<()> {
    let task = Task { give_up_at: Some(work.deadline(app.now())), ..task(app, work) };
    app.store.insert(&task).await?;
    app.wakers.of(task.work.lane()).notify_one();
    Ok(())
}

/// Like `enqueue`, but does nothing while a task with this id is still waiting.
pub(in crate::service) async fn enqueue_once(app: &App, id: String, work: Work) -> Result<()> {
    let task = Task { id, give_up_at: Some(work.deadline(app.now())), ..task(app, work) };
    if app.store.get::<Task>(&task.id).await?.is_none() && app.store.ensure(&task).await? {
        app.wakers.of(task.work.lane()).notify_one();
    }
    Ok(())
}

/// For a change that spans records. `job` must do what a worker would do for `work`. Storing the
/// task decides it: if `job` fails or the process dies after that, a worker finishes it.
pub(in crate::service) async fn commit(
    app: &App,
    work: Work,
    job: impl Future<Output = Result<()>>,
) -> Result<()> {
    let task = Task { run_at: app.now() + HEAD_START, ..task(app, work) };
    app.store.insert(&task).await?;
    Box::pin(job).await?;
    app.store.take::<Task>(&task.id).await?;
    Ok(())
}

pub(in crate::service) async fn send(app: &App, to: &Email, letter: &Letter) -> Result<()> {
    enqueue(app, Work::Mail(seal(app, to, letter)?)).await
}

pub(in crate::service) fn seal(app: &App, to: &Email, letter: &Letter) -> Result<Mail> {
    let sealed = app.keys.sealer.seal(to.as_str(), &mail::compose(&app.settings, to, letter)?)?;
    Ok(Mail {
        to: to.clone(),
        sealed,
        topic: letter.topic(),
        user_id: letter.user_id.clone(),
        useful_until: letter.useful_for().map(|span| app.now() + span),
        in_hand: false,
    })
}

pub(in crate::service) async fn send_to_all(app: &App, user: &User, letter: &Letter) -> Result<()> {
    for email in &user.emails {
        send(app, email, letter).await?;
    }
    Ok(())
}
