//! Admins give a club role its title, its description and its managers.

use serde::Serialize;
use utoipa::ToSchema;

use super::named;
use crate::model::admin::api_key::Scope;
use crate::model::base::role_index::RoleIndex;
use crate::model::club::role_details::Wording;
use crate::model::id::RoleId;
use crate::model::message::message;
use crate::model::sites::role::{Power, Role};
use crate::service::admin::users::find;
use crate::service::admin::views::RoleView;
use crate::service::base::admin::Admin;
use crate::service::base::role_index;
use crate::service::club::role_details;
use crate::service::{App, Error, Result, users};

/// Who is to manage a role, as it was typed.
#[derive(Clone, Copy)]
pub enum Who<'a> {
    /// An id, a username or an address.
    User(&'a str),
    /// A club role's name.
    HoldersOf(&'a str),
}

#[derive(Serialize, ToSchema)]
pub struct Managers {
    pub users: Vec<ManagingUser>,
    /// The holders of these club roles are managers too.
    pub roles: Vec<ManagingRole>,
}

impl Managers {
    pub fn is_empty(&self) -> bool {
        self.users.is_empty() && self.roles.is_empty()
    }
}

#[derive(Serialize, ToSchema)]
pub struct ManagingUser {
    pub id: String,
    pub username: String,
    pub name: String,
    /// False while the user is disabled, or the settings give the managed role admin power.
    pub active: bool,
}

#[derive(Serialize, ToSchema)]
pub struct ManagingRole {
    pub name: String,
    /// Its title, or else its name.
    pub title: String,
    /// False while it is gone or anyone can get it, or the settings give the managed role admin power.
    pub active: bool,
}

async fn club_role(app: &App, name: &str) -> Result<Role> {
    let role = named(app, name).await?;
    if !role_index::current(app).await?.is_club_role(&role.name) {
        let why = message!("“{name}” is a site's role. Name a club role.", name = role.name);
        return Err(Error::refused(why));
    }
    Ok(role)
}

pub async fn describe(app: &App, admin: &Admin, name: &str, wording: &Wording) -> Result<RoleView> {
    admin.require(Scope::RolesWrite)?;
    let role = club_role(app, name).await?;
    role_details::describe(app, admin.agent.clone(), &role, wording).await?;
    Ok(RoleView::of(&*role_index::current(app).await?, &role, None))
}

pub async fn managers(app: &App, admin: &Admin, name: &str) -> Result<Managers> {
    admin.require(Scope::RolesRead)?;
    admin.require(Scope::UsersRead)?;
    let role = club_role(app, name).await?;
    let role_index = role_index::current(app).await?;
    let details = role_index.details(&role.id).cloned().unwrap_or_default();
    let is_manageable = role.power != Power::Admin && !role.everyone;

    let mut managers = Managers { users: Vec::new(), roles: Vec::new() };
    for id in &details.managing_users {
        let Some(user) = users::by_any_id(app, id).await? else { continue };
        managers.users.push(ManagingUser {
            name: user.name(),
            active: is_manageable && !user.disabled,
            id: user.id.into(),
            username: user.username,
        });
    }
    for managing in details.managing_roles.iter().filter_map(|id| present_or_gone(&role_index, id))
    {
        let is_present = role_index.role(&managing.id).is_some();
        managers.roles.push(ManagingRole {
            title: role_index.title(&managing).to_owned(),
            active: is_manageable && is_present && managing.can_manage_others(),
            name: managing.name,
        });
    }
    Ok(managers)
}

/// A role that has left the settings stays among the managers until it is restored or discarded.
fn present_or_gone(role_index: &RoleIndex, id: &RoleId) -> Option<Role> {
    if let Some(role) = role_index.role(id) {
        return Some(role.clone());
    }
    let line = role_index.gone().iter().find(|line| line.id == id)?;
    Some(Role { id: line.id.clone(), name: line.name.clone(), ..Role::default() })
}

pub async fn add_manager(app: &App, admin: &Admin, name: &str, who: Who<'_>) -> Result<()> {
    admin.require(Scope::RolesWrite)?;
    let role = club_role(app, name).await?;
    let by = admin.agent.clone();
    match who {
        Who::User(user) => {
            role_details::add_managing_user(app, by, &role, &find(app, user).await?).await
        }
        Who::HoldersOf(other) => {
            role_details::add_managing_role(app, by, &role, &club_role(app, other).await?).await
        }
    }
}

pub async fn remove_manager(app: &App, admin: &Admin, name: &str, who: Who<'_>) -> Result<()> {
    admin.require(Scope::RolesWrite)?;
    let role = club_role(app, name).await?;
    let by = admin.agent.clone();
    match who {
        Who::User(user) => {
            role_details::remove_managing_user(app, by, &role, &find(app, user).await?).await
        }
        Who::HoldersOf(other) => {
            let managing = managing_role(app, &role, other).await?;
            role_details::remove_managing_role(app, by, &role, &managing).await
        }
    }
}

/// Looks among the role's managers first, since one that is gone is found nowhere else.
async fn managing_role(app: &App, role: &Role, name: &str) -> Result<Role> {
    let role_index = role_index::current(app).await?;
    let details = role_index.details(&role.id).cloned().unwrap_or_default();
    let mut listed =
        details.managing_roles.iter().filter_map(|id| present_or_gone(&role_index, id));
    match listed.find(|managing| managing.name.eq_ignore_ascii_case(name.trim())) {
        Some(managing) => Ok(managing),
        None => club_role(app, name).await,
    }
}
