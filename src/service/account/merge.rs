//! Merging two accounts that one person has proved.

use crate::model::account::merge::{Handover, Merging};
use crate::model::base::one_time_secret::Holder;
use crate::model::id::{SessionId, UserId};
use crate::model::sessions::Session;
use crate::model::sites::Site;
use crate::model::users::User;
use crate::service::base::outbox;
use crate::service::oidc::{consents, logout};
use crate::service::users::usernames;
use crate::service::{App, Error, Result, sessions};
use crate::store::records::{EMAIL, OUTSIDE_ACCOUNT, OWNER};

/// Every step can be repeated, so after a crash this simply runs again.
pub(in crate::service) async fn carry_out(
    app: &App,
    id: &str,
    into: &Holder,
    from: &Holder,
    session_id: &SessionId,
) -> Result<()> {
    let started = app
        .store
        .get::<User>(&from.user_id)
        .await?
        .filter(|user| is_in(user, id) && user.handover().is_some());
    let leaving = match started {
        None => begin(app, id, into, from).await?,
        started => started,
    };
    if let Some(leaving) = leaving {
        hand_over(app, &leaving, &into.user_id, session_id).await?;
    }
    for holder in [from, into] {
        let unlock = |user: &mut User| {
            if is_in(user, id) && user.handover().is_none() {
                user.merging = None;
            }
        };
        app.store.update(&holder.user_id, unlock).await?;
    }
    Ok(())
}

fn is_in(user: &User, merge_id: &str) -> bool {
    user.merging.as_ref().is_some_and(|merging| merging.id == merge_id)
}

/// Locks both accounts, then closes the one that goes. `None` if either is no longer as it was proved.
async fn begin(app: &App, id: &str, into: &Holder, from: &Holder) -> Result<Option<User>> {
    for holder in [into, from] {
        let lock = |user: &mut User| {
            if user.merging.is_none() && holder.admits(user) {
                user.merging = Some(Merging { id: id.to_owned(), handover: None });
            }
        };
        if !app.store.update(&holder.user_id, lock).await?.is_some_and(|user| is_in(&user, id)) {
            return Ok(None);
        }
    }
    let close = |user: &mut User| {
        if is_in(user, id) && from.admits(user) {
            let (emails, outside_accounts) =
                (std::mem::take(&mut user.emails), std::mem::take(&mut user.outside_accounts));
            user.merging = Some(Merging {
                id: id.to_owned(),
                handover: Some(Handover { emails, outside_accounts }),
            });
            user.disabled = true;
        }
    };
    Ok(app
        .store
        .update(&from.user_id, close)
        .await?
        .filter(|user| is_in(user, id) && user.handover().is_some()))
}

async fn hand_over(app: &App, from: &User, into: &UserId, session_id: &SessionId) -> Result<()> {
    let handover = unclaimed(app, from).await?;
    let merged = app
        .store
        .update(into, |user: &mut User| user.absorb(from, &handover))
        .await?
        .ok_or(Error::NotFound)?;
    for site in app.store.find_all::<Site>(OWNER, &from.id).await? {
        let transfer = |site: &mut Site| {
            site.owners.retain(|owner| *owner != from.id && owner != into);
            site.owners.push(into.to_owned());
        };
        app.store.update(&site.id, transfer).await?;
    }
    app.role_index.invalidate();
    for session in app.store.find_all::<Session>(OWNER, &from.id).await? {
        sessions::end(app, &session.id).await?;
    }
    // The merge may bring a second step. What has not passed it must not work again once it is removed.
    for session in app.store.find_all::<Session>(OWNER, into).await? {
        if session.id != session_id && !merged.is_satisfied_by(&session.methods) {
            sessions::end(app, &session.id).await?;
        }
    }
    logout::end_where(app, into, |authorization| !merged.is_satisfied_by(&authorization.methods))
        .await?;
    consents::forget(app, &from.id).await?;
    usernames::retire(app, from, into).await?;
    let body = format!(
        "The account {} was merged into {}. All their addresses now sign in to it.",
        from.username, merged.username
    );
    outbox::notify(app, &merged, "Your accounts were merged", body).await?;
    app.store.take::<User>(&from.id).await?;
    Ok(())
}

/// What is being handed over, less anything that has found an owner already.
async fn unclaimed(app: &App, from: &User) -> Result<Handover> {
    let mut free = Handover { emails: Vec::new(), outside_accounts: Vec::new() };
    for email in from.handover().iter().flat_map(|handover| &handover.emails) {
        if app.store.find_one::<User>(EMAIL, email.as_str()).await?.is_none() {
            free.emails.push(email.clone());
        }
    }
    for account in from.handover().iter().flat_map(|handover| &handover.outside_accounts) {
        if app.store.find_one::<User>(OUTSIDE_ACCOUNT, &account.key()).await?.is_none() {
            free.outside_accounts.push(account.clone());
        }
    }
    Ok(free)
}
