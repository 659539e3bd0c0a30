//! A user asks for a role, and those who can give it are told.

use super::lists::{self, Summary};
use super::need::{Need, NeededRole};
use super::write_audit_line;
use crate::mail::access_requests as letters;
use crate::model::base::audit::Agent;
use crate::model::base::audit_action::Action;
use crate::model::base::task::Work;
use crate::model::club::access_request::{AccessRequest, MAX_NOTE_CHARS, Status};
use crate::model::id::RoleId;
use crate::model::message::message;
use crate::model::problems::one_line;
use crate::model::time::{DAY, HOUR};
use crate::model::users::User;
use crate::service::base::outbox;
use crate::service::base::throttle::Limit;
use crate::service::club::manager;
use crate::service::{Actor, App, Error, Result, users};
use crate::store::records::{ASKED_ROLE, WAITING_FOR};
use crate::store::{LAST, Span, StoreError};

const MAX_ASKED_PER_HOUR: u32 = 10;

const MAX_WAITING_PER_USER: usize = 20;

const MAX_WAITING_PER_ROLE: u64 = 500;

// How many mails a manager gets in a day. Further requests are listed, but not mailed.
const MAILS_PER_ASKER_AND_ROLE: u32 = 2;
const MAILS_PER_ASKER: u32 = 5;
const MAILS_PER_MANAGER: u32 = 20;

/// Asks for the needed role with the name `wanted`, or if that is empty, for the first that can be
/// asked for. Does nothing if a request waits already.
pub async fn ask(app: &App, actor: &Actor, need: &Need, wanted: &str, note: &str) -> Result<()> {
    if need.waiting().is_some() {
        return Ok(());
    }
    let role = &choose(app, need, wanted)?.role;
    let note = one_line(note, MAX_NOTE_CHARS).map_err(|problem| Error::invalid("note", problem))?;
    users::require_unmerged(&actor.user)?;
    check_limits(app, actor, &role.id).await?;

    let request = AccessRequest {
        id: app.new_id(),
        user_id: actor.user.id.clone(),
        role_id: role.id.clone(),
        site_id: need.place.site().id.clone(),
        return_to: need.place.lasting_address(&app.settings.home),
        note,
        asked_at: app.now(),
        status: Status::Waiting,
        answer_id: None,
        answered_by: None,
        is_settled: false,
        expires_at: app.now() + AccessRequest::WAITS_FOR,
    };
    let by = actor.agent();
    let store_and_announce = async {
        match app.store.insert(&request).await {
            // They have just asked on another device.
            Err(StoreError::Duplicate(ASKED_ROLE)) => return Ok(()),
            other => other?,
        }
        announce(app, &request.id, &by).await
    };
    let work = Work::AnnounceRequest { request_id: request.id.clone(), by: by.clone() };
    outbox::commit(app, work, store_and_announce).await
}

fn choose<'a>(app: &App, need: &'a Need, wanted: &str) -> Result<&'a NeededRole> {
    let chosen = if wanted.is_empty() {
        need.choices().first().copied().or(need.roles.first())
    } else {
        need.roles.iter().find(|needed| needed.role.name == wanted)
    };
    let Some(chosen) = chosen else {
        return Err(Error::refused(message!("This role cannot be asked for here.")));
    };
    if chosen.is_for_admins() {
        return Err(Error::refused(message!("Nobody can ask to become an administrator.")));
    }
    if let Some((declined, _)) = chosen.declined() {
        let date = app.settings.time_zone.date(declined.expires_at);
        return Err(Error::refused(message!(
            "Your last request was declined. You can ask again on {date}.",
            date
        )));
    }
    Ok(chosen)
}

async fn check_limits(app: &App, actor: &Actor, role_id: &RoleId) -> Result<()> {
    let own = lists::own(app, actor).await?;
    if own.iter().filter(|summary| summary.request.is_waiting()).count() >= MAX_WAITING_PER_USER {
        return Err(Error::refused(message!(
            "You have {max} requests waiting. Withdraw one first, or wait for an answer.",
            max = MAX_WAITING_PER_USER
        )));
    }

    let for_role =
        Span { key: (WAITING_FOR, role_id.to_string()), ids: String::new()..LAST.into() };
    if app.store.count::<AccessRequest>(Some(for_role)).await? >= MAX_WAITING_PER_ROLE {
        return Err(Error::refused(message!(
            "Too many people are waiting for this role. Try again in a few days."
        )));
    }
    Limit::new("access-requests", &actor.user.id, MAX_ASKED_PER_HOUR, HOUR).spend(app).await
}

/// Logs a new request and mails its role's managers. After a crash this runs again.
pub(in crate::service) async fn announce(app: &App, request_id: &str, by: &Agent) -> Result<()> {
    let Some(summary) = lists::by_id(app, request_id).await? else { return Ok(()) };
    write_audit_line(app, request_id, by, Action::AccessRequested, &summary).await?;
    if !summary.request.is_waiting() || summary.request.is_settled {
        return Ok(());
    }

    for manager in manager::people_to_tell(app, &summary.role.id).await? {
        tell(app, &manager, &summary).await?;
    }
    // If it was answered meanwhile, the mark is the answer's to set.
    let settle = |request: &mut AccessRequest| request.is_settled |= request.is_waiting();
    app.store.update(request_id, settle).await?;
    Ok(())
}

async fn tell(app: &App, manager: &User, summary: &Summary) -> Result<()> {
    let Some(address) = manager.email() else { return Ok(()) };
    let from_asker = format!("{} {}", manager.id, summary.asker.id);
    let for_role = format!("{from_asker} {}", summary.role.id);
    let in_all = Limit::new("request-mail", &manager.id, MAILS_PER_MANAGER, DAY);

    // The asker's own limits come first, so that one user cannot use up the manager's.
    let spend_all = async {
        Limit::new("request-mail-for", &for_role, MAILS_PER_ASKER_AND_ROLE, DAY).spend(app).await?;
        Limit::new("request-mail-from", &from_asker, MAILS_PER_ASKER, DAY).spend(app).await?;
        in_all.spend(app).await
    };
    match spend_all.await {
        Err(Error::Throttled(_)) => return Ok(()),
        other => other?,
    }

    let url = app.settings.home.url(&summary.path());
    let mut letter = letters::asked(manager, &summary.about(app), &summary.request.note, url);
    if matches!(in_all.check(app).await, Err(Error::Throttled(_))) {
        letter.footnote = letter.footnote.then(letters::LAST_FOR_TODAY);
    }
    outbox::send(app, address, &letter).await
}
