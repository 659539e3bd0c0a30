//! The club roles that someone manages, as their pages show them.

use super::manager::{Manager, is_in_charge, may_manage};
use crate::model::base::role_index::RoleIndex;
use crate::model::sessions::Strength;
use crate::model::sites::role::{Power, Role};
use crate::service::base::role_index;
use crate::service::{Actor, App, Error, Result};

/// A club role that can be granted.
pub struct Committee {
    pub name: String,
    /// Its title, or else its name.
    pub title: String,
    pub description: String,
    pub is_admin_role: bool,
    /// Whether a filter or an outside account gives it too, to people whom nobody added.
    pub has_rule: bool,
    /// Whether the viewer is one of its managers, and not only an admin.
    pub is_own: bool,
}

impl Committee {
    fn of(app: &App, role_index: &RoleIndex, actor: &Actor, role: &Role) -> Self {
        let details = role_index.details(&role.id);
        Self {
            name: role.name.clone(),
            title: role_index.title(role).to_owned(),
            description: details.map(|details| details.description.clone()).unwrap_or_default(),
            is_admin_role: role.power == Power::Admin,
            has_rule: !role.is_granted_only(),
            is_own: is_in_charge(app, role_index, &actor.user, Strength::TwoSteps, &role.id),
        }
    }
}

fn grantable(role_index: &RoleIndex) -> impl Iterator<Item = &Role> {
    role_index.club_roles().filter(|role| !role.everyone)
}

/// Lists the roles that the user manages, their own first. One that needs a second step is listed
/// without it, and its page then asks for that.
pub async fn managed_by(app: &App, actor: &Actor) -> Result<Vec<Committee>> {
    let role_index = role_index::current(app).await?;
    let is_managed =
        |role: &&Role| may_manage(app, &role_index, &actor.user, Strength::TwoSteps, &role.id);
    let managed = grantable(&role_index).filter(is_managed);
    let mut committees: Vec<_> =
        managed.map(|role| Committee::of(app, &role_index, actor, role)).collect();
    committees.sort_by_key(|committee| (!committee.is_own, committee.title.to_lowercase()));
    Ok(committees)
}

/// Finds the club role of this name, and checks that the user manages it.
pub async fn open(app: &App, actor: &Actor, name: &str) -> Result<(Manager, Committee)> {
    let role_index = role_index::current(app).await?;
    let role = grantable(&role_index).find(|role| role.name.eq_ignore_ascii_case(name));
    let role = role.ok_or(Error::NotFound)?;
    let manager = Manager::of(app, actor, &role.id).await?;
    Ok((manager, Committee::of(app, &role_index, actor, role)))
}
