//! What admins can do with any site: list it, hand it to new owners, trust it, name it and hide it.

use super::users::find;
use super::views::{Owner, SiteView};
use crate::mail::wording;
use crate::model::admin::api_key::Scope;
use crate::model::base::audit_action::Action;
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::problems::Problems;
use crate::model::sites::{MAX_OWNERS, Site};
use crate::model::switch::Switch;
use crate::service::base::admin::Admin;
use crate::service::base::api_time::Time;
use crate::service::base::paging::{Cursor, Listing, list};
use crate::service::base::{outbox, role_index};
use crate::service::sites::tile::TileDraft;
use crate::service::sites::{last_sign_in, owners, site_warnings};
use crate::service::{App, Error, Result};
use crate::store::Query;

async fn view(app: &App, site: Site) -> Result<SiteView> {
    let owners = owners::owners(app, &site).await?.into_iter();
    Ok(SiteView {
        warnings: site_warnings::of(app, &site).await?,
        last_sign_in: last_sign_in::of(app, &site).await?.map(Time),
        icon: site.icon_path(),
        start_url: site.start(&app.settings.home),
        hidden: site.hidden_by_admin,
        hidden_by_owner: site.hidden_by_owner,
        name: site.name,
        own_groups_only: site.own_groups_only,
        owners: owners.map(|user| Owner { id: user.id.into(), username: user.username }).collect(),
        roles: site.roles.into_iter().map(|role| role.name).collect(),
        id: site.id.into(),
        redirect_uris: site.oidc.redirect_uris,
        trusted: site.oidc.trusted,
        host: site.host,
        description: site.description,
    })
}

pub async fn all(app: &App, admin: &Admin, cursor: &Cursor) -> Result<Listing<SiteView>> {
    admin.require(Scope::SitesRead)?;
    let real_site = |site: Site| (site.id != Site::CLUB_ROLES_ID).then_some(site);
    let page = list(app, Query::default(), cursor, real_site).await?;

    let mut items = Vec::new();
    for site in page.items {
        items.push(view(app, site).await?);
    }
    Ok(Listing { items, next: page.next })
}

/// Changes the site that has `name` as its id or host.
async fn change(app: &App, name: &str, mut change: impl FnMut(&mut Site)) -> Result<Site> {
    let change = |site: &mut Site| {
        change(site);
        Ok(())
    };
    try_change(app, name, change).await
}

/// Like `change`. An error from the function leaves the site as it was.
async fn try_change(
    app: &App,
    name: &str,
    change: impl FnMut(&mut Site) -> Result<()>,
) -> Result<Site> {
    let unknown = || Error::unknown(message!("No site has the id or host “{name}”.", name));
    let role_index = role_index::current(app).await?;
    let by_id = role_index.site(&name.into()).map(|indexed| &indexed.site);
    let by_host = role_index.at_host(name).map(|indexed| &indexed.site);
    let found = by_id.or(by_host).ok_or_else(unknown)?;

    let site = app.store.try_update(&found.id, change).await?.ok_or_else(unknown)?;
    app.role_index.invalidate();
    Ok(site)
}

/// Makes the named users the site's only owners.
pub async fn transfer(app: &App, admin: &Admin, site: &str, names: &[String]) -> Result<SiteView> {
    admin.require(Scope::SitesWrite)?;
    if !(1..=MAX_OWNERS).contains(&names.len()) {
        let problem = message!("Name 1 to {max} owners.", max = MAX_OWNERS);
        return Err(Error::invalid("owners", problem));
    }

    let mut owners = Vec::new();
    for name in names {
        owners.push(find(app, name).await?);
    }
    owners.sort_by(|a, b| a.id.cmp(&b.id));
    owners.dedup_by(|a, b| a.id == b.id);

    let owner_ids: Vec<UserId> = owners.iter().map(|user| user.id.clone()).collect();
    let mut former = Vec::new();
    let hand_over =
        |site: &mut Site| former = std::mem::replace(&mut site.owners, owner_ids.clone());
    let site = change(app, site, hand_over).await?;

    for id in former.iter().filter(|id| !site.is_owner(id)) {
        admin.did(app, Action::SiteOwnerRemoved, Some(id), &site.host).await;
    }
    for user in owners.iter().filter(|user| !former.contains(&user.id)) {
        admin.did(app, Action::SiteOwnerAdded, Some(&user.id), &site.host).await;
        let letter = wording::made_owner_by_admin(&app.settings.home, user, &site.host);
        outbox::send_to_all(app, user, &letter).await?;
    }
    view(app, site).await
}

/// Keeps a site off everyone's home page, whatever its owners choose. It works as before.
pub async fn set_hidden(app: &App, admin: &Admin, site: &str, hidden: Switch) -> Result<SiteView> {
    admin.require(Scope::SitesWrite)?;
    let site = change(app, site, |site| site.hidden_by_admin = hidden.is_on()).await?;

    let action = match hidden {
        Switch::On => Action::SiteHidden,
        Switch::Off => Action::SiteListed,
    };
    admin.did(app, action, None, &site.host).await;
    view(app, site).await
}

pub async fn change_tile(
    app: &App,
    admin: &Admin,
    site: &str,
    draft: &TileDraft,
) -> Result<SiteView> {
    admin.require(Scope::SitesWrite)?;
    let apply = |site: &mut Site| {
        let mut problems = Problems::default();
        draft.apply(site, &app.settings.home, &mut problems);
        Ok(problems.into_result()?)
    };
    let site = try_change(app, site, apply).await?;
    admin.did(app, Action::SiteChanged, None, &site.host).await;
    view(app, site).await
}

/// A trusted site's users are spared the consent page.
pub async fn set_trusted(
    app: &App,
    admin: &Admin,
    site: &str,
    trusted: Switch,
) -> Result<SiteView> {
    admin.require(Scope::SitesWrite)?;
    let site = change(app, site, |site| site.oidc.trusted = trusted.is_on()).await?;

    let action = match trusted {
        Switch::On => Action::SiteTrusted,
        Switch::Off => Action::SiteDistrusted,
    };
    admin.did(app, action, None, &site.host).await;
    view(app, site).await
}
