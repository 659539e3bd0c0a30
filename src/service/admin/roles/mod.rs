//! Roles as admins manage them: who holds which and why, grants, and the club's own roles.
//!
//! This file lists, explains and grants any role. `club_roles` saves and deletes the club's, `details`
//! gives them titles and managers, and `gone_roles` deals with those that have left the settings.
//! `terms` lists and renews grants.

mod club_roles;
pub mod details;
pub mod gone_roles;
pub mod terms;

pub(in crate::service) use self::club_roles::put;
pub use self::club_roles::{configured, delete, save};
use self::gone_roles::gone_key;
use super::users::filter::Filter;
use super::users::matches::Order;
use super::users::{find, list};
use super::views::{Explanation, RoleView, TermView, UserView};
use crate::model::admin::api_key::Scope;
use crate::model::base::role_index::Rule;
use crate::model::message::message;
use crate::model::sites::Site;
use crate::model::sites::role::Role;
use crate::model::sites::role_register::Line;
use crate::model::users::User;
use crate::service::base::admin::Admin;
use crate::service::base::paging::{Cursor, Listing};
use crate::service::base::role_index;
use crate::service::club::manager::Manager;
use crate::service::sites::grants;
use crate::service::users::last_admin;
use crate::service::{Actor, App, Error, Result};

pub(super) async fn named(app: &App, name: &str) -> Result<Role> {
    let role_index = role_index::current(app).await?;
    role_index.role_named(name).cloned().map_err(Error::unknown)
}

/// Checks that the user may give the role of this name to others. It may be a site's.
pub async fn manage(app: &App, actor: &Actor, name: &str) -> Result<Manager> {
    let role = named(app, name).await?;
    if role.everyone {
        return Err(Error::refused(message!("Everyone has this role already.")));
    }
    Manager::of(app, actor, &role.id).await
}

/// Lists every role, the club's first.
pub async fn all(app: &App, admin: &Admin) -> Result<Vec<RoleView>> {
    admin.require(Scope::RolesRead)?;
    let role_index = role_index::current(app).await?;
    Ok(role_index.rules().map(|(rule, site)| RoleView::of(&role_index, &rule.role, site)).collect())
}

/// Lists the users who hold the role, for whatever reason.
pub async fn holders(
    app: &App,
    admin: &Admin,
    name: &str,
    cursor: &Cursor,
) -> Result<Listing<UserView>> {
    admin.require(Scope::RolesRead)?;
    admin.require(Scope::UsersRead)?;
    let filter = Filter { role: named(app, name).await?.name, ..Filter::default() };
    list(app, admin, &filter, Order::OldestFirst, cursor).await
}

/// Says for each role why the user does or does not hold it. Their grants of gone roles come last.
pub async fn explain(app: &App, admin: &Admin, user: &str) -> Result<Vec<Explanation>> {
    admin.require(Scope::RolesRead)?;
    let user = find(app, user).await?;
    let role_index = role_index::current(app).await?;

    let explain_present = |(rule, site): (&Rule, Option<&Site>)| {
        let outcome = role_index.explain(rule, site, &user, app.now());
        let term = user.term_at(&rule.role.id, app.now()).unwrap_or_default();
        Explanation {
            term: TermView::of(app, term),
            is_coming: !term.has_begun(app.now()),
            role: rule.role.name.clone(),
            title: role_index.title(&rule.role).to_owned(),
            site: site.map(|site| site.host.clone()),
            holds: outcome.is_ok(),
            granted: user.has_grant(&rule.role.id),
            reason: match outcome {
                Ok(why) => why.message(&app.settings.time_zone).to_string(),
                Err(why_not) => why_not.to_string(),
            },
            gone_id: None,
        }
    };
    let present = role_index.rules().map(explain_present);
    let gone = role_index.gone().iter().filter(|line| user.has_grant(&line.id));
    Ok(present.chain(gone.map(explain_gone)).collect())
}

fn explain_gone(line: &Line) -> Explanation {
    let reason = message!("This role is gone from the settings, so its grant gives nothing");
    Explanation {
        term: TermView::default(),
        is_coming: false,
        role: line.name.clone(),
        title: line.name.clone(),
        site: None,
        holds: false,
        granted: true,
        reason: reason.to_string(),
        gone_id: Some(gone_key(&line.id)),
    }
}

/// Gives the role from one typed day until another, in place of any term that the user had.
pub async fn grant(
    app: &App,
    admin: &Admin,
    user: &str,
    role: &str,
    from: &str,
    until: &str,
) -> Result<()> {
    admin.require(Scope::RolesWrite)?;
    let user = find(app, user).await?;
    let role = named(app, role).await?;
    let term = grants::parse_term(app, from, until)?;

    let give = grants::give(app, admin.agent.clone(), &user.id, &role, term);
    // A last day takes the role away too, only later. A first day takes it away until then.
    let change = |user: &mut User| user.grant(&role.id, term);
    last_admin::keeping_one(app, admin.asker(), &user, change, give).await
}

pub async fn revoke(app: &App, admin: &Admin, user: &str, role: &str) -> Result<()> {
    admin.require(Scope::RolesWrite)?;
    let user = find(app, user).await?;
    let role = granted(app, &user, role).await?;

    let withdraw = grants::withdraw(app, admin.agent.clone(), &user.id, &role);
    let change = |user: &mut User| user.revoke(&role.id);
    last_admin::keeping_one(app, admin.asker(), &user, change, withdraw).await
}

/// Finds a role that the user was granted, even one that gives nothing. A role that is gone is also
/// found by its id, since a present one may have its name.
async fn granted(app: &App, user: &User, name: &str) -> Result<Role> {
    let role_index = role_index::current(app).await?;
    let as_role =
        |line: &Line| Role { id: line.id.clone(), name: line.name.clone(), ..Role::default() };
    let gone = role_index.gone().iter().map(as_role);

    for role in role_index.roles().cloned().chain(gone) {
        let is_meant = role.name.eq_ignore_ascii_case(name.trim()) || gone_key(&role.id) == name;
        if is_meant && user.has_grant(&role.id) {
            return Ok(role);
        }
    }

    let role = named(app, name).await?;
    Err(Error::unknown(message!(
        "{username} was not granted {role}.",
        username = user.username,
        role = role.name
    )))
}
