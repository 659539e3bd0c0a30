//! Ends a request's wait: a manager approves or declines it, or its user withdraws it.
//!
//! An answer is first stored as a task, so that a crash cannot come between it and the grant. Of
//! two answers at once, the one that is written into the request first counts.

use super::lists::{self, Summary};
use super::write_audit_line;
use crate::mail::access_requests as letters;
use crate::model::admin::api_key::Scope;
use crate::model::base::audit::Agent;
use crate::model::base::audit_action::Action;
use crate::model::base::task::Work;
use crate::model::club::access_request::{AccessRequest, MAX_NOTE_CHARS, Status};
use crate::model::message::message;
use crate::model::problems::one_line;
use crate::model::sites::destination;
use crate::model::sites::role::Power;
use crate::model::time::Timestamp;
use crate::model::users::User;
use crate::model::users::event::{Author, Change, Quiet};
use crate::model::users::grant::Term;
use crate::service::base::admin::Admin;
use crate::service::base::outbox;
use crate::service::club::manager::Manager;
use crate::service::sites::grants;
use crate::service::{Actor, App, Error, Result, users};

/// A request, with the proof that the caller may answer it.
pub struct Answerable {
    pub summary: Summary,
    manager: Manager,
}

impl Answerable {
    pub async fn of(app: &App, actor: &Actor, request_id: &str) -> Result<Self> {
        let summary = lists::by_id(app, request_id).await?.ok_or_else(gone)?;
        let manager = Manager::of(app, actor, &summary.role.id).await?;
        Ok(Self { summary, manager })
    }

    /// For the API and the command line.
    pub async fn as_admin(app: &App, admin: &Admin, request_id: &str) -> Result<Self> {
        // First, so that a key without the scope cannot tell which requests exist.
        admin.require(Scope::RolesWrite)?;
        let summary = lists::by_id(app, request_id).await?.ok_or_else(gone)?;
        let manager = Manager::as_admin(app, admin, &summary.role.id).await?;
        Ok(Self { summary, manager })
    }

    /// `until` is the last day as it was typed, and may be empty.
    pub async fn approve(&self, app: &App, until: &str) -> Result<()> {
        let Summary { asker, role, request, .. } = &self.summary;
        let until = grants::parse_until(app, until)?;
        users::require_unmerged(asker)?;
        if asker.disabled {
            return Err(Error::refused(message!("This account is disabled.")));
        }
        // The role can have got that power after the user asked for it.
        if role.power == Power::Admin {
            return Err(Error::refused(message!(
                "This role now makes its holders administrators, so no request can give it."
            )));
        }
        end_wait(app, request, Status::Approved { until }, &self.manager.agent).await
    }

    pub async fn decline(&self, app: &App, reason: &str) -> Result<()> {
        let reason = one_line(reason, MAX_NOTE_CHARS);
        let reason = reason.map_err(|problem| Error::invalid("reason", problem))?;
        end_wait(app, &self.summary.request, Status::Declined { reason }, &self.manager.agent).await
    }
}

pub async fn withdraw(app: &App, actor: &Actor, request_id: &str) -> Result<()> {
    let summary = lists::by_id(app, request_id).await?.ok_or_else(gone)?;
    if summary.asker.id != actor.user.id {
        return Err(Error::forbidden(message!(
            "Only the person who asked can withdraw a request."
        )));
    }
    end_wait(app, &summary.request, Status::Withdrawn, &actor.agent()).await
}

fn gone() -> Error {
    Error::unknown(message!("There is no such request. It may have expired."))
}

async fn end_wait(app: &App, request: &AccessRequest, status: Status, by: &Agent) -> Result<()> {
    if !request.is_waiting() {
        return Err(too_late(request));
    }
    let answer_id = app.new_id();
    let work = Work::AnswerRequest {
        request_id: request.id.clone(),
        answer_id: answer_id.clone(),
        status: status.clone(),
        by: by.clone(),
    };
    outbox::commit(app, work, carry_out(app, &request.id, &answer_id, &status, by)).await?;

    let stored = app.store.get::<AccessRequest>(&request.id).await?.ok_or_else(gone)?;
    if stored.answer_id == Some(answer_id) { Ok(()) } else { Err(too_late(&stored)) }
}

fn too_late(request: &AccessRequest) -> Error {
    Error::refused(match request.status {
        Status::Approved { .. } => {
            message!("This request was approved already, so nothing was changed.")
        }
        Status::Declined { .. } => {
            message!("This request was declined already, so nothing was changed.")
        }
        _ => message!("This request was withdrawn already, so nothing was changed."),
    })
}

/// Every step can be repeated, so after a crash this simply runs again.
pub(in crate::service) async fn carry_out(
    app: &App,
    request_id: &str,
    answer_id: &str,
    status: &Status,
    by: &Agent,
) -> Result<()> {
    let write_answer = |request: &mut AccessRequest| {
        if request.is_waiting() {
            request.status = status.clone();
            request.answer_id = Some(answer_id.to_owned());
            request.answered_by = by.user_id.clone();
            request.is_settled = false;
            request.expires_at = app.now() + AccessRequest::KEPT_FOR;
        }
    };
    let Some(request) = app.store.update(request_id, write_answer).await? else { return Ok(()) };
    if request.answer_id.as_deref() != Some(answer_id) || request.is_settled {
        return Ok(());
    }
    let Some(summary) = lists::summarise_one(app, request).await? else { return Ok(()) };

    let action = match status {
        Status::Approved { .. } => Action::AccessApproved,
        Status::Declined { .. } => Action::AccessDeclined,
        Status::Waiting | Status::Withdrawn => Action::AccessWithdrawn,
    };
    write_audit_line(app, answer_id, by, action, &summary).await?;
    match status {
        Status::Approved { until } => admit(app, &summary, *until, by).await?,
        Status::Declined { reason } => tell_of_decline(app, &summary, reason).await?,
        Status::Waiting | Status::Withdrawn => {}
    }
    app.store.update(request_id, |request: &mut AccessRequest| request.is_settled = true).await?;
    Ok(())
}

/// Gives the role and tells the user. They keep every day that they already had.
async fn admit(app: &App, summary: &Summary, until: Option<Timestamp>, by: &Agent) -> Result<()> {
    let role = &summary.role;
    let last_second = |user: &User| user.term_at(&role.id, app.now()).and_then(|term| term.until);
    let add = |user: &mut User| {
        users::require_unmerged(user)?;
        let before: Vec<Term> = user.terms(&role.id).collect();
        user.grant_at_least(&role.id, Term { from: None, until });
        if user.terms(&role.id).eq(before) {
            return Ok(Change::Quiet(Quiet::Nothing));
        }
        Ok(Change::RoleGranted { role: role.name.clone(), from: None, until: last_second(user) })
    };
    let author = Author::plain(by.clone());
    let Some(user) = users::change(app, &summary.asker.id, &author, add).await? else {
        return Ok(());
    };
    let Some(address) = user.email() else { return Ok(()) };

    // By way of `/access`, which gives the browser a token that has the role.
    let url = app.settings.home.url(&destination::link("/access", &summary.request.return_to));
    let last_day = last_second(&user).map(|until| app.settings.time_zone.date(until));
    outbox::send(app, address, &letters::approved(&summary.about(app), last_day, url)).await
}

async fn tell_of_decline(app: &App, summary: &Summary, reason: &str) -> Result<()> {
    let Some(address) = summary.asker.email() else { return Ok(()) };
    let again_on = app.settings.time_zone.date(summary.request.expires_at);
    let url = app.settings.home.url("/requests");
    outbox::send(app, address, &letters::declined(&summary.about(app), reason, &again_on, url))
        .await
}
