//! Deletes an account, and all that is stored about its user.

use super::freeze;
use super::password::{self, Typed};
use crate::mail::wording;
use crate::model::base::one_time_secret::{OneTimeSecret, Signup};
use crate::model::base::task::Work;
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::sites::Site;
use crate::model::users::User;
use crate::model::users::event::{Author, Change, Quiet};
use crate::service::base::admin::{Admin, Asker};
use crate::service::base::{audit, delivery, outbox};
use crate::service::sites::{owners, registry};
use crate::service::users::{self, last_admin, usernames};
use crate::service::{Actor, App, Error, Result};
use crate::store::records::{CLAIMED_EMAIL, OWNER};

/// Deletes the user's own account.
pub async fn delete(app: &App, actor: &Actor, password: &str) -> Result<()> {
    password::confirm_actor(app, actor, Typed { field: "password", password }).await?;

    let owned = registry::owned(app, actor).await?;
    if let Some(site) = owned.iter().find(|site| owners::blocks_deletion(actor, site)) {
        return Err(Error::refused(message!(
            "You are the only owner of {host}. Add a co-owner or delete the site first.",
            host = site.host
        )));
    }
    // The page for this has already asked "Are you sure?".
    commit(app, actor.author(), None, &actor.user).await
}

pub(in crate::service) async fn delete_as_admin(
    app: &App,
    admin: &Admin,
    user: &User,
) -> Result<()> {
    commit(app, admin.author(), admin.asker(), user).await
}

async fn commit(app: &App, author: Author, asker: Asker<'_>, user: &User) -> Result<()> {
    let work = Work::EraseUser { user_id: user.id.clone(), author: author.clone() };
    let delete = outbox::commit(app, work, erase(app, &user.id, &author));
    last_admin::keeping_one(app, asker, user, |user| user.disabled = true, delete).await
}

/// Every step can be repeated, so after a crash this simply runs again. The user's own record goes
/// last, since it says what else there is to erase.
pub(in crate::service) async fn erase(app: &App, user_id: &UserId, author: &Author) -> Result<()> {
    let Some(user) = users::change(app, user_id, author, close).await? else { return Ok(()) };
    if user.merging.is_some() {
        return Err(Error::refused(message!(
            "The account is being merged, and will be deleted after that."
        )));
    }
    // Before the log and the outbox are cleared, since reactions write to both.
    users::react_to_all(app, user_id).await?;

    usernames::retire(app, &user, user_id).await?;
    leave_sites(app, user_id).await?;
    app.store.delete_all::<OneTimeSecret>(OWNER, user_id).await?;
    freeze::withdraw_all_links(app, &user).await?;
    delivery::forget(app, &user).await?;
    for email in &user.emails {
        app.store.delete_all::<Signup>(CLAIMED_EMAIL, email.as_str()).await?;
    }
    for id in user.all_ids() {
        // In this order, a line that is written meanwhile is cleared either here or by its writer.
        users::mark_deleted(app, id).await?;
        audit::forget(app, id).await?;
    }
    // Someone on an imported list may never have heard of the account.
    if !user.invited {
        outbox::send_to_all(app, &user, &wording::account_deleted(&user)).await?;
    }
    users::remove_record(app, user_id).await
}

fn close(user: &mut User) -> Result<Change> {
    user.disabled = true;
    if user.is_being_erased {
        return Ok(Change::Quiet(Quiet::Nothing));
    }
    user.is_being_erased = true;
    Ok(Change::Deleted)
}

async fn leave_sites(app: &App, user_id: &UserId) -> Result<()> {
    let leave = |site: &mut Site| site.owners.retain(|owner| owner != user_id);
    for site in app.store.find_all::<Site>(OWNER, user_id).await? {
        app.store.update(&site.id, leave).await?;
    }
    app.role_index.invalidate();
    Ok(())
}
