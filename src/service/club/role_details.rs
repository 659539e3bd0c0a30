//! Stores a club role's title, description and managers, and keeps them in step when users go.
//!
//! The callers have checked who is asking. `admin/roles/details.rs` does so for admins.

use crate::model::base::audit::Agent;
use crate::model::base::audit_action::Action;
use crate::model::club::role_details::{self, MAX_MANAGERS, RoleDetails, Wording};
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::sites::Site;
use crate::model::sites::role::{Power, Role};
use crate::model::users::User;
use crate::service::base::audit;
use crate::service::sites::role_register;
use crate::service::{App, Error, Result, users};

pub(in crate::service) async fn describe(
    app: &App,
    by: Agent,
    role: &Role,
    wording: &Wording,
) -> Result<()> {
    let reword = |details: &mut RoleDetails| {
        wording.apply(details);
        Ok(())
    };
    if !wording.is_empty() && change(app, role, reword).await? {
        audit::record(app, by, Action::RoleDescribed, None, &role.name).await;
    }
    Ok(())
}

pub(in crate::service) async fn add_managing_user(
    app: &App,
    by: Agent,
    role: &Role,
    user: &User,
) -> Result<()> {
    users::require_unmerged(user)?;
    let add = |details: &mut RoleDetails| {
        if !details.managing_users.iter().any(|id| user.has_id(id)) {
            details.managing_users.push(user.id.clone());
        }
        Ok(())
    };
    require_manageable(role)?;
    if change(app, role, add).await? {
        audit::record(app, by, Action::RoleManagerAdded, Some(&user.id), &role.name).await;
    }
    Ok(())
}

pub(in crate::service) async fn remove_managing_user(
    app: &App,
    by: Agent,
    role: &Role,
    user: &User,
) -> Result<()> {
    let remove = |details: &mut RoleDetails| {
        details.managing_users.retain(|id| !user.has_id(id));
        Ok(())
    };
    if !change(app, role, remove).await? {
        return Err(Error::unknown(message!(
            "{username} was not named as a manager of {role}.",
            username = user.username,
            role = role.name
        )));
    }
    audit::record(app, by, Action::RoleManagerRemoved, Some(&user.id), &role.name).await;
    Ok(())
}

/// Lets whoever holds `managing` manage `role`. The two can be the same.
pub(in crate::service) async fn add_managing_role(
    app: &App,
    by: Agent,
    role: &Role,
    managing: &Role,
) -> Result<()> {
    require_manageable(role)?;
    if !managing.can_manage_others() {
        return Err(Error::refused(message!(
            "Everyone has {name}, or can get it by editing their profile, so its holders cannot be managers.",
            name = managing.name
        )));
    }
    let add = |details: &mut RoleDetails| {
        if !details.managing_roles.contains(&managing.id) {
            details.managing_roles.push(managing.id.clone());
        }
        Ok(())
    };
    if change(app, role, add).await? {
        audit::record(app, by, Action::RoleManagerAdded, None, &both_names(role, managing)).await;
    }
    Ok(())
}

pub(in crate::service) async fn remove_managing_role(
    app: &App,
    by: Agent,
    role: &Role,
    managing: &Role,
) -> Result<()> {
    let remove = |details: &mut RoleDetails| {
        details.managing_roles.retain(|id| *id != managing.id);
        Ok(())
    };
    if !change(app, role, remove).await? {
        return Err(Error::unknown(message!(
            "The holders of {managing} do not manage {role}.",
            managing = managing.name,
            role = role.name
        )));
    }
    audit::record(app, by, Action::RoleManagerRemoved, None, &both_names(role, managing)).await;
    Ok(())
}

fn both_names(role: &Role, managing: &Role) -> String {
    format!("{} (the holders of {})", role.name, managing.name)
}

fn require_manageable(role: &Role) -> Result<()> {
    if role.power == Power::Admin {
        return Err(has_admin_power(role));
    }
    if role.everyone {
        let why = message!("Everyone has {name}, so there is nothing to manage.", name = role.name);
        return Err(Error::refused(why));
    }
    Ok(())
}

fn has_admin_power(role: &Role) -> Error {
    Error::refused(message!(
        "{name} has admin power, so it cannot have managers. They could make anyone an admin.",
        name = role.name
    ))
}

/// Returns whether anything changed.
async fn change(
    app: &App,
    role: &Role,
    edit: impl Fn(&mut RoleDetails) -> Result<()>,
) -> Result<bool> {
    let is_configured = app.settings.roles.iter().any(|configured| configured.id == role.id);
    let mut has_changed = false;
    let apply = |record: &mut Site| {
        // The console's roles are in this record too, so a deletion or a new power cannot slip in.
        let stored_power = record.role(&role.id).map(|stored| stored.power);
        if stored_power.is_none() && !is_configured {
            return Err(Error::NotFound);
        }
        role_details::edit(&mut record.role_details, &role.id, |details| {
            let before = details.clone();
            edit(details)?;
            has_changed = *details != before;

            let has_gained = details.count_managers() > before.count_managers();
            if has_gained && stored_power == Some(Power::Admin) && !is_configured {
                return Err(has_admin_power(role));
            }
            if has_gained && details.count_managers() > MAX_MANAGERS {
                return Err(Error::refused(message!(
                    "A role has at most {max} managers. Let the holders of a role manage it instead.",
                    max = MAX_MANAGERS
                )));
            }
            Ok(())
        })
    };
    role_register::update(app, apply).await?;
    Ok(has_changed)
}

/// For a user who was deleted.
pub(in crate::service) async fn forget_user(app: &App, user: &User) -> Result<()> {
    for id in user.all_ids() {
        replace_user(app, id, None).await?;
    }
    Ok(())
}

/// Hands all that a user manages by name to `heir`, as after a merge.
pub(in crate::service) async fn replace_user(
    app: &App,
    user_id: &UserId,
    heir: Option<&UserId>,
) -> Result<()> {
    // A write makes every instance rebuild its role index, and few users manage anything.
    let record: Site = app.store.get(Site::CLUB_ROLES_ID).await?.unwrap_or_default();
    if !record.role_details.iter().any(|details| details.managing_users.contains(user_id)) {
        return Ok(());
    }
    let replace = |record: &mut Site| {
        role_details::replace_user(&mut record.role_details, user_id, heir);
        Ok(())
    };
    role_register::update(app, replace).await?;
    Ok(())
}
