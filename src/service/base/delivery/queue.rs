//! Finds and claims waiting mail. Each mail is a task in the outbox. There is one queue for each
//! priority, with the oldest mail first.

use crate::crypto::secret;
use crate::model::base::mail::{Mail, Priority};
use crate::model::base::mail_pace::{self, AWAITED_FOR, AWAITED_RETRY, Candidate};
use crate::model::base::task::{Lane, Task, Work};
use crate::model::time::Timestamp;
use crate::service::{App, Result};
use crate::store::records::LANE;
use crate::store::{LAST, Query, Record, Span};

const PAGE: usize = 100;

/// How many of the oldest mails of each queue `hurry` looks at.
const MAX_HURRIED: usize = 500;

/// Selects waiting or failed mail of one priority.
pub(in crate::service) fn query(priority: Priority) -> Query {
    Query { key: Some((LANE, priority.queue().into())), ..Query::default() }
}

/// Counts waiting or failed mail of one priority.
pub(in crate::service) async fn count<T: Record>(app: &App, priority: Priority) -> Result<u64> {
    let all_ids = String::new()..LAST.into();
    let span = Span { key: (LANE, priority.queue().into()), ids: all_ids };
    Ok(app.store.count::<T>(Some(span)).await?)
}

/// Returns what a pause needs to know of this mail.
pub(in crate::service) fn candidate(task: &Task, now: Timestamp) -> Candidate {
    let is_urgent = task.mail().is_some_and(|mail| mail.topic.priority() == Priority::Urgent);
    let is_awaited = is_urgent && task.id > first_awaited_id(now);
    Candidate { is_awaited, attempts: task.attempts }
}

/// Returns the id after which a mail is so new that someone may be waiting for it. Ids sort by the
/// time at which they were made.
pub(in crate::service) fn first_awaited_id(now: Timestamp) -> String {
    secret::first_id_at(now - AWAITED_FOR)
}

/// Returns the oldest mail after the id `after` that is due, and that `is_wanted` accepts.
pub(in crate::service) async fn first_due(
    app: &App,
    priority: Priority,
    after: Option<String>,
    is_wanted: impl Fn(&Task) -> bool,
) -> Result<Option<Task>> {
    // The very first mail is nearly always the right one, so the first page holds only that.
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

/// Hides the mail from other instances for longer than an attempt takes. Returns `None` if another
/// instance was quicker.
pub(in crate::service) async fn claim(app: &App, seen: &Task) -> Result<Option<(Task, Mail)>> {
    let mut won = false;
    let lease = |task: &mut Task| {
        won = task.run_at <= app.now() && task.attempts == seen.attempts;
        if won && let Work::Mail(mail) = &mut task.work {
            mail.in_hand = true;
            task.run_at = app.now() + Lane::Mail.lease();
        }
    };
    let Some(task) = app.store.update(&seen.id, lease).await? else { return Ok(None) };
    if !won {
        return Ok(None);
    }

    let Some(mail) = task.mail().cloned() else { return Ok(None) };
    Ok(Some((task, mail)))
}

/// Returns when to try a mail again that has just failed, and may itself be the cause.
pub(in crate::service) fn retry_time(task: &Task, now: Timestamp) -> Timestamp {
    let mut wait = mail_pace::back_off(task.attempts + 1);
    if candidate(task, now).is_awaited {
        wait = wait.min(AWAITED_RETRY);
    }

    let retry_at = now + wait;
    task.give_up_at.map_or(retry_at, |give_up_at| retry_at.min(give_up_at))
}

/// Ends the claim after an attempt that failed.
pub(in crate::service) async fn put_back(
    app: &App,
    id: &str,
    run_at: Timestamp,
    reason: &str,
) -> Result<()> {
    let release = |task: &mut Task| {
        task.run_at = run_at;
        task.attempts += 1;
        task.last_error = Some(reason.to_owned());
        if let Work::Mail(mail) = &mut task.work {
            mail.in_hand = false;
        }
    };
    app.store.update(id, release).await?;
    Ok(())
}

/// Makes the mail that was put off due now, unless an instance is sending it.
pub(in crate::service) async fn hurry(app: &App) -> Result<()> {
    let is_put_off =
        |task: &Task| task.run_at > app.now() && task.mail().is_some_and(|mail| !mail.in_hand);
    let make_due = |task: &mut Task| {
        if is_put_off(task) {
            task.run_at = app.now();
        }
    };

    for priority in Priority::ALL {
        let oldest = Query { limit: MAX_HURRIED, ..query(priority) };
        for task in app.store.page::<Task>(oldest).await? {
            if is_put_off(&task) {
                app.store.update(&task.id, make_due).await?;
            }
        }
    }
    Ok(())
}
