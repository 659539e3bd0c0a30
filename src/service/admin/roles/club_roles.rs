//! Saves and deletes club roles from the console, the command line or the API.

use std::sync::Arc;

use super::named;
use crate::model::admin::api_key::Scope;
use crate::model::base::audit_action::Action;
use crate::model::base::role_index::{Entry, RoleIndex};
use crate::model::base::task::Work;
use crate::model::club::role_details::RoleDetails;
use crate::model::id::{RoleId, SiteId};
use crate::model::message::{Message, message};
use crate::model::problems::Problems;
use crate::model::sessions::Strength;
use crate::model::sites::role::{Power, PowerFault, Role, RoleDraft};
use crate::model::sites::{MAX_ROLES, Site};
use crate::service::admin::views::RoleView;
use crate::service::base::admin::Admin;
use crate::service::base::{outbox, role_index};
use crate::service::sites::free_name::{self, Place};
use crate::service::sites::{role_register, roles};
use crate::service::users::{attributes, last_admin};
use crate::service::{App, Error, Result};

/// Returns the role of this name in the settings file, if there is one.
pub fn configured<'a>(app: &'a App, name: &str) -> Option<&'a Role> {
    app.settings.roles.iter().find(|role| role.name.eq_ignore_ascii_case(name))
}

/// Makes or changes a club role. Without a `power`, it keeps the one that it has.
pub async fn save(
    app: &App,
    admin: &Admin,
    draft: &RoleDraft,
    power: Option<Power>,
) -> Result<RoleView> {
    admin.require(Scope::RolesWrite)?;
    let role = checked(app, draft, power).await?;
    let stored = stored_part(app, &role)?;
    keeping_an_admin(app, admin, &role.id, Some(&stored), put(app, &stored)).await?;

    let detail = format!("{}, power {}, filter {:?}", role.name, role.power.name(), role.filter);
    admin.did(app, Action::RoleSaved, None, &detail).await;
    Ok(RoleView::of(&*role_index::current(app).await?, &role, None))
}

/// Returns the role as it will be once the draft is saved.
async fn checked(app: &App, draft: &RoleDraft, power: Option<Power>) -> Result<Role> {
    let attributes = attributes::names(app).await?;
    let mut problems = Problems::default();
    let typed = draft.checked(0, &attributes, &mut problems);
    let typed = problems.finish(Some(typed))?;

    let role_index = role_index::current(app).await?;
    let is_its_name = |name: &str| name.eq_ignore_ascii_case(&typed.name);
    let present = role_index.club_roles().find(|known| is_its_name(&known.name));
    if present.is_none() && app.settings.dormant_roles().any(is_its_name) {
        let problem =
            message!("A provider that is turned off in the settings gives a role of this name.");
        let problem = free_name::suggest(app, problem, &typed.name, Place::default()).await?;
        return Err(Error::taken("roles.0.name", problem));
    }

    let role = match present {
        // Sites compare names exactly, so the first spelling stays.
        Some(present) => Role {
            id: present.id.clone(),
            name: present.name.clone(),
            power: power.unwrap_or(present.power),
            filter: typed.filter,
            ..Role::default()
        },
        // A new id, so that it inherits nothing from an earlier role of its name.
        None => Role {
            id: app.new_id().into(),
            name: typed.name,
            power: power.unwrap_or_default(),
            filter: typed.filter,
            ..Role::default()
        },
    };
    if let Some(fault) = role.power_fault() {
        return Err(Error::invalid("roles.0.filter", not_saved(fault)));
    }
    Ok(role)
}

fn not_saved(fault: PowerFault) -> Message {
    match fault {
        PowerFault::EveryoneWithFilter => {
            message!("Not saved: a role for everyone cannot have a filter.")
        }
        PowerFault::EveryoneAsAdmin => message!("Not saved: everyone cannot be an admin."),
        PowerFault::EditableField(field) => message!(
            "Not saved: a role with power cannot have a filter on {field}, which users edit themselves.",
            field
        ),
    }
}

/// Returns what the database keeps of the role. To a role from the settings file it can only add a
/// filter.
fn stored_part(app: &App, role: &Role) -> Result<Role> {
    let Some(in_file) = configured(app, &role.name) else { return Ok(role.clone()) };
    if in_file.everyone || !in_file.filter.is_empty() || in_file.power != role.power {
        return Err(Error::refused(message!(
            "This is set in the settings file, under [roles.{name}]. Change it there.",
            name = in_file.name
        )));
    }
    // The power stays the file's to give.
    Ok(Role { power: Power::None, ..role.clone() })
}

/// Stores a club role, in place of any that has its name. The caller has checked the role.
pub(in crate::service) async fn put(app: &App, role: &Role) -> Result<()> {
    roles::release_former_name(app, &role.name, |_| true).await?;

    let store = |record: &mut Site| {
        require_no_managers_if_admin(record, role)?;
        put_into(&mut record.roles, role)
    };
    match role_register::update(app, store).await {
        Ok(_) => Ok(()),
        Err(Error::Taken(_)) => {
            let problem = message!("A site has a role named “{name}”.", name = role.name);
            let problem = free_name::suggest(app, problem, &role.name, Place::default()).await?;
            Err(Error::taken("roles.0.name", problem))
        }
        Err(other) => Err(other),
    }
}

fn require_no_managers_if_admin(record: &Site, role: &Role) -> Result<()> {
    let details = record.role_details.iter().find(|details| details.role_id == role.id);
    if role.power == Power::Admin && details.is_some_and(RoleDetails::has_managers) {
        return Err(Error::refused(message!(
            "Not saved: a role with admin power cannot have managers. Remove them first, and check whom they have given the role."
        )));
    }
    Ok(())
}

fn put_into(stored: &mut Vec<Role>, role: &Role) -> Result<()> {
    if let Some(old) = stored.iter_mut().find(|old| old.name.eq_ignore_ascii_case(&role.name)) {
        // It keeps its id, in case two requests made it at once.
        *old = Role { id: old.id.clone(), ..role.clone() };
        return Ok(());
    }
    if stored.len() >= MAX_ROLES {
        let why = message!("There are at most {max} club roles.", max = MAX_ROLES);
        return Err(Error::refused(why));
    }
    stored.push(role.clone());
    Ok(())
}

pub async fn delete(app: &App, admin: &Admin, name: &str) -> Result<()> {
    admin.require(Scope::RolesWrite)?;
    let role = named(app, name).await?;
    if configured(app, name).is_some() || !role_index::current(app).await?.is_club_role(name) {
        return Err(Error::refused(message!(
            "This role comes from the settings file or belongs to a site, and is removed there."
        )));
    }
    if !app.settings.login.carries(Strength::OneStep, name) {
        return Err(Error::refused(message!(
            "Take this role out of second_step_roles in the settings first."
        )));
    }

    let site_id = SiteId::from(Site::CLUB_ROLES_ID);
    let work = Work::DeleteRole { site_id: site_id.clone(), role_id: role.id.clone() };
    let erase = outbox::commit(app, work, roles::erase(app, &site_id, &role.id));
    keeping_an_admin(app, admin, &role.id, None, erase).await?;
    admin.did(app, Action::RoleDeleted, None, &role.name).await;
    Ok(())
}

/// Carries out `act`, but only if the club still has an admin afterwards. `act` puts `new` in the
/// place of the role `id`, or deletes that role if `new` is `None`.
async fn keeping_an_admin(
    app: &App,
    admin: &Admin,
    id: &RoleId,
    new: Option<&Role>,
    act: impl Future<Output = Result<()>>,
) -> Result<()> {
    let role_index = role_index::current(app).await?;
    let makes_admins = role_index.role(id).is_some_and(|role| role.power >= Power::Admin);
    if !makes_admins {
        return act.await;
    }

    let guarded = async {
        let after = club_roles_after(app, id, new).await?;
        last_admin::check_roles(app, admin.asker(), &after).await?;
        act.await
    };
    last_admin::in_turn(app, guarded).await
}

/// Returns an index of the club's roles as they would be with `new` in the place of the role `id`.
async fn club_roles_after(app: &App, id: &RoleId, new: Option<&Role>) -> Result<RoleIndex> {
    let mut record: Site = app.store.get(Site::CLUB_ROLES_ID).await?.unwrap_or_default();
    record.id = Site::CLUB_ROLES_ID.into();
    record.roles.retain(|role| role.id != id);
    record.roles.extend(new.cloned());

    let indexed = Arc::new(Entry::new(record, 0));
    Ok(RoleIndex::new(&app.settings, vec![indexed]))
}
