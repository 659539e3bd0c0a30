//! Someone must be left to administer.

use std::time::Duration;

use super::{App, Error, Result, catalog};
use crate::model::catalog::Catalog;
use crate::model::role::Power;
use crate::model::user::User;
use crate::store::records::{GRANT, Lock};

const TURN: Duration = Duration::from_secs(30);

/// Whether anyone but `except` is an enabled admin. With `thorough`, also by a filter, which means
/// reading every user.
pub async fn exists(app: &App, catalog: &Catalog, except: &str, thorough: bool) -> Result<bool> {
    let roles = || catalog.universal_roles().filter(|role| role.power == Power::Admin);
    let everyone = (thorough && roles().any(|role| !role.is_granted_only())).then_some(None);
    let keys: Vec<_> =
        roles().map(|role| Some((GRANT, role.id.as_str()))).chain(everyone).collect();
    for key in keys {
        let mut users = app.store.scan::<User>(key);
        while let Some(user) = users.next().await? {
            if user.id != except && catalog.power(&user, app.now()) == Power::Admin {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

pub async fn require(app: &App, catalog: &Catalog, except: &str) -> Result<()> {
    if exists(app, catalog, except, true).await? {
        return Ok(());
    }
    Err(Error::refused("This would remove the last administrator. Make someone else one first."))
}

/// Carries out `act`, whose effect on the user is `effect`, unless that removes the last admin.
pub async fn keeping_one<T>(
    app: &App,
    user: &User,
    effect: impl Fn(&mut User),
    act: impl Future<Output = Result<T>>,
) -> Result<T> {
    let (catalog, mut after) = (catalog::current(app).await?, user.clone());
    effect(&mut after);
    if catalog.power(user, app.now()) < Power::Admin
        || catalog.power(&after, app.now()) == Power::Admin
    {
        return act.await;
    }
    let guarded = async {
        require(app, &*catalog::current(app).await?, &user.id).await?;
        act.await
    };
    in_turn(app, guarded).await
}

/// One at a time on all instances, so that two admins cannot remove each other at once.
pub async fn in_turn<T>(app: &App, act: impl Future<Output = Result<T>>) -> Result<T> {
    for _ in 0..30 {
        let lock =
            Lock { id: "admins".into(), holder: app.new_id(), expires_at: Some(app.now() + TURN) };
        if app.store.ensure(&lock).await? {
            app.catalog.invalidate();
            let outcome = act.await;
            app.store.take::<Lock>(&lock.id).await?;
            return outcome;
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    Err(Error::refused("Another change to the administrators is under way. Try again in a minute."))
}
