use super::{freeze, password};
use crate::mail::wording;
use crate::model::base::audit::Agent;
use crate::model::base::audit_action::Action;
use crate::model::base::one_time_secret::{OneTimeSecret, Signup};
use crate::model::base::task::Work;
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::sessions::Session;
use crate::model::sites::Site;
use crate::model::users::User;
use crate::service::base::admin::Asker;
use crate::service::base::{audit, delivery, outbox};
use crate::service::oidc::consents;
use crate::service::sites::{owners, registry};
use crate::service::users::{self, last_admin, usernames};
use crate::service::{Actor, App, Error, Result, sessions};
use crate::store::records::{CLAIMED_EMAIL, OWNER};

pub async fn delete(app: &App, actor: &Actor, password: &str) -> Result<()> {
    let user = &actor.user;
    password::confirm_actor(app, actor, ("password", password)).await?;

    let owned = registry::owned(app, actor).await?;
    if let Some(site) = owned.iter().find(|site| owners::blocks_deletion(actor, site)) {
        let message = format!(
            "You are the only owner of {}. Add a co-owner or delete the site first.",
            site.host
        );
        return Err(Error::refused(message));
    }
    // The page for this has asked already.
    remove(app, actor.agent(), None, user).await
}

pub(in crate::service) async fn remove(
    app: &App,
    by: Agent,
    asker: Asker<'_>,
    user: &User,
) -> Result<()> {
    let record_and_erase = async {
        audit::record(app, by, Action::UserDeleted, Some(&user.id), "").await;
        outbox::commit(app, Work::EraseUser { user_id: user.id.clone() }, erase(app, &user.id))
            .await
    };
    last_admin::keeping_one(app, asker, user, |user| user.disabled = true, record_and_erase).await
}

/// The user's own record goes last, since it says what else there is to erase.
pub(in crate::service) async fn erase(app: &App, user_id: &UserId) -> Result<()> {
    let Some(user) = app.store.update(user_id, |user: &mut User| user.disabled = true).await?
    else {
        return Ok(());
    };
    if user.merging.is_some() {
        return Err(Error::refused(message!(
            "The account is being merged, and will be deleted after that."
        )));
    }
    usernames::retire(app, &user, user_id).await?;
    for site in app.store.find_all::<Site>(OWNER, user_id).await? {
        app.store
            .update(&site.id, |site: &mut Site| site.owners.retain(|owner| owner != user_id))
            .await?;
    }
    app.role_index.invalidate();
    for session in app.store.find_all::<Session>(OWNER, user_id).await? {
        sessions::end(app, &session.id).await?;
    }
    app.store.delete_all::<OneTimeSecret>(OWNER, user_id).await?;
    freeze::withdraw_links(app, &user).await?;
    delivery::forget(app, &user).await?;
    consents::forget(app, user_id).await?;
    for email in &user.emails {
        app.store.delete_all::<Signup>(CLAIMED_EMAIL, email.as_str()).await?;
    }
    for id in user.all_ids() {
        audit::forget(app, id).await?;
        users::mark_deleted(app, id).await?;
    }
    // Someone on an imported list may never have heard of the account.
    if !user.invited {
        outbox::send_to_all(app, &user, &wording::account_deleted(&user)).await?;
    }
    app.store.take::<User>(user_id).await?;
    Ok(())
}
