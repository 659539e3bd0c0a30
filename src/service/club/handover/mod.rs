//! Handing a club role over to its next holders, with what the outgoing people still own.
//!
//! `plan` works out what a request would do, and `views` shows that. `steps` does it: the terms are set
//! and the heirs added at once, and the outgoing people let go on the day. `things` knows each kind of
//! thing that can be passed on.

mod plan;
pub(in crate::service) mod steps;
mod things;
pub mod views;

pub use self::plan::{MAX_PEOPLE, Request};
use self::views::{HandoverView, Overview};
use super::manager::Manager;
use crate::model::admin::api_key::Scope;
use crate::model::base::task::Work;
use crate::model::club::handover::{RoleHandover, Stage, Thing};
use crate::model::message::message;
use crate::model::sites::role::{Power, Role};
use crate::model::time::HOUR;
use crate::model::time::Timestamp;
use crate::model::users::User;
use crate::model::users::event::Author;
use crate::service::base::admin::Admin;
use crate::service::base::throttle::Limit;
use crate::service::base::{outbox, role_index};
use crate::service::users::last_admin;
use crate::service::{Actor, App, Error, Result, users};

/// How many previews and handovers someone who is no admin can ask for in an hour.
const MAX_TRIES: u32 = 60;

/// Proof that the caller may hand one role over. What else they may pass on depends on who they are.
pub struct Planner<'a> {
    manager: Manager,
    /// `None` for a manager who is no admin.
    admin: Option<Admin>,
    /// `None` for an API key and the command line.
    actor: Option<&'a Actor>,
}

impl<'a> Planner<'a> {
    pub async fn of(app: &App, actor: &'a Actor, role: &str) -> Result<Self> {
        let role = club_role(app, role).await?;
        let manager = Manager::of(app, actor, &role.id).await?;
        Ok(Self { manager, admin: Admin::of(actor).ok(), actor: Some(actor) })
    }

    /// For the API and the command line.
    pub async fn as_admin(app: &App, admin: &Admin, role: &str) -> Result<Self> {
        admin.require(Scope::RolesWrite)?;
        admin.require(Scope::UsersRead)?;
        let role = club_role(app, role).await?;
        let manager = Manager::as_admin(app, admin, &role.id).await?;
        Ok(Self { manager, admin: Some(admin.clone()), actor: None })
    }

    fn role(&self) -> &Role {
        self.manager.role()
    }

    fn author(&self) -> Author {
        Author::plain(self.manager.agent.clone())
    }

    async fn spend_try(&self, app: &App) -> Result<()> {
        match (self.actor, &self.admin) {
            (Some(actor), None) => {
                Limit::new("handovers", &actor.user.id, MAX_TRIES, HOUR).spend(app).await
            }
            _ => Ok(()),
        }
    }

    /// Calling a handover off takes back what it passed on, which must be the caller's to take.
    fn may_call_off(&self, handover: &RoleHandover) -> bool {
        let Some(admin) = &self.admin else {
            let is_planner = |actor: &Actor| {
                handover.planner_id.as_ref().is_some_and(|id| actor.user.has_id(id))
            };
            let is_own = !handover.is_by_admin && self.actor.is_some_and(is_planner);
            return is_own || handover.passes.is_empty();
        };
        handover.passes.iter().all(|pass| things::admin_may_pass(admin, &pass.thing))
    }
}

async fn club_role(app: &App, name: &str) -> Result<Role> {
    let role_index = role_index::current(app).await?;
    let mut grantable = role_index.club_roles().filter(|role| !role.everyone);
    let found = grantable.find(|role| role.name.eq_ignore_ascii_case(name.trim()));
    let unknown = || Error::unknown(message!("There is no club role “{name}” to hand over.", name));
    found.cloned().ok_or_else(unknown)
}

async fn stored(app: &App, planner: &Planner<'_>) -> Result<Option<RoleHandover>> {
    Ok(app.store.get(&planner.role().id).await?)
}

/// Returns the first day of the next holders, if a handover waits for it.
pub async fn planned_day(app: &App, manager: &Manager) -> Result<Option<Timestamp>> {
    let handover = app.store.get::<RoleHandover>(&manager.role().id).await?;
    Ok(handover.map(|handover| handover.from).filter(|from| app.now() < *from))
}

/// Returns the role's holders with what they own, and the handover that is planned, if there is one.
pub async fn overview(app: &App, planner: &Planner<'_>) -> Result<Overview> {
    views::overview(app, planner, stored(app, planner).await?).await
}

/// Says what the request would do, and changes nothing.
pub async fn preview(app: &App, planner: &Planner<'_>, request: &Request) -> Result<HandoverView> {
    planner.spend_try(app).await?;
    if stored(app, planner).await?.is_some() {
        return Err(already_planned());
    }
    let plan = plan::make(app, planner, request).await?;
    require_admins(app, planner, &plan.handover).await?;
    views::of_plan(app, planner, &plan).await
}

/// Sets the terms and adds the heirs. `seen` is the `fingerprint` of a preview, if there was one.
pub async fn carry_out(
    app: &App,
    planner: &Planner<'_>,
    request: &Request,
    seen: Option<&str>,
) -> Result<HandoverView> {
    planner.spend_try(app).await?;
    let guarded = async {
        if let Some(earlier) = stored(app, planner).await? {
            return repeated(app, planner, request, &earlier).await;
        }
        let plan = plan::make(app, planner, request).await?;
        if seen.is_some_and(|seen| seen != plan.fingerprint()) {
            return Err(Error::refused(message!(
                "The role's holders have changed since the preview, so nothing was done. Check it again."
            )));
        }
        require_admins(app, planner, &plan.handover).await?;
        // As for making a key, since this lets one outlast its maker's role.
        if let Some(actor) = planner.actor
            && plan.handover.passes.iter().any(|pass| matches!(pass.thing, Thing::ApiKey(_)))
        {
            actor.require_recent(app)?;
        }

        let view = views::of_plan(app, planner, &plan).await?;
        let decide = async { Ok(app.store.ensure(&plan.handover).await?) };
        if commit(app, planner, decide).await? {
            return Ok(view);
        }
        let earlier = stored(app, planner).await?.ok_or_else(already_planned)?;
        repeated(app, planner, request, &earlier).await
    };
    in_turn(app, planner, Box::pin(guarded)).await
}

/// The same request again has worked already. Any other has to wait.
async fn repeated(
    app: &App,
    planner: &Planner<'_>,
    request: &Request,
    earlier: &RoleHandover,
) -> Result<HandoverView> {
    if earlier.request_hash != request.hash() || earlier.stage == Stage::CalledOff {
        return Err(already_planned());
    }
    views::of_stored(app, planner, earlier).await
}

fn already_planned() -> Error {
    Error::refused(message!("A handover of this role is planned already. Call that one off first."))
}

/// Puts the terms back as they were, and takes back what was passed on.
pub async fn call_off(app: &App, planner: &Planner<'_>) -> Result<()> {
    let none_planned =
        || Error::unknown(message!("No handover of this role is waiting for its day."));
    let guarded = async {
        let handover = stored(app, planner).await?.ok_or_else(none_planned)?;
        if handover.from <= app.now() {
            return Err(none_planned());
        }
        if handover.stage == Stage::Beginning {
            let why = message!("This handover is still being saved. Try again in a minute.");
            return Err(Error::refused(why));
        }
        if !planner.may_call_off(&handover) {
            return Err(Error::forbidden(message!(
                "This handover passes on things that are not yours. Ask an administrator to call it off."
            )));
        }
        if planner.role().power == Power::Admin {
            let undone = as_changed(app, &handover, steps::Direction::Back).await?;
            last_admin::check_users(app, &undone, app.now()).await?;
        }

        let mark = |stored: &mut RoleHandover| {
            if stored.request_hash == handover.request_hash {
                stored.stage = Stage::CalledOff;
                // An admin takes things back even if the planner has lost their say in them.
                stored.is_by_admin |= planner.admin.is_some();
            }
        };
        let decide = async { Ok(app.store.update(&handover.id, mark).await?.is_some()) };
        commit(app, planner, decide).await.map(drop)
    };
    in_turn(app, planner, Box::pin(guarded)).await
}

/// `decide` makes the one write that decides the matter, and says whether it did. The task is stored
/// before that, so a worker takes the remaining steps if this process dies.
async fn commit(
    app: &App,
    planner: &Planner<'_>,
    decide: impl Future<Output = Result<bool>>,
) -> Result<bool> {
    let role_id = &planner.role().id;
    let author = planner.author();
    let mut is_decided = false;
    let job = async {
        is_decided = decide.await?;
        if is_decided { steps::take(app, role_id, &author).await } else { Ok(()) }
    };
    let work = Work::HandOver { role_id: role_id.clone(), author: author.clone() };
    outbox::commit(app, work, job).await?;
    Ok(is_decided)
}

/// Only a role with admin power needs the lock that keeps the last admin.
async fn in_turn<T>(
    app: &App,
    planner: &Planner<'_>,
    act: impl Future<Output = Result<T>>,
) -> Result<T> {
    if planner.role().power == Power::Admin {
        last_admin::in_turn(app, act).await
    } else {
        act.await
    }
}

async fn require_admins(app: &App, planner: &Planner<'_>, handover: &RoleHandover) -> Result<()> {
    if planner.role().power != Power::Admin {
        return Ok(());
    }
    let changed = as_changed(app, handover, steps::Direction::Forward).await?;
    last_admin::check_users(app, &changed, handover.from).await
}

/// Returns copies of the handover's people, with the terms that it would leave them.
async fn as_changed(
    app: &App,
    handover: &RoleHandover,
    direction: steps::Direction,
) -> Result<Vec<User>> {
    let mut changed = Vec::new();
    for seat in &handover.seats {
        if let Some(mut user) = users::by_any_id(app, &seat.user_id).await? {
            steps::move_seat(&mut user, &handover.id, seat, direction);
            changed.push(user);
        }
    }
    Ok(changed)
}
