//! Changes many users at once. An admin selects them, sees a preview, and starts the job.
//!
//! `selecting.rs` stores who is meant, `deed.rs` decides for one person, `job.rs` works through them
//! all, and `report.rs` counts who was changed and who was left out.

mod deed;
mod job;
pub mod report;
mod selecting;

use serde::Deserialize;
use utoipa::ToSchema;

pub(in crate::service) use self::job::carry_out;
use self::report::{Report, State};
pub(in crate::service::admin) use self::selecting::next_part;
pub use self::selecting::{Summary, Whom, select, summary};
use super::invitations;
use crate::model::admin::api_key::Scope;
use crate::model::admin::selection::{Deed, Job, Selection};
use crate::model::base::audit_action::Action;
use crate::model::base::task::Work;
use crate::model::id::RoleId;
use crate::model::message::message;
use crate::model::time::DAY;
use crate::model::users::invitation::Greeting;
use crate::service::base::admin::Admin;
use crate::service::base::{outbox, role_index};
use crate::service::sites::grants;
use crate::service::{App, Error, Result};

/// What an admin asks to be done, as they typed it.
#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = JobRequest)]
pub struct Request {
    /// `grant`, `revoke`, `invite` or `disable`.
    pub action: String,
    /// The name of the role to grant or revoke.
    pub role: String,
    /// The first day of a grant, as YYYY-MM-DD.
    pub from: String,
    /// Its last day.
    pub until: String,
    /// Whether people are told of a grant by mail.
    pub mail: bool,
    /// The name that an invitation gives.
    pub sender: String,
    /// A sentence or two for an invitation.
    pub message: String,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Wait {
    /// A larger job is left to a worker.
    IfSmall,
    /// For the command line, where no server need be running.
    Always,
}

/// Says what the job would do, and changes nothing.
pub async fn preview(app: &App, admin: &Admin, id: &str, request: &Request) -> Result<Report> {
    let deed = checked(app, admin, request).await?;
    let selection = selecting::find(app, id).await?;
    require_fresh(app, &selection)?;
    report::foresee(app, admin, &selection, &new_job(app, admin, deed)).await
}

/// Asking for the same job again starts no second one. On the command line it finishes the first.
pub async fn start(
    app: &App,
    admin: &Admin,
    id: &str,
    request: &Request,
    wait: Wait,
) -> Result<Report> {
    let deed = checked(app, admin, request).await?;
    let selection = selecting::find(app, id).await?;
    if selection.job.is_none() {
        require_fresh(app, &selection)?;
        let job = new_job(app, admin, deed.clone());
        let author = admin.author();
        let work = Work::ChangeSelected {
            selection_id: id.into(),
            job: job.clone(),
            author: author.clone(),
        };
        if wait == Wait::Always || selection.total <= selecting::PEOPLE_PER_PART {
            outbox::commit(app, work, carry_out(app, id, &job, &author)).await?;
        } else {
            outbox::enqueue(app, work).await?;
            job::claim(app, id, &job).await?;
        }
    } else if wait == Wait::Always {
        // Whatever ran it may have been killed, and there may be no server to go on.
        carry_out(app, id, &new_job(app, admin, deed.clone()), &admin.author()).await?;
    }

    let selection = selecting::find(app, id).await?;
    match &selection.job {
        Some(job) if job.deed == deed => report::so_far(app, &selection, job).await,
        _ => Err(used()),
    }
}

/// Says how far the selection's job has come. Returns `None` if none was started.
pub async fn progress(app: &App, admin: &Admin, id: &str) -> Result<Option<Report>> {
    admin.require(Scope::UsersRead)?;
    let selection = selecting::find(app, id).await?;
    let Some(job) = &selection.job else { return Ok(None) };
    if job.deed.role_id().is_some() {
        admin.require(Scope::RolesRead)?;
    }
    report::so_far(app, &selection, job).await.map(Some)
}

/// Makes the job leave out everyone whom it has not reached. One that is done stays as it is.
pub async fn stop(app: &App, admin: &Admin, id: &str) -> Result<Report> {
    admin.require(Scope::UsersRead)?;
    let selection = selecting::find(app, id).await?;
    let not_started = || Error::unknown(message!("No job has been started for this selection."));
    let job = selection.job.as_ref().ok_or_else(not_started)?;
    admin.require(scope_for(job.deed.role_id().is_some()))?;

    let mut report = report::so_far(app, &selection, job).await?;
    if report.state == State::Running && !report.is_stopped {
        app.store.update(id, |selection: &mut Selection| selection.is_stopped = true).await?;
        admin.did(app, Action::JobStopped, None, job.deed.name()).await;
        report.is_stopped = true;
    }
    Ok(report)
}

fn new_job(app: &App, admin: &Admin, deed: Deed) -> Job {
    Job { deed, started_at: app.now(), key_id: admin.key.as_ref().map(|key| key.id.clone()) }
}

fn scope_for(is_about_a_role: bool) -> Scope {
    if is_about_a_role { Scope::RolesWrite } else { Scope::UsersWrite }
}

fn require_fresh(app: &App, selection: &Selection) -> Result<()> {
    if selection.job.is_some() {
        return Err(used());
    }
    if selection.made_at + DAY < app.now() {
        return Err(Error::refused(message!(
            "These people were selected more than a day ago. Select them again."
        )));
    }
    Ok(())
}

fn used() -> Error {
    Error::refused(message!(
        "Something else was done with this selection already. Select the people again."
    ))
}

/// Also checks that the admin may do it.
async fn checked(app: &App, admin: &Admin, request: &Request) -> Result<Deed> {
    admin.require(Scope::UsersRead)?;
    let is_about_a_role = matches!(request.action.as_str(), "grant" | "revoke");
    admin.require(scope_for(is_about_a_role))?;

    match request.action.as_str() {
        "grant" => Ok(Deed::Grant {
            role_id: grantable(app, &request.role).await?,
            term: grants::parse_term(app, &request.from, &request.until)?,
            is_announced: request.mail,
        }),
        "revoke" => Ok(Deed::Revoke { role_id: grantable(app, &request.role).await? }),
        "invite" => {
            let typed =
                Greeting { sender: request.sender.clone(), message: request.message.clone() };
            Ok(Deed::Invite { greeting: invitations::checked(&typed)? })
        }
        "disable" => Ok(Deed::Disable),
        _ => Err(Error::invalid(
            "action",
            message!("The action is grant, revoke, invite or disable."),
        )),
    }
}

async fn grantable(app: &App, name: &str) -> Result<RoleId> {
    if name.trim().is_empty() {
        return Err(Error::invalid("role", message!("Choose a role.")));
    }
    let role_index = role_index::current(app).await?;
    let role = role_index.role_named(name).map_err(|why| Error::invalid("role", why))?;
    if role.everyone {
        let problem = message!("Everyone has this role, so it is not granted or revoked.");
        return Err(Error::invalid("role", problem));
    }
    Ok(role.id.clone())
}
