//! Giving a role to a named user.

use super::{owners, registry, roles};
use crate::model::admin::import::stored::RoleList;
use crate::model::base::audit::Agent;
use crate::model::id::{RoleId, SiteId, UserId};
use crate::model::message::message;
use crate::model::sites::role::Role;
use crate::model::time::Timestamp;
use crate::model::users::User;
use crate::model::users::event::{Author, Change, Quiet};
use crate::model::users::grant::{News, Term};
use crate::service::{Actor, App, Error, Result, users};
use crate::store::Query;
use crate::store::records::{GRANT, LIST_RUN};

pub const PAGE: usize = 100;

/// How many grants a user can have before sites' owners are refused. An admin never is.
const MAX_PER_USER: usize = 2000;

/// What a site can always grant to a user, so that one site cannot use up the room of the others.
const ASSURED_PER_SITE: usize = 10;

pub async fn grant(
    app: &App,
    actor: &Actor,
    site_id: &SiteId,
    role_id: &RoleId,
    name: &str,
    from: &str,
    until: &str,
) -> Result<()> {
    let (site, role) = roles::get(app, actor, site_id, role_id).await?;
    let term = parse_term(app, from, until)?;
    let user = owners::named_user(app, actor, "user", name).await?;
    let from_site = site.roles.iter().filter(|own| user.has_grant(&own.id)).count();
    let is_full = user.grants.len() >= MAX_PER_USER && from_site >= ASSURED_PER_SITE;
    if is_full && !user.has_grant(&role.id) {
        return Err(Error::refused(message!(
            "This user has been granted {max} roles, {from_site} of them this site's. Take one back first.",
            max = MAX_PER_USER,
            from_site
        )));
    }
    give(app, actor.agent(), &user.id, &role, term).await
}

pub async fn revoke(
    app: &App,
    actor: &Actor,
    site_id: &SiteId,
    role_id: &RoleId,
    user_id: &UserId,
) -> Result<()> {
    let (_, role) = roles::get(app, actor, site_id, role_id).await?;
    let user_id = users::present_id(app, user_id).await?;
    withdraw(app, actor.agent(), &user_id, &role).await
}

/// Returns one page of the users that a role was granted to.
pub async fn holders(
    app: &App,
    actor: &Actor,
    site_id: &SiteId,
    role_id: &RoleId,
    after: &str,
) -> Result<Vec<User>> {
    let site = registry::get(app, actor, site_id).await?;
    let role = site.role(role_id).ok_or(Error::NotFound)?;
    let query = Query {
        key: Some((GRANT, role.id.to_string())),
        after: (!after.is_empty()).then(|| after.to_owned()),
        limit: PAGE,
        ..Query::default()
    };
    Ok(app.store.page(query).await?)
}

/// Reads a first and a last day as they were typed. Either can be empty.
pub(in crate::service) fn parse_term(app: &App, from: &str, until: &str) -> Result<Term> {
    let until = parse_until(app, until)?;
    if from.trim().is_empty() {
        return Ok(Term { from: None, until });
    }
    let Some(from) = app.settings.time_zone.start_of_day(from) else {
        return Err(Error::invalid("from", message!("Enter a date as YYYY-MM-DD.")));
    };
    if until.is_some_and(|until| until < from) {
        return Err(Error::invalid("until", message!("The last day is before the first.")));
    }
    Ok(Term { from: Some(from), until })
}

pub(in crate::service) fn parse_until(app: &App, typed: &str) -> Result<Option<Timestamp>> {
    if typed.trim().is_empty() {
        return Ok(None);
    }
    match app.settings.time_zone.end_of_day(typed) {
        Some(until) if until >= app.now() => Ok(Some(until)),
        Some(_) => Err(Error::invalid("until", message!("This date has passed."))),
        None => Err(Error::invalid("until", message!("Enter a date as YYYY-MM-DD."))),
    }
}

/// Gives the role for this term, and tells the user by mail if that changes anything for them.
pub(in crate::service) async fn give(
    app: &App,
    by: Agent,
    user_id: &UserId,
    role: &Role,
    term: Term,
) -> Result<()> {
    let add = |user: &mut User| {
        users::require_unmerged(user)?;
        let before = user.term_at(&role.id, app.now());
        user.grant(&role.id, term);
        Ok(announced(app, role, before, term))
    };
    users::change(app, user_id, &Author::plain(by), add).await?.ok_or(Error::NotFound)?;
    Ok(())
}

/// Adds the term to the days that the user has in the role, and returns the changes as `announced` does.
pub(in crate::service) fn extend(
    app: &App,
    user: &mut User,
    role: &Role,
    term: Term,
) -> Vec<Change> {
    let first_second = term.from.map_or(app.now(), |from| from.max(app.now()));
    let before = user.term_at(&role.id, first_second);
    user.forget_ended_terms(&role.id, app.now());
    user.grant_at_least(&role.id, term);
    let after = user.term_at(&role.id, first_second).unwrap_or(term);
    announced(app, role, before, after)
}

/// Returns the change for a grant. By itself it sends no mail, which suits a caller that tells the
/// user in a mail or on a page of its own.
pub(in crate::service) fn granted(role: &Role, term: Term) -> Change {
    Change::RoleGranted { role: role.name.clone(), from: term.from, until: term.until }
}

/// Like `granted`, and has the user told by mail, unless `term` is what they had `before`.
pub(in crate::service) fn announced(
    app: &App,
    role: &Role,
    before: Option<Term>,
    term: Term,
) -> Vec<Change> {
    let mut changes = vec![granted(role, term)];
    if let Some(news) = News::between(before, term, app.now()) {
        changes.push(Change::TermAnnounced { role_id: role.id.clone(), news, term });
    }
    changes
}

pub(in crate::service) async fn withdraw(
    app: &App,
    by: Agent,
    user_id: &UserId,
    role: &Role,
) -> Result<()> {
    let remove = |user: &mut User| {
        users::require_unmerged(user)?;
        if !user.has_grant(&role.id) {
            return Err(Error::NotFound);
        }
        user.revoke(&role.id);
        Ok(Change::RoleRevoked { role: role.name.clone() })
    };
    users::change(app, user_id, &Author::plain(by), remove).await?.ok_or(Error::NotFound)?;
    Ok(())
}

pub(in crate::service) async fn erase_all(app: &App, role_id: &RoleId) -> Result<()> {
    // Those whom the last list removed have no grant, but a note of it for an undo.
    let last_list = app.store.get::<RoleList>(role_id).await?;
    let marked = last_list.as_ref().map(|list| (LIST_RUN, list.run.as_str()));
    for key in marked.into_iter().chain([(GRANT, role_id.as_str())]) {
        let mut holders = app.store.scan::<User>(Some(key));
        while let Some(user) = holders.next().await? {
            let revoke = |user: &mut User| user.revoke(role_id);
            users::change_quietly(app, &user.id, Quiet::GrantMovedOrErased, revoke).await?;
        }
    }
    app.store.take::<RoleList>(role_id).await?;
    Ok(())
}
