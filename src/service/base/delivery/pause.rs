//! Stops the mail of every instance while the mail server is failing.

use super::queue;
use crate::mail::{SendError, Verdict};
use crate::model::base::mail_pace::Pause;
use crate::model::base::task::{Lane, Task};
use crate::service::{App, Result};

pub(in crate::service) async fn current(app: &App) -> Result<Option<Pause>> {
    Ok(app.store.get(Pause::ID).await?)
}

/// Returns whether this instance may try this mail now. If several ask for one turn, one gets it.
pub(in crate::service) async fn take_turn(app: &App, task: &Task) -> Result<bool> {
    let mut has_turn = false;
    let take = |pause: &mut Pause| {
        has_turn = pause.take_turn(queue::candidate(task, app.now()), app.now());
    };
    let has_ended = app.store.update(Pause::ID, take).await?.is_none();
    Ok(has_ended || has_turn)
}

/// Pauses all mail after the server has failed, or notes the new reason if it is paused already.
pub(in crate::service) async fn begin_or_continue(
    app: &App,
    task: &Task,
    error: &SendError,
) -> Result<()> {
    let is_mail_suspect = error.verdict == Verdict::ProbablyServer;
    let suspect_attempts = is_mail_suspect.then_some(task.attempts + 1);

    let note = |pause: &mut Pause| {
        pause.reason = error.reason.clone();
        pause.suspect_attempts = suspect_attempts;
    };
    let continued = app.store.update(Pause::ID, note).await?;
    if continued.is_none() {
        let pause = Pause::begin(app.now(), error.reason.clone(), suspect_attempts);
        app.store.ensure(&pause).await?;
    }
    Ok(())
}

/// Ends the pause. Call it when the server has taken a mail, or objected only to its recipient.
pub(in crate::service) async fn end(app: &App) -> Result<()> {
    if app.store.take::<Pause>(Pause::ID).await?.is_some() {
        tracing::info!("mail is no longer paused");
        app.wakers.of(Lane::Mail).notify_one();
    }
    Ok(())
}

/// Lets the next mail try at once. Call it when someone may have mended the cause.
pub(in crate::service) async fn cut_short(app: &App) -> Result<()> {
    let shorten = |pause: &mut Pause| {
        pause.next_turn = app.now();
        pause.next_awaited_turn = app.now();
    };
    app.store.update(Pause::ID, shorten).await?;
    app.wakers.of(Lane::Mail).notify_one();
    Ok(())
}
