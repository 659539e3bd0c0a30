//! Giving a role to a named user.

use super::{Actor, App, Error, Result, audit, clients, roles};
use crate::model::audit::Agent;
use crate::model::role::Role;
use crate::model::time::Timestamp;
use crate::model::user::User;
use crate::store::Query;
use crate::store::records::GRANT;

pub const PAGE: usize = 100;
const MAX_PER_USER: usize = 2000;

pub async fn grant(
    app: &App,
    actor: &Actor,
    client_id: &str,
    role_id: &str,
    name: &str,
    until: &str,
) -> Result<()> {
    let (_, role) = roles::get(app, actor, client_id, role_id).await?;
    let until = parse_until(app, until)?;
    let user = clients::named_user(app, actor, "user", name).await?;
    give(app, actor.agent(), &user.id, &role, until).await
}

pub async fn revoke(
    app: &App,
    actor: &Actor,
    client_id: &str,
    role_id: &str,
    user_id: &str,
) -> Result<()> {
    let (_, role) = roles::get(app, actor, client_id, role_id).await?;
    withdraw(app, actor.agent(), user_id, &role).await
}

/// One page of the users that a role was granted to.
pub async fn holders(app: &App, role: &Role, after: &str) -> Result<Vec<User>> {
    let after = (!after.is_empty()).then(|| after.to_owned());
    Ok(app
        .store
        .page(Query { key: Some((GRANT, role.id.clone())), after, limit: PAGE, ..Query::default() })
        .await?)
}

pub(super) fn parse_until(app: &App, typed: &str) -> Result<Option<Timestamp>> {
    match Timestamp::end_of_day(typed) {
        _ if typed.trim().is_empty() => Ok(None),
        Some(until) if until >= app.now() => Ok(Some(until)),
        Some(_) => Err(Error::invalid("until", "This date has passed.")),
        None => Err(Error::invalid("until", "Enter a date as YYYY-MM-DD.")),
    }
}

pub(super) async fn give(
    app: &App,
    by: Agent,
    user_id: &str,
    role: &Role,
    until: Option<Timestamp>,
) -> Result<()> {
    let add = |user: &mut User| {
        user.grant(&role.id, until);
        if user.grants.len() > MAX_PER_USER {
            return Err(Error::refused(format!(
                "A user can be granted at most {MAX_PER_USER} roles."
            )));
        }
        Ok(())
    };
    app.store.try_update(user_id, add).await?.ok_or(Error::NotFound)?;
    let detail =
        until.map_or(role.name.clone(), |until| format!("{} until {}", role.name, until.date()));
    audit::record(app, by, "role.granted", Some(user_id), &detail).await;
    Ok(())
}

pub(super) async fn withdraw(app: &App, by: Agent, user_id: &str, role: &Role) -> Result<()> {
    let remove = |user: &mut User| {
        user.grant_of(&role.id).ok_or(Error::NotFound)?;
        user.revoke(&role.id);
        Ok::<_, Error>(())
    };
    app.store.try_update(user_id, remove).await?.ok_or(Error::NotFound)?;
    audit::record(app, by, "role.revoked", Some(user_id), &role.name).await;
    Ok(())
}

pub(super) async fn erase_all(app: &App, role_id: &str) -> Result<()> {
    let mut holders = app.store.scan::<User>(Some((GRANT, role_id)));
    while let Some(user) = holders.next().await? {
        app.store.update(&user.id, |user: &mut User| user.revoke(role_id)).await?;
    }
    Ok(())
}
