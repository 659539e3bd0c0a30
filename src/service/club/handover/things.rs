//! The things that outgoing people still own, and how each kind passes to an heir.
//!
//! A site or a managed role is shared at once, so that the heir can learn the job, and the outgoing
//! people let go of it on the day. An API key has one maker, and changes hands on the day.

use std::time::Duration;

use serde::Serialize;
use utoipa::ToSchema;

use super::Planner;
use crate::model::admin::api_key::{ApiKey, Scope};
use crate::model::base::audit::Agent;
use crate::model::base::audit_action::Action;
use crate::model::base::role_index::RoleIndex;
use crate::model::club::handover::{Pass, RoleHandover, Thing};
use crate::model::club::role_details::MAX_MANAGERS;
use crate::model::id::{SiteId, UserId};
use crate::model::message::message;
use crate::model::sites::role::Power;
use crate::model::sites::{MAX_OWNERS, Site};
use crate::model::time::Timestamp;
use crate::model::users::User;
use crate::model::users::event::Author;
use crate::service::base::admin::Admin;
use crate::service::base::{audit, role_index};
use crate::service::club::role_details;
use crate::service::sites::registry;
use crate::service::{App, Error, Result, users};

/// How long an API key works after it has changed hands. Its former maker may still know the secret,
/// and must not stay an admin by it for good.
pub(super) const KEY_GRACE: Duration = Duration::from_secs(30 * 86_400);

#[derive(Clone, Copy, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = OwnedKind)]
pub enum Kind {
    Site,
    ApiKey,
    ManagedRole,
}

#[derive(Clone)]
pub(super) struct Owned {
    pub(super) thing: Thing,
    pub(super) kind: Kind,
    /// What a request calls it, such as `site:wiki.club.example`.
    pub(super) key: String,
    pub(super) title: String,
    /// Those of its owners who were asked about.
    pub(super) owners: Vec<UserId>,
    all_owners: Vec<UserId>,
    /// Whether it has as many owners or managers as it can.
    is_full: bool,
}

pub(super) fn admin_may_pass(admin: &Admin, thing: &Thing) -> bool {
    match thing {
        Thing::Site(_) => admin.require(Scope::SitesWrite).is_ok(),
        Thing::ApiKey(_) => admin.require_key_manager().is_ok(),
        Thing::ManagedRole(_) => admin.require(Scope::RolesWrite).is_ok(),
    }
}

/// Returns what these people own, leaving out all that the planner has no right to pass on.
pub(super) async fn owned_by(
    app: &App,
    planner: &Planner<'_>,
    people: &[User],
) -> Result<Vec<Owned>> {
    let role_index = role_index::current(app).await?;
    let may_pass = |thing: &Thing| match (&planner.admin, planner.actor, thing) {
        (Some(admin), ..) => admin_may_pass(admin, thing),
        (None, Some(actor), Thing::Site(id)) => role_index
            .site(id)
            .is_some_and(|entry| registry::require_keeper(actor, &entry.site).is_ok()),
        _ => false,
    };

    let mut found = all(app).await?;
    for owned in &mut found {
        let is_owner = |user: &&User| owned.all_owners.iter().any(|id| user.has_id(id));
        let has_use =
            |user: &&User| owned.kind != Kind::ApiKey || is_admin(&role_index, user, app.now());
        owned.owners =
            people.iter().filter(is_owner).filter(has_use).map(|user| user.id.clone()).collect();
    }
    found.retain(|owned| !owned.owners.is_empty() && may_pass(&owned.thing));
    Ok(found)
}

/// Returns everything that has an owner, with `owners` left empty.
pub(super) async fn all(app: &App) -> Result<Vec<Owned>> {
    let role_index = role_index::current(app).await?;
    let mut all = Vec::new();
    for site in role_index.sites().map(|entry| &entry.site) {
        all.push(Owned {
            thing: Thing::Site(site.id.clone()),
            kind: Kind::Site,
            key: format!("site:{}", site.host),
            title: site.host.clone(),
            owners: Vec::new(),
            all_owners: site.owners.clone(),
            is_full: site.owners.len() >= MAX_OWNERS,
        });
    }
    for role in role_index.club_roles().filter(|role| role.power != Power::Admin) {
        let Some(details) = role_index.details(&role.id) else { continue };
        all.push(Owned {
            thing: Thing::ManagedRole(role.id.clone()),
            kind: Kind::ManagedRole,
            key: format!("role:{}", role.name),
            title: role_index.title(role).to_owned(),
            owners: Vec::new(),
            all_owners: details.managing_users.clone(),
            is_full: details.count_managers() >= MAX_MANAGERS,
        });
    }
    let keys = app.store.scan::<ApiKey>(None).collect().await?;
    for key in keys.into_iter().filter(|key| !key.has_ended(app.now())) {
        all.push(Owned {
            thing: Thing::ApiKey(key.id.clone()),
            kind: Kind::ApiKey,
            key: format!("api-key:{}", key.id),
            title: key.name,
            owners: Vec::new(),
            all_owners: Vec::from_iter(key.user_id),
            is_full: false,
        });
    }
    Ok(all)
}

fn is_admin(role_index: &RoleIndex, user: &User, time: Timestamp) -> bool {
    role_index.power(user, time) == Power::Admin
}

/// `heir` has the terms that the handover will give them, and `day` is when it takes effect.
pub(super) async fn plan(app: &App, owned: &Owned, heir: &User, day: Timestamp) -> Result<Pass> {
    let title = &owned.title;
    let was_shared = owned.all_owners.iter().any(|id| heir.has_id(id));
    if owned.is_full && !was_shared {
        let why = message!("“{title}” has no room for one more person. Remove one first.", title);
        return Err(Error::refused(why));
    }
    if owned.kind == Kind::ApiKey && !is_admin(&*role_index::current(app).await?, heir, day) {
        return Err(Error::refused(message!(
            "The API key “{title}” can only pass to someone who is an administrator on the day.",
            title
        )));
    }
    Ok(Pass {
        thing: owned.thing.clone(),
        from: owned.owners.clone(),
        to: heir.id.clone(),
        was_shared,
    })
}

/// Adds the heir beside the present owners.
pub(super) async fn share(app: &App, by: &Agent, pass: &Pass) -> Result<()> {
    let Some(heir) = users::by_any_id(app, &pass.to).await? else { return Ok(()) };
    match &pass.thing {
        Thing::Site(id) => {
            let add = |site: &mut Site| {
                if !site.is_owner(&heir.id) && site.owners.len() < MAX_OWNERS {
                    site.owners.push(heir.id.clone());
                }
            };
            change_owners(app, by, id, (Action::SiteOwnerAdded, &heir.id), add).await
        }
        Thing::ManagedRole(id) => {
            let role_index = role_index::current(app).await?;
            let Some(role) = role_index.role(id) else { return Ok(()) };
            unless_outdated(role_details::add_managing_user(app, by.clone(), role, &heir).await)
        }
        Thing::ApiKey(_) => Ok(()),
    }
}

/// Undoes `share`.
pub(super) async fn take_back(
    app: &App,
    by: &Agent,
    handover: &RoleHandover,
    pass: &Pass,
) -> Result<()> {
    match users::by_any_id(app, &pass.to).await? {
        Some(heir) if !pass.was_shared && still_has_a_say(app, handover, pass).await? => {
            // After a merge, the heir can be the very person who owned it before.
            if pass.from.iter().any(|id| heir.has_id(id)) {
                return Ok(());
            }
            remove(app, by, &pass.thing, &heir).await
        }
        _ => Ok(()),
    }
}

/// Takes the thing from the outgoing people. Much can have changed since it was planned, and in any
/// doubt they keep it: nothing is left without an owner, and no dead key comes back to life.
pub(super) async fn release(app: &App, handover: &RoleHandover, pass: &Pass) -> Result<()> {
    let heir = users::by_any_id(app, &pass.to).await?;
    let Some(heir) = heir.filter(|heir| !heir.disabled) else { return Ok(()) };
    let present = all(app).await?.into_iter().find(|owned| owned.thing == pass.thing);
    let Some(present) = present else { return Ok(()) };
    let is_shared = present.all_owners.iter().any(|id| heir.has_id(id));
    if !still_has_a_say(app, handover, pass).await? {
        return Ok(());
    }

    let mut leaving = Vec::new();
    for id in &pass.from {
        let stays_after_all = |user: &User| {
            user.id == heir.id || user.terms(&handover.id).any(|term| term.holds(app.now()))
        };
        leaving.extend(users::by_any_id(app, id).await?.filter(|user| !stays_after_all(user)));
    }
    // A planner who leaves too goes last, so that after a crash they still have a say about the rest.
    leaving.sort_by_key(|user| handover.planner_id.as_ref().is_some_and(|id| user.has_id(id)));

    for user in &leaving {
        match &pass.thing {
            Thing::ApiKey(id) => move_key(app, handover, id, user, &heir).await?,
            thing if is_shared => remove(app, &Author::server().agent, thing, user).await?,
            _ => {}
        }
    }
    Ok(())
}

/// A manager passes on a site as its owner. Once they are none, their plan changes nothing about it.
async fn still_has_a_say(app: &App, handover: &RoleHandover, pass: &Pass) -> Result<bool> {
    if handover.is_by_admin {
        return Ok(true);
    }
    let (Thing::Site(id), Some(planner_id)) = (&pass.thing, &handover.planner_id) else {
        return Ok(false);
    };
    let planner = users::by_any_id(app, planner_id).await?.filter(|user| !user.disabled);
    let site = app.store.get::<Site>(id).await?;
    Ok(planner.zip(site).is_some_and(|(planner, site)| site.is_owner(&planner.id)))
}

async fn remove(app: &App, by: &Agent, thing: &Thing, user: &User) -> Result<()> {
    match thing {
        Thing::Site(id) => {
            let remove = |site: &mut Site| {
                if site.owners.len() > 1 {
                    site.owners.retain(|owner| *owner != user.id);
                }
            };
            change_owners(app, by, id, (Action::SiteOwnerRemoved, &user.id), remove).await
        }
        Thing::ManagedRole(id) => {
            let role_index = role_index::current(app).await?;
            let Some(role) = role_index.role(id) else { return Ok(()) };
            unless_outdated(role_details::remove_managing_user(app, by.clone(), role, user).await)
        }
        Thing::ApiKey(_) => Ok(()),
    }
}

/// Logs the action, if `edit` changes the site's owners.
async fn change_owners(
    app: &App,
    by: &Agent,
    id: &SiteId,
    (action, user_id): (Action, &UserId),
    edit: impl Fn(&mut Site),
) -> Result<()> {
    let mut has_changed = false;
    let apply = |site: &mut Site| {
        let before = site.owners.len();
        edit(site);
        has_changed = site.owners.len() != before;
    };
    let site = app.store.update(id, apply).await?;
    if let Some(site) = site.filter(|_| has_changed) {
        app.role_index.invalidate();
        audit::record(app, by.clone(), action, Some(user_id), &site.host).await;
    }
    Ok(())
}

async fn move_key(
    app: &App,
    handover: &RoleHandover,
    id: &str,
    maker: &User,
    heir: &User,
) -> Result<()> {
    let role_index = role_index::current(app).await?;
    let is_immediate = handover.from <= handover.planned_at;
    let has_worked_to_the_end = is_immediate || is_admin(&role_index, maker, handover.eve());
    if !has_worked_to_the_end || !is_admin(&role_index, heir, app.now()) {
        return Ok(());
    }

    let last_second = handover.eve() + KEY_GRACE;
    let mut has_moved = false;
    let pass_on = |key: &mut ApiKey| {
        has_moved = key.user_id.as_ref().is_some_and(|id| maker.has_id(id));
        if has_moved {
            key.user_id = Some(heir.id.clone());
            key.until = Some(key.until.map_or(last_second, |until| until.min(last_second)));
        }
    };
    let key = app.store.update(id, pass_on).await?;
    if let Some(key) = key.filter(|_| has_moved) {
        let by = Author::server().agent;
        audit::record(app, by, Action::ApiKeyPassedOn, Some(&heir.id), &key.name).await;
    }
    Ok(())
}

/// A step that is done already, or no longer allowed, would fail in the same way at every try.
fn unless_outdated(outcome: Result<()>) -> Result<()> {
    match outcome {
        Err(Error::Refused(_) | Error::Unknown(_) | Error::NotFound) => Ok(()),
        other => other,
    }
}
