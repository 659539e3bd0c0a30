//! Sends one mail after another. Each instance has one courier, which chooses anew from the shared
//! outbox before every mail, so a code waits only for the mail that is in hand.

use std::time::Duration;

use tokio::sync::watch;

use super::{accepted, daily_cap, failed, pause, queue};
use crate::mail::{SendError, Transport, Verdict, stamp};
use crate::model::base::mail::{Mail, Priority};
use crate::model::base::mail_pace::Pause;
use crate::model::base::task::Task;
use crate::model::message::message;
use crate::model::time::{MINUTE, Timestamp};
use crate::service::{App, Result};

/// How long an unused connection stays open. It is not closed at once, since an import queues its
/// invitations one by one.
const LINGER: Duration = Duration::from_secs(30);

pub struct Courier<'a> {
    app: &'a App,
    transport: Transport<'a>,
    has_started: bool,
    hang_up_at: Timestamp,
    sweep_at: Timestamp,
    /// The id of the last bulk mail of this round. The search goes on after it, so that mail that
    /// was put off is not read again and again.
    bulk_cursor: Option<String>,
}

impl<'a> Courier<'a> {
    pub(in crate::service) fn new(app: &'a App) -> Self {
        Self {
            app,
            transport: Transport::new(&app.settings),
            has_started: false,
            hang_up_at: app.now(),
            sweep_at: app.now(),
            bulk_cursor: None,
        }
    }

    /// Sends mail until no more can be sent for now, or until `stop` is set.
    pub(in crate::service) async fn round(&mut self, stop: &watch::Receiver<bool>) -> Result<()> {
        let app = self.app;
        if !self.has_started {
            // The operator may have restarted us with corrected settings, so try at once.
            pause::cut_short(app).await?;
            self.has_started = true;
        }

        self.bulk_cursor = None;
        while !*stop.borrow() {
            let has_more_to_sweep = self.sweep_if_due().await?;
            if let Some(task) = self.choose().await? {
                Box::pin(self.attempt(&task)).await?;
            } else if !has_more_to_sweep {
                break;
            }
        }

        if self.hang_up_at <= app.now() {
            self.hang_up().await;
        }
        Ok(())
    }

    pub(in crate::service) async fn hang_up(&mut self) {
        self.transport.hang_up().await;
    }

    /// Moves overdue mail to the failed list once a minute. Returns whether there may be more.
    async fn sweep_if_due(&mut self) -> Result<bool> {
        let now = self.app.now();
        if now < self.sweep_at {
            return Ok(false);
        }

        // This is set first, so that a sweep that keeps failing does not stop the mail.
        self.sweep_at = now + MINUTE;
        let has_more = failed::sweep(self.app).await?;
        if has_more {
            self.sweep_at = now;
        }
        Ok(has_more)
    }

    /// Returns the mail to try next, if any may be tried now.
    async fn choose(&mut self) -> Result<Option<Task>> {
        if let Some(pause) = pause::current(self.app).await? {
            self.bulk_cursor = None;
            return choose_during_pause(self.app, &pause).await;
        }

        let task = most_urgent(self.app, self.bulk_cursor.clone(), |_| true).await?;
        if let Some(task) = &task
            && priority_of(task) == Priority::Bulk
        {
            self.bulk_cursor = Some(task.id.clone());
        }
        Ok(task)
    }

    /// Tries to send one mail. `seen` is its task as it was when it was chosen.
    async fn attempt(&mut self, seen: &Task) -> Result<()> {
        let app = self.app;
        let now = app.now();
        if seen.is_overdue(now) {
            return failed::time_out(app, seen).await;
        }

        // Read the pause again, since another instance may have just failed with this very mail.
        let is_paused = pause::current(app).await?.is_some();
        if is_paused && !pause::take_turn(app, seen).await? {
            return Ok(());
        }
        if !daily_cap::admit(app, priority_of(seen), now).await? {
            return Ok(());
        }

        let outcome = match queue::claim(app, seen).await? {
            Some((task, mail)) => self.send(task, mail).await?,
            None => Outcome::NotTried,
        };

        if outcome != Outcome::Sent {
            daily_cap::take_back(app, now).await?;
        }
        if is_paused && matches!(outcome, Outcome::Sent | Outcome::RecipientFailed) {
            pause::end(app).await?;
        }
        Ok(())
    }

    async fn send(&mut self, task: Task, mail: Mail) -> Result<Outcome> {
        let app = self.app;
        let Ok(message) = app.keys.sealer.open(mail.to.as_str(), &mail.sealed) else {
            let reason = message!("It was sealed with another sealing.key, and cannot be read.");
            let emptied = Mail { sealed: String::new(), ..mail };
            failed::give_up(app, &task, emptied, reason.to_string()).await?;
            return Ok(Outcome::NotTried);
        };

        let message = stamp(&message, &app.settings.mail_from, app.now());
        let sent = self.transport.send(&task.id, &mail.to, message).await;
        self.hang_up_at = app.now() + LINGER;
        if let Err(error) = sent {
            return handle_failure(app, task, mail, error).await;
        }

        tracing::info!(task = task.id, "mail sent");
        app.store.take::<Task>(&task.id).await?;
        accepted::note(app, &app.settings).await;
        Ok(Outcome::Sent)
    }
}

/// Returns the mail that is to find out whether the server is back, if one may try now.
async fn choose_during_pause(app: &App, pause: &Pause) -> Result<Option<Task>> {
    let now = app.now();
    let is_admitted = |task: &Task| pause.admits(queue::candidate(task, now), now);

    // Between two turns, only a mail that someone is waiting for can be admitted.
    if now < pause.next_turn {
        let awaited_after = Some(queue::first_awaited_id(now));
        return queue::first_due(app, Priority::Urgent, awaited_after, is_admitted).await;
    }

    let is_preferred =
        |task: &Task| is_admitted(task) && pause.prefers(queue::candidate(task, now));
    if let Some(preferred) = most_urgent(app, None, is_preferred).await? {
        return Ok(Some(preferred));
    }
    most_urgent(app, None, is_admitted).await
}

fn priority_of(task: &Task) -> Priority {
    task.mail().map_or(Priority::Notice, |mail| mail.topic.priority())
}

/// Returns the oldest mail of the highest priority that is due and that `is_wanted` accepts.
async fn most_urgent(
    app: &App,
    bulk_after: Option<String>,
    is_wanted: impl Fn(&Task) -> bool + Copy,
) -> Result<Option<Task>> {
    for priority in [Priority::Urgent, Priority::Notice] {
        if let Some(task) = queue::first_due(app, priority, None, is_wanted).await? {
            return Ok(Some(task));
        }
    }
    if daily_cap::is_reached(app).await? {
        return Ok(None);
    }
    queue::first_due(app, Priority::Bulk, bulk_after, is_wanted).await
}

#[derive(PartialEq)]
enum Outcome {
    Sent,
    RecipientFailed,
    ServerFailed,
    NotTried,
}

/// Gives up on the mail or puts it back, and pauses all mail if the server is to blame.
async fn handle_failure(app: &App, task: Task, mail: Mail, error: SendError) -> Result<Outcome> {
    let (outcome, retry_at) = match error.verdict {
        Verdict::RecipientRefused => {
            let task = Task { attempts: task.attempts + 1, ..task };
            failed::give_up(app, &task, mail, error.reason).await?;
            return Ok(Outcome::RecipientFailed);
        }
        Verdict::TryLater => (Outcome::RecipientFailed, queue::retry_time(&task, app.now())),
        // The mail steps aside, so that other mail can show whether the server works.
        Verdict::ProbablyServer => (Outcome::ServerFailed, queue::retry_time(&task, app.now())),
        // The mail keeps its place, and only the pause holds it back.
        Verdict::Server => (Outcome::ServerFailed, app.now()),
    };

    let pauses_all = outcome == Outcome::ServerFailed;
    if pauses_all {
        pause::begin_or_continue(app, &task, &error).await?;
    }
    tracing::warn!(%error, task = task.id, pauses_all, "a mail will be retried");
    queue::put_back(app, &task.id, retry_at, &error.reason).await?;
    Ok(outcome)
}
