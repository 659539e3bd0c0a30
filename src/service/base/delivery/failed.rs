//! Moves mail between the outbox and the list of failed mail. Each move writes the new record
//! before it deletes the old, so a crash loses none.

use super::{daily_cap, pause, queue};
use crate::model::base::mail::{FailedMail, Mail, Priority, Topic};
use crate::model::base::task::{Task, Work};
use crate::model::message::message;
use crate::service::base::outbox;
use crate::service::{App, Result};
use crate::store::Query;

/// How many mails of a queue one sweep moves, so that it does not hold up a code.
const MAX_SWEPT: usize = 100;

/// Stops trying a mail that this instance has claimed.
pub(in crate::service) async fn give_up(
    app: &App,
    task: &Task,
    mail: Mail,
    reason: String,
) -> Result<()> {
    tracing::error!(reason, task = task.id, "mail failed");
    let mut failed = FailedMail {
        id: task.id.clone(),
        mail: Mail { in_hand: false, ..mail },
        reason,
        attempts: task.attempts,
        failed_at: app.now(),
        next_task_id: None,
    };
    if failed.why_not_again(app.now()).is_some() {
        failed.mail.sealed.clear();
    }

    // Listing it would keep the address of someone whose data we have just deleted.
    if failed.mail.topic != Topic::AccountDeleted {
        app.store.ensure(&failed).await?;
    }

    let was_deleted_meanwhile = app.store.take::<Task>(&task.id).await?.is_none();
    if was_deleted_meanwhile {
        app.store.take::<FailedMail>(&task.id).await?;
    }
    Ok(())
}

/// Gives up on a mail whose time is over, and records what it had been waiting for.
pub(in crate::service) async fn time_out(app: &App, seen: &Task) -> Result<()> {
    let Some((task, mail)) = queue::claim(app, seen).await? else { return Ok(()) };

    let cause = cause_of_delay(app, &task, &mail).await?;
    let outcome = if mail.has_expired(app.now()) {
        message!("It expired before it could be sent.")
    } else {
        message!("It waited too long.")
    };
    give_up(app, &task, mail, format!("{outcome} {cause}")).await
}

/// Returns whole sentences on why the mail has not been sent. They may be the mail server's own.
async fn cause_of_delay(app: &App, task: &Task, mail: &Mail) -> Result<String> {
    let pause = pause::current(app).await?;
    if let Some(own_error) = &task.last_error {
        return Ok(own_error.clone());
    }
    if let Some(pause) = pause {
        return Ok(pause.reason);
    }

    let is_bulk = mail.topic.priority() == Priority::Bulk;
    let cause = if is_bulk && daily_cap::is_reached(app).await? {
        message!("It was held back by mails_per_day.")
    } else {
        message!("Lanyard was not running, or other mail was ahead of it.")
    };
    Ok(cause.to_string())
}

/// Lists overdue mail as failed, also while nothing is being sent. Returns whether there may be
/// more to do.
pub(in crate::service) async fn sweep(app: &App) -> Result<bool> {
    let mut has_more = false;
    for priority in Priority::ALL {
        let overdue = overdue(app, priority).await?;
        has_more |= overdue.len() == MAX_SWEPT;
        for task in overdue {
            time_out(app, &task).await?;
        }
        has_more |= trim(app, priority).await?;
    }
    Ok(has_more)
}

/// Returns up to `MAX_SWEPT` overdue mails that no instance has claimed or put off.
async fn overdue(app: &App, priority: Priority) -> Result<Vec<Task>> {
    let mut found = Vec::new();
    let mut tasks = app.store.walk::<Task>(queue::query(priority));
    while found.len() < MAX_SWEPT
        && let Some(task) = tasks.next().await?
    {
        let is_overdue = task.is_overdue(app.now());
        if is_overdue && task.run_at <= app.now() {
            found.push(task);
        } else if !is_overdue && priority == Priority::Bulk {
            // All bulk mail may wait equally long, so none after this is overdue either. There may
            // be very many, so they are not read.
            break;
        }
    }
    Ok(found)
}

/// Deletes the oldest failed mail beyond the limit. Returns whether there may be more.
async fn trim(app: &App, priority: Priority) -> Result<bool> {
    let kept = priority.failures_kept();
    let count = queue::count::<FailedMail>(app, priority).await?;
    if count <= kept as u64 {
        return Ok(false);
    }

    // The count includes what has expired, so only a walk tells which are too many.
    let newest_first = Query { descending: true, ..queue::query(priority) };
    let mut all = app.store.walk::<FailedMail>(newest_first);
    for position in 0..kept + MAX_SWEPT {
        let Some(failed) = all.next().await? else { return Ok(false) };
        if position >= kept {
            app.store.take::<FailedMail>(&failed.id).await?;
        }
    }
    Ok(true)
}

/// Puts a failed mail at the end of its queue.
pub(in crate::service) async fn send_again(app: &App, id: &str) -> Result<()> {
    let choose_id = |failed: &mut FailedMail| {
        failed.next_task_id.get_or_insert_with(|| app.new_id());
    };
    let Some(failed) = app.store.update(id, choose_id).await? else { return Ok(()) };
    let Some(task_id) = failed.next_task_id else { return Ok(()) };

    outbox::enqueue_once(app, task_id, Work::Mail(failed.mail)).await?;
    app.store.take::<FailedMail>(id).await?;
    Ok(())
}
