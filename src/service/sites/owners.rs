//! Becoming and ceasing to be an owner of a site. Anyone can be made one unasked, so owning must
//! bind nobody who did not choose it.

use super::registry;
use crate::mail::wording;
use crate::model::sites::{Client, MAX_OWNERS};
use crate::model::time::HOUR;
use crate::model::users::User;
use crate::service::base::throttle::Limit;
use crate::service::base::{audit, outbox, role_index};
use crate::service::{Actor, App, Error, Result, users};

pub async fn owners(app: &App, client: &Client) -> Result<Vec<User>> {
    let mut owners = Vec::new();
    for id in &client.owners {
        owners.extend(app.store.get(id).await?);
    }
    Ok(owners)
}

/// For a consent page. Anyone can be made an owner unasked, so it also names who set the site up.
pub async fn run_by(app: &App, client: &Client) -> Result<String> {
    let name = |user: &User| format!("{} ({})", user.name(), user.username);
    let owners: Vec<String> = owners(app, client).await?.iter().map(name).collect();
    let listed = if owners.is_empty() { "Nobody at present".into() } else { owners.join(", ") };
    let Some(id) = &client.set_up_by else { return Ok(listed) };
    let maker = users::by_any_id(app, id).await?.as_ref().map_or("a deleted user".into(), name);
    Ok(if maker == listed { listed } else { format!("{listed}; set up by {maker}") })
}

/// Finds the user that an owner names. Misses are limited, so that this is no way to list accounts.
pub(in crate::service) async fn named_user(
    app: &App,
    actor: &Actor,
    field: &str,
    name: &str,
) -> Result<User> {
    let misses = Limit::new("lookups", &actor.user.id, 30, HOUR);
    misses.check(app).await?;
    if let Some(user) = users::find(app, name).await? {
        return Ok(user);
    }
    misses.spend(app).await?;
    Err(Error::invalid(field, "No account has this username or address."))
}

pub async fn add(app: &App, actor: &Actor, id: &str, name: &str) -> Result<()> {
    registry::get(app, actor, id).await?;
    let user = named_user(app, actor, "owner", name).await?;
    Limit::new("owners", &actor.user.id, 30, HOUR).spend(app).await?;
    let add = |client: &mut Client| {
        if client.owners.len() >= MAX_OWNERS {
            return Err(Error::invalid(
                "owner",
                format!("A site has at most {MAX_OWNERS} owners."),
            ));
        }
        if !client.is_owner(&user.id) {
            client.owners.push(user.id.clone());
        }
        Ok(())
    };
    let client = registry::modify(app, actor, id, add).await?;
    audit::record(app, actor.agent(), "client.owner_added", Some(&user.id), &client.host).await;
    let url = app.settings.site.url(&format!("/client/{id}"));
    outbox::send_to_all(app, &user, &wording::made_owner(&user, &actor.user, &client.host, url))
        .await
}

pub async fn remove(app: &App, actor: &Actor, id: &str, user_id: &str) -> Result<()> {
    let user_id = users::present_id(app, user_id).await?;
    let remove = |client: &mut Client| {
        let is_leaving = user_id == actor.user.id && client.is_owner(&user_id);
        if !is_leaving {
            registry::require_keeper(actor, client)?;
        } else if must_stay(actor, client) {
            return Err(Error::refused("A site needs at least one owner."));
        }
        if !client.is_owner(&user_id) {
            return Err(Error::NotFound);
        }
        client.owners.retain(|owner| *owner != user_id);
        Ok(())
    };
    let client = app.store.try_update(id, remove).await?.ok_or(Error::NotFound)?;
    app.catalog.invalidate();
    audit::record(app, actor.agent(), "client.owner_removed", Some(&user_id), &client.host).await;
    Ok(())
}

/// An imported site does not say who set it up, and counts as its owners' own.
fn was_set_up_by(actor: &Actor, client: &Client) -> bool {
    match &client.set_up_by {
        Some(id) => actor.user.has_id(id),
        None => client.is_owner(&actor.user.id),
    }
}

/// The only owner deletes the site or hands it on, unless its second step keeps them from either.
pub fn must_stay(actor: &Actor, client: &Client) -> bool {
    client.owners.len() == 1 && registry::require_keeper(actor, client).is_ok()
}

/// Sites that others pushed on the user do not, however many there are.
pub(in crate::service) fn blocks_deletion(actor: &Actor, client: &Client) -> bool {
    must_stay(actor, client) && was_set_up_by(actor, client)
}

/// How many sites count towards the member's limit: those that they set up and did not hand on.
pub(in crate::service) async fn sites_counted(app: &App, actor: &Actor) -> Result<usize> {
    let catalog = role_index::current(app).await?;
    let abandoned =
        catalog.clients().map(|entry| &entry.client).filter(|client| client.owners.is_empty());
    let owned = registry::owned(app, actor).await?;
    Ok(owned.iter().chain(abandoned).filter(|client| was_set_up_by(actor, client)).count())
}
