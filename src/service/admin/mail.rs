//! What admins see of waiting and failed mail, and what they can do about it. Nothing here opens a
//! message, so no subject, code or link can be shown.

use futures_util::future::try_join_all;
use serde::Serialize;
use utoipa::ToSchema;

use crate::crypto::secret;
use crate::mail::{self, Sent, Transport, wording};
use crate::model::admin::api_key::Scope;
use crate::model::base::audit_action::Action;
use crate::model::base::mail::{FailedMail, Mail, Priority};
use crate::model::base::task::Task;
use crate::model::email::Email;
use crate::model::message::{Message, message};
use crate::model::time::HOUR;
use crate::service::base::admin::Admin;
use crate::service::base::api_time::Time;
use crate::service::base::delivery::{accepted, daily_cap, failed, pause, queue};
use crate::service::base::paging::{Cursor, Listing, list, list_any};
use crate::service::base::throttle::Limit;
use crate::service::{App, Error, Result, users};
use crate::store::Query;

/// How many mails are changed at once, so that their writes share a commit.
const BATCH: usize = 50;

#[derive(Serialize, ToSchema)]
pub struct MailStatus {
    /// The mail server's host. Null if none is set, and mail is only written to files.
    pub server: Option<String>,
    pub waiting: u64,
    pub failed: u64,
    /// Invitations and role notices that wait because `mails_per_day` is reached.
    pub held_back: u64,
    /// Set while mail waits because the mail server is failing.
    pub pause: Option<MailPause>,
}

#[derive(Serialize, ToSchema)]
pub struct MailPause {
    pub since: Time,
    /// Roughly. A code or link that someone has just asked for is tried sooner.
    pub next_try: Time,
    pub reason: String,
}

#[derive(Serialize, ToSchema)]
pub struct MailView {
    pub id: String,
    pub to: String,
    /// In words, such as "Invitation".
    #[schema(value_type = String)]
    pub what: Message,
    pub queued_at: Time,
    pub attempts: u32,
    /// Why it was not sent. Null if it has not been tried.
    pub reason: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct FailedMailView {
    #[serde(flatten)]
    pub mail: MailView,
    pub failed_at: Time,
    /// Null if it can be sent again.
    #[schema(value_type = Option<String>)]
    pub why_not_again: Option<Message>,
}

impl MailView {
    fn of(id: &str, mail: &Mail, attempts: u32, reason: Option<String>) -> Self {
        Self {
            id: id.to_owned(),
            to: mail.to.to_string(),
            what: mail.topic.label(),
            queued_at: Time(secret::time_of_id(id)),
            attempts,
            reason,
        }
    }
}

pub async fn status(app: &App, admin: &Admin) -> Result<MailStatus> {
    admin.require(Scope::StatusRead)?;
    let server = app.settings.smtp_url.as_ref().and_then(|url| url.host_str()).map(str::to_owned);
    let mut status = MailStatus { server, waiting: 0, failed: 0, held_back: 0, pause: None };
    for priority in Priority::ALL {
        let waiting = queue::count::<Task>(app, priority).await?;
        status.waiting += waiting;
        status.failed += queue::count::<FailedMail>(app, priority).await?;
        if priority == Priority::Bulk && daily_cap::is_reached(app).await? {
            status.held_back = waiting;
        }
    }

    // A pause is shown only while mail waits. With no mail to try, nothing would tell us that the
    // server is back.
    if status.waiting > 0 {
        status.pause = pause::current(app).await?.map(|pause| MailPause {
            since: Time(pause.since),
            next_try: Time(pause.next_turn.max(app.now())),
            reason: pause.reason,
        });
    }
    Ok(status)
}

/// Reading the lists needs the scope for users too, since after an invitation run they show every
/// member.
fn require_reader(admin: &Admin) -> Result<()> {
    admin.require(Scope::StatusRead)?;
    admin.require(Scope::UsersRead)
}

/// Lists the mail that waits, oldest first.
pub async fn waiting(app: &App, admin: &Admin, cursor: &Cursor) -> Result<Listing<MailView>> {
    require_reader(admin)?;
    let view = |task: Task| {
        let mail = task.mail()?;
        Some(MailView::of(&task.id, mail, task.attempts, task.last_error.clone()))
    };
    let queues = Priority::ALL.map(queue::query);
    list_any(app, queues.into(), cursor, view).await
}

/// Lists the mail that has failed, newest first.
pub async fn failed(app: &App, admin: &Admin, cursor: &Cursor) -> Result<Listing<FailedMailView>> {
    require_reader(admin)?;
    let view = |failed: FailedMail| {
        Some(FailedMailView {
            failed_at: Time(failed.failed_at),
            why_not_again: failed.why_not_again(app.now()),
            mail: MailView::of(&failed.id, &failed.mail, failed.attempts, Some(failed.reason)),
        })
    };
    list(app, Query { descending: true, ..Query::default() }, cursor, view).await
}

pub async fn send_again(app: &App, admin: &Admin, id: &str) -> Result<()> {
    admin.require(Scope::StatusWrite)?;
    let failed: FailedMail = app.store.get(id).await?.ok_or_else(not_listed)?;
    if let Some(why_not) = failed.why_not_again(app.now()) {
        return Err(Error::refused(why_not));
    }
    failed::send_again(app, id).await?;
    record(app, admin, Action::MailResent, &failed.mail).await
}

/// Returns how many could be sent again. The rest stay listed.
pub async fn send_all_again(app: &App, admin: &Admin) -> Result<usize> {
    admin.require(Scope::StatusWrite)?;
    let ids = failed_ids(app, |failed| failed.why_not_again(app.now()).is_none()).await?;
    admin.did(app, Action::MailResent, None, &format!("all {}", ids.len())).await;
    for batch in ids.chunks(BATCH) {
        try_join_all(batch.iter().map(|id| failed::send_again(app, id))).await?;
    }
    Ok(ids.len())
}

/// Deletes a failed mail, or a waiting one, such as one that the server will never take.
pub async fn discard(app: &App, admin: &Admin, id: &str) -> Result<()> {
    admin.require(Scope::StatusWrite)?;
    let task = app.store.get::<Task>(id).await?;
    let mail = match task.as_ref().and_then(Task::mail) {
        Some(waiting) => {
            app.store.take::<Task>(id).await?;
            waiting.clone()
        }
        None => app.store.take::<FailedMail>(id).await?.ok_or_else(not_listed)?.mail,
    };
    record(app, admin, Action::MailDiscarded, &mail).await
}

/// Empties the list of failed mail.
pub async fn discard_all(app: &App, admin: &Admin) -> Result<usize> {
    admin.require(Scope::StatusWrite)?;
    let ids = failed_ids(app, |_| true).await?;
    admin.did(app, Action::MailDiscarded, None, &format!("all {}", ids.len())).await;
    for batch in ids.chunks(BATCH) {
        try_join_all(batch.iter().map(|id| app.store.take::<FailedMail>(id))).await?;
    }
    Ok(ids.len())
}

/// Tries waiting mail without sitting out the pause. The daily cap still holds.
pub async fn try_now(app: &App, admin: &Admin) -> Result<()> {
    admin.require(Scope::StatusWrite)?;
    Limit::new("try-mail", "", 30, HOUR).spend(app).await?;
    admin.did(app, Action::MailRetried, None, "").await;
    queue::hurry(app).await?;
    pause::cut_short(app).await
}

/// Sends a test mail past the outbox, so that the admin sees at once what the mail server says.
/// Returns the server's reply.
pub async fn send_test(app: &App, admin: &Admin, to: &str) -> Result<String> {
    admin.require(Scope::StatusWrite)?;
    let to = Email::parse(to).map_err(|message| Error::invalid("to", message))?;
    Limit::new("test-mail", "", 30, HOUR).spend(app).await?;
    admin.did(app, Action::MailTested, None, to.as_str()).await;

    let message = mail::compose(&app.settings, &to, &wording::test())?;
    let mut transport = Transport::new(&app.settings);
    let outcome = transport.send(&app.new_id(), &to, message).await;
    transport.hang_up().await;

    match outcome {
        Ok(Sent::ToServer(reply)) => {
            accepted::note(app, &app.settings).await;
            daily_cap::admit(app, Priority::Urgent, app.now()).await?;
            pause::end(app).await?;
            Ok(reply)
        }
        Ok(Sent::ToFile(path)) => Err(Error::refused(message!(
            "The mail was not sent, since no mail server is set. It was only written to a file in {folder}. Set one under Settings.",
            folder = path.parent().unwrap_or(&path).display()
        ))),
        Err(cause) => Err(Error::refused(message!("The mail was not sent. {cause}", cause))),
    }
}

fn not_listed() -> Error {
    Error::unknown(message!("This mail is no longer listed. It has been sent or discarded."))
}

async fn failed_ids(app: &App, is_wanted: impl Fn(&FailedMail) -> bool) -> Result<Vec<String>> {
    let mut ids = Vec::new();
    let mut all = app.store.scan::<FailedMail>(None);
    while let Some(failed) = all.next().await? {
        if is_wanted(&failed) {
            ids.push(failed.id);
        }
    }
    Ok(ids)
}

/// Writes to the audit log. The event belongs to the recipient, so that deleting them takes their
/// address out of it.
async fn record(app: &App, admin: &Admin, action: Action, mail: &Mail) -> Result<()> {
    let user_id = match &mail.user_id {
        Some(id) => Some(id.clone()),
        None => users::by_email(app, &mail.to).await?.map(|user| user.id),
    };
    let detail = format!("{} to {}", mail.topic.label(), mail.to);
    admin.did(app, action, user_id.as_ref(), &detail).await;
    Ok(())
}
