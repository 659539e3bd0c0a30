//! Becoming and ceasing to be an owner of a site. Anyone can be made one unasked, so owning must
//! bind nobody who did not choose it.

use super::registry;
use crate::mail::wording;
use crate::model::base::audit_action::Action;
use crate::model::id::{SiteId, UserId};
use crate::model::message::{Message, message};
use crate::model::sites::{MAX_OWNERS, Site};
use crate::model::time::HOUR;
use crate::model::users::User;
use crate::service::base::throttle::Limit;
use crate::service::base::{audit, outbox, role_index};
use crate::service::{Actor, App, Error, Result, users};

pub async fn owners(app: &App, site: &Site) -> Result<Vec<User>> {
    let mut owners = Vec::new();
    for id in &site.owners {
        if let Some(owner) = app.store.get(id).await? {
            owners.push(owner);
        }
    }
    Ok(owners)
}

/// Says who runs the site, for a consent page. Anyone can be made an owner unasked, so it also
/// names who set the site up.
pub async fn run_by(app: &App, site: &Site) -> Result<Message> {
    let names: Vec<String> = owners(app, site).await?.iter().map(name_and_username).collect();
    let owners = names.join(", ");
    let Some(maker_id) = &site.set_up_by else {
        if owners.is_empty() {
            return Ok(message!("Nobody at present"));
        }
        return Ok(message!("{owners}", owners));
    };
    let maker = users::by_any_id(app, maker_id).await?;
    Ok(match maker.as_ref().map(name_and_username) {
        None if owners.is_empty() => message!("Nobody at present; set up by a deleted user"),
        None => message!("{owners}; set up by a deleted user", owners),
        Some(maker) if owners.is_empty() => message!("Nobody at present; set up by {maker}", maker),
        Some(maker) if maker == owners => message!("{owners}", owners),
        Some(maker) => message!("{owners}; set up by {maker}", owners, maker),
    })
}

fn name_and_username(user: &User) -> String {
    format!("{} ({})", user.name(), user.username)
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
    Err(Error::invalid(field, message!("No account has this username or address.")))
}

pub async fn add(app: &App, actor: &Actor, id: &SiteId, name: &str) -> Result<()> {
    registry::get(app, actor, id).await?;
    let user = named_user(app, actor, "owner", name).await?;
    Limit::new("owners", &actor.user.id, 30, HOUR).spend(app).await?;

    let add = |site: &mut Site| {
        if site.owners.len() >= MAX_OWNERS {
            let problem = message!("A site has at most {max} owners.", max = MAX_OWNERS);
            return Err(Error::invalid("owner", problem));
        }
        if !site.is_owner(&user.id) {
            site.owners.push(user.id.clone());
        }
        Ok(())
    };
    let site = registry::modify(app, actor, id, add).await?;
    audit::record(app, actor.agent(), Action::SiteOwnerAdded, Some(&user.id), &site.host).await;

    let url = app.settings.home.url(&format!("/client/{id}"));
    let letter = wording::made_owner(&user, &actor.user, &site.host, url);
    outbox::send_to_all(app, &user, &letter).await
}

/// Removes an owner. Owners may remove themselves even without the site's second step.
pub async fn remove(app: &App, actor: &Actor, id: &SiteId, user_id: &UserId) -> Result<()> {
    let user_id = users::present_id(app, user_id).await?;
    let remove = |site: &mut Site| {
        let is_leaving = user_id == actor.user.id && site.is_owner(&user_id);
        if !is_leaving {
            registry::require_keeper(actor, site)?;
        } else if must_stay(actor, site) {
            return Err(Error::refused(message!("A site needs at least one owner.")));
        }
        if !site.is_owner(&user_id) {
            return Err(Error::NotFound);
        }
        site.owners.retain(|owner| *owner != user_id);
        Ok(())
    };
    let site = app.store.try_update(id, remove).await?.ok_or(Error::NotFound)?;
    app.role_index.invalidate();
    audit::record(app, actor.agent(), Action::SiteOwnerRemoved, Some(&user_id), &site.host).await;
    Ok(())
}

/// An imported site does not say who set it up, and counts as its owners' own.
fn was_set_up_by(actor: &Actor, site: &Site) -> bool {
    match &site.set_up_by {
        Some(id) => actor.user.has_id(id),
        None => site.is_owner(&actor.user.id),
    }
}

/// Whether the actor cannot leave. The only owner must delete the site or hand it on, unless its
/// second step keeps them from doing either.
pub fn must_stay(actor: &Actor, site: &Site) -> bool {
    site.owners.len() == 1 && registry::require_keeper(actor, site).is_ok()
}

/// Whether the site keeps the actor from deleting their account. Sites that others pushed on them
/// do not, however many there are.
pub(in crate::service) fn blocks_deletion(actor: &Actor, site: &Site) -> bool {
    must_stay(actor, site) && was_set_up_by(actor, site)
}

/// Returns how many sites count towards the member's limit: those that they set up and did not hand
/// on.
pub(in crate::service) async fn sites_counted(app: &App, actor: &Actor) -> Result<usize> {
    let role_index = role_index::current(app).await?;
    let all_sites = role_index.sites().map(|indexed| &indexed.site);
    let abandoned = all_sites.filter(|site| site.owners.is_empty());
    let owned = registry::owned(app, actor).await?;
    Ok(owned.iter().chain(abandoned).filter(|site| was_set_up_by(actor, site)).count())
}
