//! Refuses a change that would leave the club without an admin who can sign in.

use std::time::Duration;

use crate::model::base::role_index::RoleIndex;
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::sites::role::{Power, Role};
use crate::model::users::User;
use crate::service::base::admin::Asker;
use crate::service::base::role_index;
use crate::service::{App, Error, Result};
use crate::store::records::{GRANT, Lock};
use crate::store::{Query, Union};

/// How long the lock of `in_turn` lasts if its holder dies.
const LOCK_LIFETIME: Duration = Duration::from_secs(30);

const LOCK_ATTEMPTS: u32 = 30;

const LOCK_RETRY_AFTER: Duration = Duration::from_millis(100);

/// How far the club can count on a user as its admin. The worst standing comes first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Standing {
    /// The user is no admin, has never signed in, or no longer can.
    None,
    /// The user is an admin only by a grant, or a provider's word, that will end.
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

    // See whether the user is still an admin once everything that will end has ended.
    let mut later = user.clone();
    later.grants.retain(|grant| grant.until.is_none());
    later.outside_accounts.retain(|account| !role_index.vouching.must_end(account));
    if is_admin(app, role_index, &later) { Standing::Lasting } else { Standing::ForATerm }
}

fn admin_roles(role_index: &RoleIndex) -> impl Iterator<Item = &Role> {
    role_index.club_roles().filter(|role| role.power == Power::Admin)
}

/// Walks the users who have a grant of a role that administers.
fn granted<'a>(app: &'a App, role_index: &RoleIndex) -> Union<'a, User> {
    let holders =
        |role: &Role| Query { key: Some((GRANT, role.id.to_string())), ..Query::default() };
    let queries = admin_roles(role_index).map(holders).collect();
    app.store.walk_any(queries)
}

/// Walks the users who could be admins by a filter or a provider. That is every user, or nobody if
/// the roles that administer can only be granted.
fn ungranted<'a>(app: &'a App, role_index: &RoleIndex) -> Union<'a, User> {
    let needs_grant = admin_roles(role_index).all(|role| role.is_granted_only());
    let queries = if needs_grant { Vec::new() } else { vec![Query::default()] };
    app.store.walk_any(queries)
}

/// Returns whether an enabled user has been granted a role that administers.
pub(in crate::service) async fn is_granted(app: &App) -> Result<bool> {
    let role_index = role_index::current(app).await?;
    let mut users = granted(app, &role_index);
    while let Some(user) = users.next().await? {
        if is_admin(app, &role_index, &user) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Returns every admin who can sign in.
pub(in crate::service) async fn all(app: &App) -> Result<Vec<User>> {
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

/// Returns the best standing that any user has, leaving out the user `except`.
async fn best_standing(
    app: &App,
    role_index: &RoleIndex,
    except: Option<&UserId>,
) -> Result<Standing> {
    let mut best = Standing::None;
    for mut users in [granted(app, role_index), ungranted(app, role_index)] {
        while best < Standing::Lasting
            && let Some(user) = users.next().await?
        {
            let own = standing(app, role_index, &user);
            if Some(&user.id) != except && own > best {
                best = own;
            }
        }
    }
    Ok(best)
}

/// `left` is the best standing that anyone would have after the change.
fn refusal(left: Standing) -> Error {
    if left == Standing::None {
        return Error::refused(message!(
            "This would remove the last administrator who can sign in. Make someone else one first, and have them sign in."
        ));
    }
    Error::refused(message!(
        "This would remove the last administrator whose role has no end date, so one day there would be none. Make someone else one, with no date, first."
    ))
}

fn ask_first() -> Error {
    Error::Unsure {
        question: message!("Give up your admin role?"),
        consequence: message!(
            "After this change you are no longer an administrator. Only another administrator can make you one again."
        ),
    }
}

/// Carries out `act`, unless that would remove the last admin. `effect` does to a copy of the user
/// what `act` will do to the stored one.
pub(in crate::service) async fn keeping_one<T>(
    app: &App,
    asker: Asker<'_>,
    user: &User,
    effect: impl Fn(&mut User),
    act: impl Future<Output = Result<T>>,
) -> Result<T> {
    let role_index = role_index::current(app).await?;
    if !is_admin(app, &role_index, user) {
        return act.await;
    }

    let guarded = async {
        // Read again, or two changes to one admin could each count on what the other takes away.
        let before: User = app.store.get(&user.id).await?.ok_or(Error::NotFound)?;
        let mut after = before.clone();
        effect(&mut after);

        check_user(app, asker, &before, &after).await?;
        act.await
    };
    in_turn(app, Box::pin(guarded)).await
}

/// Refuses a change to a user that lowers their standing while nobody else has one as good. Asks
/// first if they are giving up their own admin role.
async fn check_user(app: &App, asker: Asker<'_>, before: &User, after: &User) -> Result<()> {
    let role_index = role_index::current(app).await?;
    let had = standing(app, &role_index, before);
    let keeps = standing(app, &role_index, after);
    if keeps < had {
        let others = best_standing(app, &role_index, Some(&before.id)).await?;
        if others < had {
            let left = if others > keeps { others } else { keeps };
            return Err(refusal(left));
        }
    }

    if asker == Some(&before.id) && !is_admin(app, &role_index, after) {
        return Err(ask_first());
    }
    Ok(())
}

/// Carries out `act`, which shuts the user out. Returns `None` instead if nobody else could then
/// administer. This asks for less than `keeping_one`: any admin will do, even for a term.
pub(in crate::service) async fn unless_last<T>(
    app: &App,
    user: &User,
    act: impl Future<Output = Result<T>>,
) -> Result<Option<T>> {
    let guarded = async {
        let role_index = role_index::current(app).await?;
        let is_last = standing(app, &role_index, user) > Standing::None
            && best_standing(app, &role_index, Some(&user.id)).await? == Standing::None;
        if is_last {
            return Ok(None);
        }
        Ok(Some(act.await?))
    };
    in_turn(app, Box::pin(guarded)).await
}

/// Refuses a change to the roles themselves that would remove the last admin. `after` is the role
/// index as the change would leave it. Call this inside `in_turn`.
pub(in crate::service) async fn check_roles(
    app: &App,
    asker: Asker<'_>,
    after: &RoleIndex,
) -> Result<()> {
    let left = best_standing(app, after, None).await?;
    let before = role_index::current(app).await?;
    let had = best_standing(app, &before, None).await?;
    if left < had {
        return Err(refusal(left));
    }

    if let Some(asker_id) = asker
        && let Some(user) = app.store.get::<User>(asker_id).await?
        && !is_admin(app, after, &user)
    {
        return Err(ask_first());
    }
    Ok(())
}

/// Carries out `act` under a lock that all instances share, so that two admins cannot remove each
/// other at once.
pub(in crate::service) async fn in_turn<T>(
    app: &App,
    act: impl Future<Output = Result<T>>,
) -> Result<T> {
    for _ in 0..LOCK_ATTEMPTS {
        let lock = Lock {
            id: "admins".into(),
            holder: app.new_id(),
            expires_at: Some(app.now() + LOCK_LIFETIME),
        };
        if app.store.ensure(&lock).await? {
            // Whoever had the lock before may have changed the roles within the last second.
            app.role_index.invalidate();
            let outcome = act.await;
            app.store.take::<Lock>(&lock.id).await?;
            return outcome;
        }
        tokio::time::sleep(LOCK_RETRY_AFTER).await;
    }
    Err(Error::refused(message!(
        "Another change to the administrators is under way. Try again in a minute."
    )))
}
