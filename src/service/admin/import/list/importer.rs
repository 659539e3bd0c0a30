//! Who imports a list, and what they may ask of it.

use super::plan::Plan;
use super::role::require_no_handover;
use crate::model::admin::api_key::Scope;
use crate::model::admin::import::MAX_FILE_BYTES;
use crate::model::admin::import::list::List;
use crate::model::admin::import::list::columns::Choice;
use crate::model::admin::import::stored::{Choices, RoleChoice};
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::sites::role::{Power, Role};
use crate::model::time::{DAY, HOUR};
use crate::model::users::event::Author;
use crate::service::base::admin::Admin;
use crate::service::base::role_index;
use crate::service::base::throttle::Limit;
use crate::service::club::committees;
use crate::service::club::manager::Manager;
use crate::service::sites::grants;
use crate::service::{Actor, App, Error, Result};

const MAX_MANAGER_BYTES: usize = 4 * 1024 * 1024;

const MAX_MANAGER_ROWS: usize = 5000;

/// Proof that the caller may import lists: any as an admin, or one club role's as its manager.
///
/// A site's owner cannot get one. Any member can be that, and a list makes accounts.
pub struct Importer(Who);

enum Who {
    Admin(Admin),
    Manager(Manager),
}

/// What someone asked for, as they typed it.
#[derive(Default)]
pub struct Wishes {
    pub sheet: String,
    pub columns: Vec<Choice>,
    pub role: String,
    pub until: String,
    pub sync: bool,
    pub update: bool,
    pub send_invitations: bool,
}

impl Wishes {
    /// Returns what someone would type to get these choices.
    pub async fn of(app: &App, choices: &Choices) -> Result<Self> {
        let Choices { sheet, columns, role, update, send_invitations, .. } = choices.clone();
        let mut wishes = Self { sheet, columns, update, send_invitations, ..Self::default() };
        if let Some(RoleChoice { id, until, sync }) = role {
            wishes.role = role_index::current(app).await?.name_of(&id).unwrap_or_default().into();
            wishes.until =
                until.map(|until| app.settings.time_zone.typed_date(until)).unwrap_or_default();
            wishes.sync = sync;
        }
        Ok(wishes)
    }
}

/// A role that a list can give.
pub struct RoleName {
    pub name: String,
    pub title: String,
    pub is_admin_role: bool,
    /// Whether a filter or an outside account gives it too.
    pub has_rule: bool,
}

impl Importer {
    pub fn admin(admin: &Admin) -> Result<Self> {
        admin.require(Scope::UsersWrite)?;
        Ok(Self(Who::Admin(admin.clone())))
    }

    pub async fn manager(app: &App, actor: &Actor, role_name: &str) -> Result<Self> {
        let (manager, _) = committees::open(app, actor, role_name).await?;
        Ok(Self(Who::Manager(manager)))
    }

    /// Returns the role of a manager, and `None` for an admin.
    pub fn managed_role(&self) -> Option<&Role> {
        match &self.0 {
            Who::Admin(_) => None,
            Who::Manager(manager) => Some(manager.role()),
        }
    }

    pub fn max_bytes(&self) -> usize {
        if self.managed_role().is_some() { MAX_MANAGER_BYTES } else { MAX_FILE_BYTES }
    }

    pub(super) fn author(&self) -> Author {
        match &self.0 {
            Who::Admin(admin) => admin.author(),
            Who::Manager(manager) => Author::plain(manager.agent.clone()),
        }
    }

    pub(super) fn user_id(&self) -> Option<UserId> {
        self.author().agent.user_id
    }

    /// Names those who share remembered columns. Nobody's choice reaches someone with more rights.
    pub(super) fn circle(&self) -> String {
        match &self.0 {
            Who::Admin(Admin { key: Some(key), .. }) => format!("key {}", key.id),
            Who::Admin(_) => "admins".into(),
            Who::Manager(manager) => format!("role {}", manager.role().id),
        }
    }

    /// Counts an upload. Managers have a limit each, so that none can use up the admins'.
    pub async fn spend_upload(&self, app: &App) -> Result<()> {
        let whose = self.managed_role().and(self.user_id()).unwrap_or_default();
        Limit::new("uploads", &whose, 30, HOUR).spend(app).await
    }

    pub(super) async fn spend_import(&self, app: &App) -> Result<()> {
        match self.managed_role().and(self.user_id()) {
            Some(manager) => Limit::new("lists", &manager, 20, DAY).spend(app).await,
            None => Ok(()),
        }
    }

    /// Finds a role that this importer may give. A manager gets their own, whatever the name.
    pub(super) async fn role(&self, app: &App, name: &str) -> Result<Role> {
        let admin = match &self.0 {
            Who::Admin(admin) => admin,
            Who::Manager(manager) => return Ok(manager.role().clone()),
        };
        admin.require(Scope::RolesWrite)?;
        let role_index = role_index::current(app).await?;
        let role = role_index.role_named(name).map_err(|why| Error::invalid("role", why))?;
        if role.everyone {
            return Err(Error::invalid("role", message!("Everyone holds this role already.")));
        }
        Ok(role.clone())
    }

    /// Lists a manager's own role, or else the club's roles and the one that is named.
    pub async fn roles(&self, app: &App, named: &str) -> Result<Vec<RoleName>> {
        let role_index = role_index::current(app).await?;
        let roles: Vec<&Role> = match self.managed_role() {
            Some(own) => vec![own],
            None => {
                let of_site = role_index
                    .role_named(named)
                    .ok()
                    .filter(|role| !role_index.is_club_role(&role.name));
                role_index.club_roles().chain(of_site).filter(|role| !role.everyone).collect()
            }
        };
        let describe = |role: &Role| RoleName {
            name: role.name.clone(),
            title: role_index.title(role).to_owned(),
            is_admin_role: role.power == Power::Admin,
            has_rule: !role.is_granted_only(),
        };
        Ok(roles.into_iter().map(describe).collect())
    }

    pub async fn check(&self, app: &App, wishes: Wishes) -> Result<Choices> {
        let Wishes { sheet, columns, role, until, sync, update, send_invitations } = wishes;
        let is_by_manager = self.managed_role().is_some();
        let is_for_admins =
            |choice: &Choice| choice.meaning.is_some_and(|meaning| !meaning.is_for_managers());
        if is_by_manager && (update || columns.iter().any(is_for_admins)) {
            return Err(Error::forbidden(message!(
                "Only an administrator can import attributes, usernames or passwords."
            )));
        }

        let role = if is_by_manager || !role.trim().is_empty() {
            let id = self.role(app, &role).await?.id;
            require_no_handover(app, &id).await?;
            Some(RoleChoice { id, until: grants::parse_until(app, &until)?, sync })
        } else if sync || !until.trim().is_empty() {
            return Err(Error::invalid("role", message!("Choose the role that this list is for.")));
        } else {
            None
        };
        Ok(Choices {
            sheet,
            columns,
            role,
            update,
            send_invitations,
            private_columns: false,
            is_by_manager,
        })
    }

    pub(super) fn check_size(&self, list: &List) -> Result<()> {
        let sections = list.tables.iter().flat_map(|table| &table.sections);
        let rows: usize = sections.map(|section| section.rows.len()).sum();
        if self.managed_role().is_some() && rows > MAX_MANAGER_ROWS {
            let why = message!(
                "A manager's list has at most {max} rows. Ask an administrator to import this one.",
                max = MAX_MANAGER_ROWS
            );
            return Err(Error::invalid("file", why));
        }
        Ok(())
    }

    pub(super) fn check_plan(&self, plan: &Plan) -> Result<()> {
        match &self.0 {
            // Whoever knows a password gets that account's roles with no proof of the address.
            Who::Admin(admin) if plan.brings_passwords => admin.require(Scope::RolesWrite),
            _ => Ok(()),
        }
    }
}
