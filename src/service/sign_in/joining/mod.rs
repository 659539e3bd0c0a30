//! What stands between a proved address and a place in the club: the `registration` setting, join
//! links, approval and the club rules.
//!
//! Start at `enrol`, where every way in brings someone who has no account. What admins do about all
//! this is in `club/joining/`.

pub mod link;
pub mod link_use;
pub mod rules;
pub mod waiting;

use self::link::Presented;
use super::door::{self, Entrance};
use crate::model::email::Email;
use crate::model::message::Message;
use crate::model::sessions::Proof;
use crate::model::settings::Login;
use crate::model::sign_in::newcomer::Applicant;
use crate::model::users::User;
use crate::service::{App, Error, Result, Source, users};

/// Returns why the sign-in pages take no newcomers who are on their way to `service_url`, if so.
pub(super) async fn why_closed(app: &App, service_url: &str) -> Result<Option<Message>> {
    if app.settings.login.takes_registrations() {
        return Ok(None);
    }
    overrule(app, Login::INVITE_ONLY, service_url).await
}

/// Returns why a newcomer with this address can neither join nor ask to, if so.
pub(super) async fn why_refused(
    app: &App,
    email: &Email,
    service_url: &str,
) -> Result<Option<Message>> {
    if let Err(cause) = email.check_direct() {
        return Ok(Some(cause));
    }
    match app.settings.login.admits(email) {
        Ok(()) => Ok(None),
        Err(refusal) => overrule(app, refusal, service_url).await,
    }
}

/// A join link lifts a refusal by the settings. If it is dead, that is what its holder needs to hear.
async fn overrule(app: &App, refusal: Message, service_url: &str) -> Result<Option<Message>> {
    Ok(match link::presented(app, service_url).await? {
        Presented::Nothing => Some(refusal),
        Presented::Dead(fault) => Some(fault.advice()),
        Presented::Open(_) => None,
    })
}

/// Makes the account of someone whose address is proved. Returns `None` if they now wait for approval.
pub(super) async fn enrol(
    app: &App,
    applicant: Applicant,
    service_url: &str,
    source: &Source,
) -> Result<Option<User>> {
    let email = applicant.draft.email().ok_or(Error::NotFound)?.clone();
    let mut whole = applicant.clone();
    if let Some(earlier) = waiting::by_email(app, &email).await? {
        whole.add_earlier(&earlier.applicant.draft);
        waiting::drop_taken_accounts(app, &mut whole.draft).await?;
    }

    if let Presented::Open(link) = link::presented(app, service_url).await? {
        match link_use::as_newcomer(app, &link, whole.clone(), source).await {
            // Someone else took the last use just now.
            Err(Error::DeadLink) => {}
            outcome => return outcome.map(Some),
        }
    }

    if let Err(refusal) = app.settings.login.admits(&email) {
        let cause = overrule(app, refusal.clone(), service_url).await?;
        return Err(Error::forbidden(cause.unwrap_or(refusal)));
    }
    if app.settings.login.needs_approval() {
        waiting::add(app, &email, applicant, source).await?;
        return Ok(None);
    }
    users::join(app, whole.draft, whole.changes, source).await.map(Some)
}

/// Like `enrol`, and takes the new user to the door.
pub(super) async fn enter(
    app: &App,
    applicant: Applicant,
    proof: Proof,
    service_url: &str,
    source: &Source,
) -> Result<Entrance> {
    let email = applicant.draft.email().ok_or(Error::NotFound)?.clone();
    match enrol(app, applicant, service_url, source).await? {
        Some(user) => door::start(app, &user, proof, source).await,
        None => Ok(Entrance::Waiting(email)),
    }
}
