//! Someone must be left to administer.

use std::time::Duration;

use crate::model::base::role_index::RoleIndex;
use crate::model::message::message;
use crate::model::sites::role::Power;
use crate::model::users::User;
use crate::service::base::admin::Asker;
use crate::service::base::role_index;
use crate::service::{App, Error, Result};
use crate::store::records::{GRANT, Lock};
use crate::store::{Query, Union};

const TURN: Duration = Duration::from_secs(30);

/// How far the club can count on a user as its admin.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Standing {
    /// No admin, or one who has never signed in or no longer can.
    None,
    /// Only by a grant, or a provider's word, that will end.
    ForATerm,
    Lasting,
}

fn is_admin(app: &App, role_index: &RoleIndex, user: &User) -> bool {
    role_index.power(user, app.now()) == Power::Admin
}

fn standing(app: &App, role_index: &RoleIndex, user: &User) -> Standing {
    if user.invited || !app.settings.has_way_in(user) || !is_admin(app, role_index, user) {
        return Standing::None;
    }
    let mut later = user.clone();
    later.grants.retain(|grant| grant.until.is_none());
    later.outside_accounts.retain(|account| !role_index.vouching.must_end(account));
    if is_admin(app, role_index, &later) { Standing::Lasting } else { Standing::ForATerm }
}

fn granted<'a>(app: &'a App, role_index: &RoleIndex) -> Union<'a, User> {
    let roles = role_index.club_roles().filter(|role| role.power == Power::Admin);
    let queries =
        roles.map(|role| Query { key: Some((GRANT, role.id.to_string())), ..Query::default() });
    app.store.walk_any(queries.collect())
}

/// Everyone who could be an admin by a filter or a provider, which means reading every user.
fn ungranted<'a>(app: &'a App, role_index: &RoleIndex) -> Union<'a, User> {
    let mut roles = role_index.club_roles().filter(|role| role.power == Power::Admin);
    let everyone = roles.any(|role| !role.is_granted_only()).then(Query::default);
    app.store.walk_any(everyone.into_iter().collect())
}

/// Whether an enabled user has been granted a role that administers.
pub async fn is_granted(app: &App) -> Result<bool> {
    let role_index = role_index::current(app).await?;
    let mut users = granted(app, &role_index);
    while let Some(user) = users.next().await? {
        if is_admin(app, &role_index, &user) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Every admin who can sign in.
pub async fn all(app: &App) -> Result<Vec<User>> {
    let role_index = role_index::current(app).await?;
    let mut admins: Vec<User> = Vec::new();
    for mut users in [granted(app, &role_index), ungranted(app, &role_index)] {
        while let Some(user) = users.next().await? {
            if standing(app, &role_index, &user) > Standing::None
                && admins.iter().all(|known| known.id != user.id)
            {
                admins.push(user);
            }
        }
    }
    Ok(admins)
}

/// The best standing of anyone but `except`.
async fn best(app: &App, role_index: &RoleIndex, except: &str) -> Result<Standing> {
    let mut best = Standing::None;
    for mut users in [granted(app, role_index), ungranted(app, role_index)] {
        while best < Standing::Lasting
            && let Some(user) = users.next().await?
        {
            let own = standing(app, role_index, &user);
            if user.id != except && own > best {
                best = own;
            }
        }
    }
    Ok(best)
}

fn refusal(left: Standing) -> Error {
    Error::refused(match left {
        Standing::None => {
            "This would remove the last administrator who can sign in. Make someone else one first, and have them sign in."
        }
        _ => {
            "This would remove the last administrator whose role has no end date, so one day there would be none. Make someone else one, with no date, first."
        }
    })
}

fn ask_first() -> Error {
    Error::Unsure {
        question: message!("Give up your admin role?"),
        consequence: message!(
            "After this change you are no longer an administrator. Only another administrator can make you one again."
        ),
    }
}

/// Carries out `act`, whose effect on the user is `effect`, unless that removes the last admin.
pub async fn keeping_one<T>(
    app: &App,
    asker: Asker<'_>,
    user: &User,
    effect: impl Fn(&mut User),
    act: impl Future<Output = Result<T>>,
) -> Result<T> {
    if !is_admin(app, &*role_index::current(app).await?, user) {
        return act.await;
    }
    let guarded = async {
        // Read again, or two changes to one admin could each count on what the other takes away.
        let before: User = app.store.get(&user.id).await?.ok_or(Error::NotFound)?;
        let mut after = before.clone();
        effect(&mut after);
        let role_index = role_index::current(app).await?;
        let had = standing(app, &role_index, &before);
        let keeps = standing(app, &role_index, &after);
        if keeps < had {
            let others = best(app, &role_index, &user.id).await?;
            if others < had {
                return Err(refusal(if others > keeps { others } else { keeps }));
            }
        }
        if asker == Some(&user.id) && !is_admin(app, &role_index, &after) {
            return Err(ask_first());
        }
        act.await
    };
    in_turn(app, Box::pin(guarded)).await
}

/// Carries out `act`, which shuts the user out, unless nobody else could then administer. This asks
/// for less than `keeping_one`: any admin will do, even for a term.
pub async fn unless_last<T>(
    app: &App,
    user: &User,
    act: impl Future<Output = Result<T>>,
) -> Result<Option<T>> {
    let guarded = async {
        let role_index = role_index::current(app).await?;
        let is_last = standing(app, &role_index, user) > Standing::None
            && best(app, &role_index, &user.id).await? == Standing::None;
        if is_last { Ok(None) } else { act.await.map(Some) }
    };
    in_turn(app, Box::pin(guarded)).await
}

/// For a change to the roles themselves, after which `after` is the catalog. Call it `in_turn`.
pub async fn check_roles(app: &App, asker: Asker<'_>, after: &RoleIndex) -> Result<()> {
    let left = best(app, after, "").await?;
    if left < best(app, &*role_index::current(app).await?, "").await? {
        return Err(refusal(left));
    }
    if let Some(id) = asker
        && app.store.get(id).await?.is_some_and(|user| !is_admin(app, after, &user))
    {
        return Err(ask_first());
    }
    Ok(())
}

/// One at a time on all instances, so that two admins cannot remove each other at once.
pub async fn in_turn<T>(app: &App, act: impl Future<Output = Result<T>>) -> Result<T> {
    for _ in 0..30 {
        let lock =
            Lock { id: "admins".into(), holder: app.new_id(), expires_at: Some(app.now() + TURN) };
        if app.store.ensure(&lock).await? {
            app.role_index.invalidate();
            let outcome = act.await;
            app.store.take::<Lock>(&lock.id).await?;
            return outcome;
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    Err(Error::refused(message!(
        "Another change to the administrators is under way. Try again in a minute."
    )))
}
