//! Queues a mail exactly once, however many instances ask for it and wherever one of them dies.
//!
//! 1. Whoever finds no mark for the mail stores a `Work::MailOnce`. Several may.
//! 2. Each such task tries to insert the mark, with its own id in it.
//! 3. The task whose id is in the mark turns into the mail, by one write. The others are dropped.

use crate::crypto::secret;
use crate::mail::Letter;
use crate::model::base::mail::{Mail, MailMark};
use crate::model::base::task::{Lane, Task, Work};
use crate::model::email::Email;
use crate::model::time::Timestamp;
use crate::service::base::outbox;
use crate::service::{App, Result};

/// Returns the mark of the mail that `about` names.
pub(in crate::service) fn mark(about: &str, expires_at: Timestamp) -> MailMark {
    MailMark { id: secret::hash(about), task_id: None, expires_at }
}

/// Returns this mark as it is stored, if it is set.
pub(in crate::service) async fn find(app: &App, mark: &MailMark) -> Result<Option<MailMark>> {
    Ok(app.store.get(&mark.id).await?)
}

/// Sets the mark without a mail, which holds that mail back until the mark expires.
pub(in crate::service) async fn hold_back(app: &App, mark: &MailMark) -> Result<()> {
    app.store.ensure(mark).await?;
    Ok(())
}

/// If the mark is set, makes it last as long as this one says.
pub(in crate::service) async fn renew(app: &App, mark: &MailMark) -> Result<()> {
    app.store.update(&mark.id, |stored: &mut MailMark| stored.expires_at = mark.expires_at).await?;
    Ok(())
}

/// Sends the letter unless the first of the marks is set, and sets them all.
pub(in crate::service) async fn send(
    app: &App,
    to: &Email,
    letter: &Letter,
    marks: Vec<MailMark>,
) -> Result<()> {
    let mail = outbox::seal(app, to, letter)?;
    outbox::enqueue(app, Work::MailOnce { mail, marks }).await
}

/// Steps 2 and 3. The task is no longer a `Work::MailOnce` afterwards.
pub(in crate::service) async fn decide(
    app: &App,
    task_id: &str,
    mail: &Mail,
    marks: &[MailMark],
) -> Result<()> {
    for (position, mark) in marks.iter().enumerate() {
        let own = MailMark { task_id: Some(task_id.to_owned()), ..mark.clone() };
        let is_new = app.store.ensure(&own).await?;
        if position == 0 && !is_new && is_anothers(app, &own).await? {
            app.store.take::<Task>(task_id).await?;
            return Ok(());
        }
    }

    let turn_into_mail = |task: &mut Task| {
        if task.mail().is_none() {
            task.work = Work::Mail(mail.clone());
            task.give_up_at = Some(task.work.deadline(app.now()));
            task.run_at = app.now();
            task.attempts = 0;
            task.last_error = None;
        }
    };
    app.store.update(task_id, turn_into_mail).await?;
    app.wakers.of(Lane::Mail).notify_one();
    Ok(())
}

/// The task may have set the mark itself, before a crash.
async fn is_anothers(app: &App, own: &MailMark) -> Result<bool> {
    let stored = app.store.get_settled::<MailMark>(&own.id).await?;
    Ok(stored.is_some_and(|stored| stored.task_id != own.task_id))
}
