//! Giving a role to a named user.

use super::{owners, roles};
use crate::model::base::audit::Agent;
use crate::model::base::audit_action::Action;
use crate::model::id::{RoleId, SiteId, UserId};
use crate::model::message::message;
use crate::model::sites::role::Role;
use crate::model::time::Timestamp;
use crate::model::users::User;
use crate::service::base::audit;
use crate::service::{Actor, App, Error, Result, users};
use crate::store::Query;
use crate::store::records::GRANT;

pub const PAGE: usize = 100;

/// Of the grants that sites' owners make. An admin's are never refused.
const MAX_PER_USER: usize = 2000;

/// What a site can always grant to a user, so that one site cannot use up the room of the others.
const ASSURED_PER_SITE: usize = 10;

pub async fn grant(
    app: &App,
    actor: &Actor,
    site_id: &SiteId,
    role_id: &RoleId,
    name: &str,
    until: &str,
) -> Result<()> {
    let (site, role) = roles::get(app, actor, site_id, role_id).await?;
    let until = parse_until(app, until)?;
    let user = owners::named_user(app, actor, "user", name).await?;
    let from_site = site.roles.iter().filter(|own| user.grant_of(&own.id).is_some()).count();
    let is_full = user.grants.len() >= MAX_PER_USER && from_site >= ASSURED_PER_SITE;
    if is_full && user.grant_of(&role.id).is_none() {
        return Err(Error::refused(message!(
            "This user has been granted {max_per_user} roles, {from_site} of them this site's. Take one back first.",
            max_per_user = MAX_PER_USER,
            from_site
        )));
    }
    give(app, actor.agent(), &user.id, &role, until).await
}

pub async fn revoke(
    app: &App,
    actor: &Actor,
    site_id: &SiteId,
    role_id: &RoleId,
    user_id: &UserId,
) -> Result<()> {
    let (_, role) = roles::get(app, actor, site_id, role_id).await?;
    withdraw(app, actor.agent(), &users::present_id(app, user_id).await?, &role).await
}

/// One page of the users that a role was granted to.
pub async fn holders(app: &App, role: &Role, after: &str) -> Result<Vec<User>> {
    let after = (!after.is_empty()).then(|| after.to_owned());
    Ok(app
        .store
        .page(Query {
            key: Some((GRANT, role.id.to_string())),
            after,
            limit: PAGE,
            ..Query::default()
        })
        .await?)
}

pub(in crate::service) fn parse_until(app: &App, typed: &str) -> Result<Option<Timestamp>> {
    match Timestamp::end_of_day(typed) {
        _ if typed.trim().is_empty() => Ok(None),
        Some(until) if until >= app.now() => Ok(Some(until)),
        Some(_) => Err(Error::invalid("until", message!("This date has passed."))),
        None => Err(Error::invalid("until", message!("Enter a date as YYYY-MM-DD."))),
    }
}

pub(in crate::service) async fn give(
    app: &App,
    by: Agent,
    user_id: &UserId,
    role: &Role,
    until: Option<Timestamp>,
) -> Result<()> {
    let add = |user: &mut User| users::require_unmerged(user).map(|()| user.grant(&role.id, until));
    app.store.try_update(user_id, add).await?.ok_or(Error::NotFound)?;
    let detail =
        until.map_or(role.name.clone(), |until| format!("{} until {}", role.name, until.date()));
    audit::record(app, by, Action::RoleGranted, Some(user_id), &detail).await;
    Ok(())
}

pub(in crate::service) async fn withdraw(
    app: &App,
    by: Agent,
    user_id: &UserId,
    role: &Role,
) -> Result<()> {
    let remove = |user: &mut User| {
        users::require_unmerged(user)?;
        user.grant_of(&role.id).ok_or(Error::NotFound)?;
        user.revoke(&role.id);
        Ok::<_, Error>(())
    };
    app.store.try_update(user_id, remove).await?.ok_or(Error::NotFound)?;
    audit::record(app, by, Action::RoleRevoked, Some(user_id), &role.name).await;
    Ok(())
}

pub(in crate::service) async fn erase_all(app: &App, role_id: &RoleId) -> Result<()> {
    let mut holders = app.store.scan::<User>(Some((GRANT, role_id)));
    while let Some(user) = holders.next().await? {
        app.store.update(&user.id, |user: &mut User| user.revoke(role_id)).await?;
    }
    Ok(())
}
