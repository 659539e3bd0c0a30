pub mod gone_roles;

use std::sync::Arc;

use super::roles::gone_roles::gone_key;
use super::users::find;
use super::views::{Explanation, RoleView, UserView};
use crate::model::admin::api_key::Scope;
use crate::model::base::audit_action::Action;
use crate::model::base::role_index::{Entry, RoleIndex, Rule};
use crate::model::base::task::Work;
use crate::model::id::RoleId;
use crate::model::id::SiteId;
use crate::model::message::message;
use crate::model::problems::Problems;
use crate::model::sessions::Strength;
use crate::model::sites::role::{Power, Role, RoleDraft};
use crate::model::sites::{MAX_ROLES, Site};
use crate::model::users::User;
use crate::service::base::admin::Admin;
use crate::service::base::paging::{Cursor, Listing, list};
use crate::service::base::{outbox, role_index};
use crate::service::sites;
use crate::service::sites::{grants, role_register, roles};
use crate::service::users::{attributes, last_admin};
use crate::service::{App, Error, Result};
use crate::store::Query;
use crate::store::records::GRANT;

pub(super) async fn named(app: &App, name: &str) -> Result<Role> {
    role_index::current(app).await?.role_named(name).cloned().map_err(Error::unknown)
}

/// Universal roles first.
pub async fn all(app: &App, admin: &Admin) -> Result<Vec<RoleView>> {
    admin.require(Scope::RolesRead)?;
    Ok(role_index::current(app)
        .await?
        .rules()
        .map(|(rule, site)| RoleView::of(&rule.role, site))
        .collect())
}

/// For whatever reason they hold it.
pub async fn holders(
    app: &App,
    admin: &Admin,
    name: &str,
    cursor: &Cursor,
) -> Result<Listing<UserView>> {
    admin.require(Scope::RolesRead)?;
    admin.require(Scope::UsersRead)?;
    let id = named(app, name).await?.id;
    let role_index = role_index::current(app).await?;
    let (rule, site) =
        role_index.rules().find(|(rule, _)| rule.role.id == id).ok_or(Error::NotFound)?;
    let query = Query {
        key: rule.role.is_granted_only().then_some((GRANT, id.into())),
        ..Query::default()
    };
    let pick = |user: User| {
        role_index.explain(rule, site, &user, app.now()).ok().map(|_| UserView::of(user))
    };
    list(app, query, cursor, pick).await
}

/// Ends with the user's grants of roles that are gone.
pub async fn explain(app: &App, admin: &Admin, user: &str) -> Result<Vec<Explanation>> {
    admin.require(Scope::RolesRead)?;
    let user = find(app, user).await?;
    let role_index = role_index::current(app).await?;
    let explain = |(rule, site): (&Rule, Option<&Site>)| {
        let reason = role_index.explain(rule, site, &user, app.now());
        Explanation {
            role: rule.role.name.clone(),
            site: site.map(|site| site.host.clone()),
            holds: reason.is_ok(),
            granted: user.grant_of(&rule.role.id).is_some(),
            reason: reason.map_or_else(|why_not| why_not, |reason| reason.to_string()),
            gone_id: None,
        }
    };
    let gone = role_index.gone().iter().filter(|line| user.grant_of(&line.id).is_some());
    let gone = gone.map(|line| Explanation {
        role: line.name.clone(),
        site: None,
        holds: false,
        granted: true,
        reason: "This role is gone from the settings, so its grant gives nothing".into(),
        gone_id: Some(gone_key(&line.id)),
    });
    Ok(role_index.rules().map(explain).chain(gone).collect())
}

pub async fn grant(app: &App, admin: &Admin, user: &str, role: &str, until: &str) -> Result<()> {
    admin.require(Scope::RolesWrite)?;
    let (user, role) = (find(app, user).await?, named(app, role).await?);
    let until = grants::parse_until(app, until)?;
    let give = grants::give(app, admin.agent.clone(), &user.id, &role, until);
    // An end date on a grant that had none takes the role away too, only later.
    last_admin::keeping_one(app, admin.asker(), &user, |user| user.grant(&role.id, until), give)
        .await
}

pub async fn revoke(app: &App, admin: &Admin, user: &str, role: &str) -> Result<()> {
    admin.require(Scope::RolesWrite)?;
    let user = find(app, user).await?;
    let role = granted(app, &user, role).await?;
    let withdraw = grants::withdraw(app, admin.agent.clone(), &user.id, &role);
    last_admin::keeping_one(app, admin.asker(), &user, |user| user.revoke(&role.id), withdraw).await
}

/// A role that the user was granted, even one that gives nothing. A role that is gone is also
/// found by its id, since a present one may have its name.
async fn granted(app: &App, user: &User, name: &str) -> Result<Role> {
    let role_index = role_index::current(app).await?;
    let gone = role_index.gone().iter();
    let gone =
        gone.map(|line| Role { id: line.id.clone(), name: line.name.clone(), ..Role::default() });
    let is_meant =
        |role: &Role| role.name.eq_ignore_ascii_case(name.trim()) || gone_key(&role.id) == name;
    let mut all = role_index.roles().cloned().chain(gone);
    match all.find(|role| is_meant(role) && user.grant_of(&role.id).is_some()) {
        Some(role) => Ok(role),
        None => {
            let role = named(app, name).await?;
            Err(Error::unknown(message!(
                "{username} was not granted {name}.",
                username = user.username,
                name = role.name
            )))
        }
    }
}

pub fn configured<'a>(app: &'a App, name: &str) -> Option<&'a Role> {
    app.settings.roles.iter().find(|role| role.name.eq_ignore_ascii_case(name))
}

/// Makes or changes a universal role. Without a `power`, it keeps the one that it has.
pub async fn save(
    app: &App,
    admin: &Admin,
    draft: &RoleDraft,
    power: Option<Power>,
) -> Result<RoleView> {
    admin.require(Scope::RolesWrite)?;
    let mut problems = Problems::default();
    let role = draft.checked(0, &attributes::names(app).await?, &mut problems);
    let role = problems.finish(Some(role))?;
    let role_index = role_index::current(app).await?;
    let present = role_index.club_roles().find(|known| known.name.eq_ignore_ascii_case(&role.name));
    let dormant = app.settings.dormant_roles().any(|name| name.eq_ignore_ascii_case(&role.name));
    if present.is_none() && dormant {
        let cause = "A provider that is turned off in the settings gives a role of this name.";
        return Err(Error::taken("roles.0.name", cause));
    }
    let role = Role {
        // Sites compare names exactly, so the first spelling stays.
        name: present.map_or(role.name, |present| present.name.clone()),
        power: power.or(present.map(|present| present.power)).unwrap_or_default(),
        filter: role.filter,
        // A new role inherits nothing from an earlier one of its name.
        id: present.map_or_else(|| app.new_id().into(), |present| present.id.clone()),
        ..Role::default()
    };
    role.check_power().map_err(|cause| {
        Error::invalid("roles.0.filter", message!("Not saved: {cause}.", cause))
    })?;
    let stored = match configured(app, &role.name) {
        None => role.clone(),
        Some(fixed) if fixed.everyone || !fixed.filter.is_empty() || fixed.power != role.power => {
            return Err(Error::refused(message!(
                "This is set in the settings file, under [roles.{name}]. Change it there.",
                name = fixed.name
            )));
        }
        // The power stays the file's to give.
        Some(_) => Role { power: Power::None, ..role.clone() },
    };
    replace(app, admin, &role.id, Some(&stored), put(app, &stored)).await?;
    admin
        .did(
            app,
            Action::RoleSaved,
            None,
            &format!("{}, power {}, filter {:?}", role.name, role.power.name(), role.filter),
        )
        .await;
    Ok(RoleView::of(&role, None))
}

pub(in crate::service) async fn put(app: &App, role: &Role) -> Result<()> {
    roles::release_former_name(app, &role.name, |_| true).await?;
    let put = |record: &mut Site| {
        match record.roles.iter().position(|other| other.name.eq_ignore_ascii_case(&role.name)) {
            // It keeps its id, in case two requests made it at once.
            Some(index) => {
                record.roles[index] = Role { id: record.roles[index].id.clone(), ..role.clone() }
            }
            None if record.roles.len() < MAX_ROLES => record.roles.push(role.clone()),
            None => {
                return Err(Error::refused(message!(
                    "There are at most {max_roles} universal roles.",
                    max_roles = MAX_ROLES
                )));
            }
        }
        Ok(())
    };
    match role_register::update(app, put).await {
        Err(Error::Taken(_)) => Err(Error::taken(
            "roles.0.name",
            message!("A site has a role named “{name}”.", name = role.name),
        )),
        other => other.map(drop),
    }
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
    let erase = outbox::commit(app, work, sites::roles::erase(app, &site_id, &role.id));
    replace(app, admin, &role.id, None, erase).await?;
    admin.did(app, Action::RoleDeleted, None, &role.name).await;
    Ok(())
}

/// Carries out `act`, which puts `new` in the place of a role, if that leaves an admin.
async fn replace(
    app: &App,
    admin: &Admin,
    id: &RoleId,
    new: Option<&Role>,
    act: impl Future<Output = Result<()>>,
) -> Result<()> {
    if role_index::current(app).await?.role(id).is_none_or(|role| role.power < Power::Admin) {
        return act.await;
    }
    let guarded = async {
        let mut record: Site = app.store.get(Site::CLUB_ROLES_ID).await?.unwrap_or_default();
        record.id = Site::CLUB_ROLES_ID.into();
        record.roles.retain(|role| role.id != id);
        record.roles.extend(new.cloned());
        let after = RoleIndex::new(&app.settings, vec![Arc::new(Entry::new(record, 0))]);
        last_admin::check_roles(app, admin.asker(), &after).await?;
        act.await
    };
    last_admin::in_turn(app, guarded).await
}
