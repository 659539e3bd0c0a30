//! Deciding what becomes of the grants and rules of a role that has left the settings.

use serde::Serialize;
use utoipa::ToSchema;

use super::named;
use crate::model::admin::api_key::Scope;
use crate::model::base::audit_action::Action;
use crate::model::base::role_index::RoleIndex;
use crate::model::base::task::Work;
use crate::model::club::role_details;
use crate::model::id::RoleId;
use crate::model::message::message;
use crate::model::permissions::{Resource, Subject};
use crate::model::sites::Site;
use crate::model::sites::filter::FilterSource;
use crate::model::sites::role::{Power, Role};
use crate::model::sites::role_register::Line;
use crate::model::users::User;
use crate::model::users::event::Quiet;
use crate::service::admin::roles;
use crate::service::base::admin::Admin;
use crate::service::base::api_time::Time;
use crate::service::base::{outbox, role_index};
use crate::service::sites::grants;
use crate::service::sites::role_register::{self, sites_naming};
use crate::service::users;
use crate::service::{App, Error, Result};
use crate::store::records::GRANT;
use crate::store::{LAST, Query, Span};

const SHOWN_HOLDERS: usize = 20;

#[derive(Serialize, ToSchema)]
pub struct GoneRole {
    /// Names it where several that are gone have one name.
    pub id: String,
    pub name: String,
    pub power: Power,
    pub since: Time,
    /// Whether a provider that is turned off gives it. It comes back with that provider.
    pub waits_for_provider: bool,
    /// How many users were granted it.
    pub grants: u64,
    /// The usernames of the first 20 of them.
    pub granted_to: Vec<String>,
    /// The hosts of the sites whose path rules, required roles or resource grants name it.
    pub sites: Vec<String>,
    /// The one that the console had added to it.
    #[schema(value_type = std::collections::BTreeMap<String, String>)]
    pub filter: FilterSource,
}

/// Returns the id that admins name a gone role by. A role from format 1 has its name as its id, so
/// the prefix keeps the two apart: no name has a colon.
pub(super) fn gone_key(id: &RoleId) -> String {
    format!("gone:{id}")
}

pub async fn all(app: &App, admin: &Admin) -> Result<Vec<GoneRole>> {
    admin.require(Scope::RolesRead)?;
    let role_index = role_index::current(app).await?;
    let mut views = Vec::new();
    for (line, gone) in role_register::in_use(app).await? {
        let key = (GRANT, line.id.to_string());
        let first = Query { key: Some(key.clone()), limit: SHOWN_HOLDERS, ..Query::default() };
        let mut holders = app.store.page::<User>(first).await?;
        if admin.require(Scope::UsersRead).is_err() {
            holders.clear();
        }
        views.push(GoneRole {
            id: gone_key(&line.id),
            name: line.name.clone(),
            power: line.power,
            since: Time(gone.since),
            waits_for_provider: gone.waits_for_provider,
            grants: app
                .store
                .count::<User>(Some(Span { key, ids: String::new()..LAST.into() }))
                .await?,
            granted_to: holders.into_iter().map(|user| user.username).collect(),
            sites: sites_naming(&role_index, &line).map(|site| site.host.clone()).collect(),
            filter: gone.filter,
        });
    }
    Ok(views)
}

async fn find(app: &App, name: &str) -> Result<Line> {
    let lines = role_register::in_use(app).await?.into_iter().map(|(line, _)| line);
    let is_meant = |line: &Line| gone_key(&line.id) == name || line.name.eq_ignore_ascii_case(name);
    match &lines.filter(is_meant).collect::<Vec<_>>()[..] {
        [line] => Ok(line.clone()),
        [] => {
            Err(Error::unknown(message!("No role that is gone has the name or id “{name}”.", name)))
        }
        _ => Err(Error::refused(message!(
            "Several roles that are gone had the name “{name}”. Use an id.",
            name
        ))),
    }
}

/// Hands its grants and rules to the club role `to`, or if that is empty, to the one of its name.
pub async fn restore(app: &App, admin: &Admin, name: &str, to: &str) -> Result<()> {
    admin.require(Scope::RolesWrite)?;
    let line = find(app, name).await?;
    let role = named(app, if to.trim().is_empty() { &line.name } else { to }).await?;
    if !role_index::current(app).await?.is_club_role(&role.name) {
        return Err(Error::refused(message!(
            "“{name}” is a site's role. Name a club role.",
            name = role.name
        )));
    }
    if admin.asks_first && role.everyone {
        return Err(Error::Unsure {
            question: message!("Open it to everyone?"),
            consequence: message!(
                "Every page and resource that was for the old role would be open to anyone who signs in. This cannot be undone in one step."
            ),
        });
    }
    if admin.asks_first && role.power > line.power {
        return Err(Error::Unsure {
            question: message!("Give them more power?"),
            consequence: message!(
                "The role that you chose can do more in Lanyard than the old one could. Everyone who was granted the old role would get that power."
            ),
        });
    }
    let work = Work::SettleGoneRole { id: line.id.clone(), heir_id: Some(role.id.clone()) };
    outbox::commit(app, work, settle(app, &line.id, Some(&role.id))).await?;
    admin.did(app, Action::RoleRestored, None, &format!("{} to {}", line.name, role.name)).await;
    Ok(())
}

/// Deletes its grants. A rule that names it then admits nobody by it.
pub async fn discard(app: &App, admin: &Admin, name: &str) -> Result<()> {
    admin.require(Scope::RolesWrite)?;
    let line = find(app, name).await?;
    let work = Work::SettleGoneRole { id: line.id.clone(), heir_id: None };
    outbox::commit(app, work, settle(app, &line.id, None)).await?;
    admin.did(app, Action::RoleDeleted, None, &line.name).await;
    Ok(())
}

/// Every step can be repeated, so after a crash this simply runs again.
pub(in crate::service) async fn settle(
    app: &App,
    id: &RoleId,
    heir_id: Option<&RoleId>,
) -> Result<()> {
    app.role_index.invalidate();
    let role_index = role_index::current(app).await?;
    let Some(line) = role_index.gone().iter().find(|line| line.id == id) else { return Ok(()) };
    if let Some(heir_id) = heir_id {
        for site in sites_naming(&role_index, line) {
            app.store.update(&site.id, |site: &mut Site| site.repoint(id, heir_id)).await?;
        }
        move_permits(app, id, heir_id).await?;
        move_filter(app, &role_index, line, heir_id).await?;
        if let Some(heir) = role_index.role(heir_id) {
            move_details(app, line, heir).await?;
        }
        let inherit = |user: &mut User| user.inherit_role(heir_id, &user.clone(), id);
        let mut holders = app.store.scan::<User>(Some((GRANT, id)));
        while let Some(user) = holders.next().await? {
            users::change_quietly(app, &user.id, Quiet::GrantMovedOrErased, inherit).await?;
        }
    }
    grants::erase_all(app, id).await?;
    role_register::close(app, line).await
}

/// Moves the old role's filter only to an heir that has no filter and no more power, since a filter
/// reaches people whom nobody has named.
async fn move_filter(
    app: &App,
    role_index: &RoleIndex,
    line: &Line,
    heir_id: &RoleId,
) -> Result<()> {
    let Some((gone, heir)) = line.gone().zip(role_index.role(heir_id)) else { return Ok(()) };
    let filtered = Role { filter: gone.filter.clone(), ..heir.clone() };
    let fits = heir.filter.is_empty() && heir.power <= line.power && filtered.check_power().is_ok();
    if gone.filter.is_empty() || !fits {
        return Ok(());
    }
    // For a role of the settings, the power stays the file's to give.
    let power = if roles::configured(app, &heir.name).is_some() { Power::None } else { heir.power };
    match roles::put(app, &Role { power, providers: Vec::new(), ..filtered }).await {
        // A site has a suspended role of that name.
        Err(Error::Taken(_)) => Ok(()),
        other => other,
    }
}

/// The heir keeps what it has of its own, and takes the rest from the old role. Managers do not move
/// to a role with more power, which nobody has trusted them with.
async fn move_details(app: &App, line: &Line, heir: &Role) -> Result<()> {
    let takes_managers = heir.power <= line.power && heir.power != Power::Admin && !heir.everyone;
    let inherit = |record: &mut Site| {
        let all = &mut record.role_details;
        let old = role_details::edit(all, &line.id, |old| old.clone());
        role_details::edit(all, &heir.id, |own| {
            if own.title.is_empty() {
                own.title = old.title;
            }
            if own.description.is_empty() {
                own.description = old.description;
            }
            if takes_managers && !own.has_managers() {
                own.managing_users = old.managing_users;
                own.managing_roles = old.managing_roles;
            }
        });

        // The heir's holders manage what the old role's holders did.
        for details in all.iter_mut().filter(|details| details.managing_roles.contains(&line.id)) {
            details.managing_roles.retain(|id| *id != line.id && *id != heir.id);
            if heir.can_manage_others() {
                details.managing_roles.push(heir.id.clone());
            }
        }
        Ok(())
    };
    role_register::update(app, inherit).await?;
    Ok(())
}

async fn move_permits(app: &App, id: &RoleId, heir_id: &RoleId) -> Result<()> {
    let old = Subject::Role(id.to_owned());
    let heir = Subject::Role(heir_id.to_owned());
    let mut resources = app.store.scan::<Resource>(None);
    while let Some(resource) = resources.next().await? {
        if resource.permits.iter().any(|permit| permit.subject == old) {
            app.store.update(&resource.id, |own: &mut Resource| own.repoint(&old, &heir)).await?;
        }
    }
    Ok(())
}
