//! What users do to their own account.

use serde_json::{Value, json};

use super::last_admin::{self, Asker};
use super::throttle::Limit;
use super::usernames::{self, Chooser};
use super::{
    Actor, App, Error, Result, audit, catalog, clients, freeze, outbox, owners, passwords,
    sessions, users,
};
use crate::mail::letters;
use crate::model::audit::{Agent, Event};
use crate::model::catalog::Reason;
use crate::model::client::Client;
use crate::model::problems::Problems;

use crate::model::session::Session;
use crate::model::task::Work;
use crate::model::ticket::{Signup, Ticket};
use crate::model::time::DAY;
use crate::model::user::{Profile, User};
use crate::store::records::{CLAIMED_EMAIL, OWNER};

pub struct HeldRole {
    pub name: String,
    /// The client's host; `None` for a universal role.
    pub host: Option<String>,
    pub reason: Reason,
}

pub async fn roles(app: &App, user: &User) -> Result<Vec<HeldRole>> {
    let catalog = catalog::current(app).await?;
    let held = catalog.holdings(user, app.now()).map(|held| HeldRole {
        name: held.role.name.clone(),
        host: held.client.map(|client| client.host.clone()),
        reason: held.reason,
    });
    Ok(held.collect())
}

pub async fn update_profile(app: &App, actor: &Actor, typed: Profile) -> Result<User> {
    let mut problems = Problems::default();
    let profile = typed.checked(&mut problems);
    let renamed = !profile.username.is_empty() && profile.username != actor.user.username;
    if renamed && app.settings.login.freeze_usernames {
        problems.add("username", "Only an administrator can change your username.");
    } else if renamed {
        let id = &actor.user.id;
        usernames::check(app, &profile.username, id, Chooser::User, &mut problems).await?;
    }
    let profile = problems.finish(Some(profile))?;
    if renamed {
        // Old names stay reserved, so without a limit one user could hoard them.
        Limit::new("renames", &actor.user.id, 5, DAY).spend(app).await?;
        usernames::retire(app, &actor.user, &actor.user.id).await?;
    }
    let apply = |user: &mut User| {
        usernames::require_unchanged(user, &actor.user)?;
        user.firstname.clone_from(&profile.firstname);
        user.lastname.clone_from(&profile.lastname);
        if renamed {
            user.username.clone_from(&profile.username);
            user.username_approved = false;
        }
        Ok::<_, Error>(())
    };
    let user = app.store.try_update(&actor.user.id, apply).await?.ok_or(Error::SIGNED_OUT)?;
    audit::own(app, actor, "profile.changed", &format!("{} ({})", user.name(), user.username))
        .await;
    Ok(user)
}

/// Everything that is stored about the user, except hashes of secrets.
pub async fn export(app: &App, actor: &Actor) -> Result<Value> {
    let user = &actor.user;
    let role = |held: HeldRole| json!({"name": held.name, "client": held.host, "reason": held.reason.to_string()});
    let device = |session: Session| {
        json!({
            "device": session.device,
            "address": session.address,
            "signed_in_at": session.created_at.rfc3339(),
            "last_seen_at": session.last_seen_at.rfc3339(),
        })
    };
    let client = |client: Client| json!({"id": client.id, "host": client.host, "description": client.description});
    let event = |event: Event| json!({"at": event.at.rfc3339(), "action": event.action, "detail": event.detail});
    let mut events: Vec<Event> = Vec::new();
    for id in user.all_ids() {
        events.extend(app.store.find_all(OWNER, id).await?);
    }
    Ok(json!({
        "id": user.id,
        "username": user.username,
        "firstname": user.firstname,
        "lastname": user.lastname,
        "emails": user.emails,
        "created_at": user.created_at.rfc3339(),
        "attributes": user.attributes,
        "outside_accounts": user.social_accounts,
        "former_ids": user.former_ids,
        "discord": user.discord_links,
        "authenticator_app": user.second_step.totp.is_some(),
        "passkeys": user.second_step.passkeys.iter().map(|passkey| passkey.name.as_str()).collect::<Value>(),
        "apps": super::oidc::consents::of(app, actor).await?.iter().map(|(host, consent)| json!({"host": host, "scopes": consent.scopes})).collect::<Value>(),
        "roles": roles(app, user).await?.into_iter().map(role).collect::<Value>(),
        "devices": sessions::devices(app, actor).await?.into_iter().map(device).collect::<Value>(),
        "clients": clients::owned(app, actor).await?.into_iter().map(client).collect::<Value>(),
        "activity": events.into_iter().map(event).collect::<Value>(),
    }))
}

pub async fn delete(app: &App, actor: &Actor, password: &str) -> Result<()> {
    let user = &actor.user;
    passwords::confirm_actor(app, actor, ("password", password)).await?;

    let owned = clients::owned(app, actor).await?;
    if let Some(client) = owned.iter().find(|client| owners::blocks_deletion(actor, client)) {
        let message = format!(
            "You are the only owner of {}. Add a co-owner or delete the site first.",
            client.host
        );
        return Err(Error::refused(message));
    }
    // The page for this has asked already.
    remove(app, actor.agent(), None, user).await
}

pub(super) async fn remove(app: &App, by: Agent, asker: Asker<'_>, user: &User) -> Result<()> {
    let erase = async {
        audit::record(app, by, "user.deleted", Some(&user.id), "").await;
        outbox::commit(app, Work::EraseUser { user_id: user.id.clone() }).await
    };
    last_admin::keeping_one(app, asker, user, |user| user.disabled = true, erase).await
}

/// The user's own record goes last, since it says what else there is to erase.
pub(super) async fn erase(app: &App, user_id: &str) -> Result<()> {
    let Some(user) = app.store.update(user_id, |user: &mut User| user.disabled = true).await?
    else {
        return Ok(());
    };
    if user.merging.is_some() {
        return Err(Error::refused("The account is being merged, and will be deleted after that."));
    }
    usernames::retire(app, &user, user_id).await?;
    for client in app.store.find_all::<Client>(OWNER, user_id).await? {
        app.store
            .update(&client.id, |client: &mut Client| {
                client.owners.retain(|owner| owner != user_id)
            })
            .await?;
    }
    app.catalog.invalidate();
    for session in app.store.find_all::<Session>(OWNER, user_id).await? {
        sessions::end(app, &session.id).await?;
    }
    app.store.delete_all::<Ticket>(OWNER, user_id).await?;
    freeze::withdraw_links(app, &user).await?;
    super::delivery::forget(app, &user).await?;
    super::oidc::consents::forget(app, user_id).await?;
    for email in &user.emails {
        app.store.delete_all::<Signup>(CLAIMED_EMAIL, email.as_str()).await?;
    }
    for id in user.all_ids() {
        audit::forget(app, id).await?;
        users::mark_deleted(app, id).await?;
    }
    // Someone on an imported list may never have heard of the account.
    if !user.invited {
        outbox::send_to_all(app, &user, &letters::account_deleted(&user)).await?;
    }
    app.store.take::<User>(user_id).await?;
    Ok(())
}
