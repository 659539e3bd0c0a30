//! The mail that waits. It is tasks in the outbox, in one queue for each priority, oldest first.

use crate::crypto::secret;
use crate::model::base::mail::{Mail, Priority};
use crate::model::base::mail_pace::{self, AWAITED_FOR, AWAITED_RETRY, Candidate};
use crate::model::base::task::{Lane, Task, Work};
use crate::model::time::Timestamp;
use crate::service::{App, Result};
use crate::store::records::LANE;
use crate::store::{LAST, Query, Record, Span};

const PAGE: usize = 100;

/// Of each queue, how many of the oldest mails `hurry` looks at.
const MAX_HURRIED: usize = 500;

/// Selects waiting or failed mail of one priority.
pub fn query(priority: Priority) -> Query {
    Query { key: Some((LANE, priority.queue().into())), ..Query::default() }
}

/// Counts waiting or failed mail of one priority.
pub async fn count<T: Record>(app: &App, priority: Priority) -> Result<u64> {
    let span = Span { key: (LANE, priority.queue().into()), ids: String::new()..LAST.into() };
    Ok(app.store.count::<T>(Some(span)).await?)
}

pub fn candidate(task: &Task, now: Timestamp) -> Candidate {
    let is_urgent = task.mail().is_some_and(|mail| mail.topic.priority() == Priority::Urgent);
    Candidate { is_awaited: is_urgent && task.id > first_awaited_id(now), attempts: task.attempts }
}

pub fn first_awaited_id(now: Timestamp) -> String {
    secret::first_id_at(now - AWAITED_FOR)
}

/// The oldest mail after the id `after` that is due, and that `is_wanted` accepts.
pub async fn first_due(
    app: &App,
    priority: Priority,
    after: Option<String>,
    is_wanted: impl Fn(&Task) -> bool,
) -> Result<Option<Task>> {
    // Nearly always, the very first is the one.
    let mut query = Query { after, limit: 1, ..query(priority) };
    loop {
        let page: Vec<Task> = app.store.page(query.clone()).await?;
        let Some(last) = page.last() else { return Ok(None) };
        query = Query { after: Some(last.id.clone()), limit: PAGE, ..query };
        let due = page.into_iter().find(|task| task.run_at <= app.now() && is_wanted(task));
        if due.is_some() {
            return Ok(due);
        }
    }
}

/// Hides the mail from other instances for longer than an attempt takes. `None` if one was quicker.
pub async fn claim(app: &App, seen: &Task) -> Result<Option<(Task, Mail)>> {
    let mut won = false;
    let lease = |task: &mut Task| {
        won = task.run_at <= app.now() && task.attempts == seen.attempts;
        if won && let Work::Mail(mail) = &mut task.work {
            mail.in_hand = true;
            task.run_at = app.now() + Lane::Mail.lease();
        }
    };
    let task = app.store.update(&seen.id, lease).await?.filter(|_| won);
    Ok(task.and_then(|task| task.mail().cloned().map(|mail| (task, mail))))
}

/// When a mail that has just failed should be tried again, if it may be the cause itself.
pub fn retry_time(task: &Task, now: Timestamp) -> Timestamp {
    let wait = mail_pace::back_off(task.attempts + 1);
    let time = now + if candidate(task, now).is_awaited { wait.min(AWAITED_RETRY) } else { wait };
    task.give_up_at.map_or(time, |end| time.min(end))
}

/// Ends the claim after an attempt that failed.
pub async fn put_back(app: &App, id: &str, run_at: Timestamp, reason: &str) -> Result<()> {
    let release = |task: &mut Task| {
        task.run_at = run_at;
        task.attempts += 1;
        task.last_error = Some(reason.to_owned());
        if let Work::Mail(mail) = &mut task.work {
            mail.in_hand = false;
        }
    };
    Ok(app.store.update(id, release).await.map(drop)?)
}

/// Makes mail due that was put off.
pub async fn hurry(app: &App) -> Result<()> {
    let is_put_off =
        |task: &Task| task.run_at > app.now() && task.mail().is_some_and(|mail| !mail.in_hand);
    let make_due = |task: &mut Task| {
        if is_put_off(task) {
            task.run_at = app.now();
        }
    };
    for priority in Priority::ALL {
        for task in app.store.page::<Task>(Query { limit: MAX_HURRIED, ..query(priority) }).await? {
            if is_put_off(&task) {
                app.store.update(&task.id, make_due).await?;
            }
        }
    }
    Ok(())
}
