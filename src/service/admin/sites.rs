use super::users::find;
use super::views::{Owner, SiteView};
use crate::model::admin::api_key::Scope;
use crate::model::base::audit_action::Action;
use crate::model::message::message;
use crate::model::sites::{MAX_OWNERS, Site};
use crate::model::switch::Switch;
use crate::service::base::admin::Admin;
use crate::service::base::paging::{Cursor, Listing, list};
use crate::service::base::{outbox, role_index};
use crate::service::sites::{owners, site_warnings};
use crate::service::{App, Error, Result};
use crate::store::Query;

async fn view(app: &App, site: Site) -> Result<SiteView> {
    let owners = owners::owners(app, &site).await?.into_iter();
    Ok(SiteView {
        warnings: site_warnings::of(app, &site).await?,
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
    let page = list(app, Query::default(), cursor, |site: Site| {
        (site.id != Site::CLUB_ROLES_ID).then_some(site)
    })
    .await?;
    let mut items = Vec::new();
    for site in page.items {
        items.push(view(app, site).await?);
    }
    Ok(Listing { items, next: page.next })
}

/// By id or host.
async fn change(app: &App, name: &str, change: impl FnMut(&mut Site)) -> Result<Site> {
    let unknown = || Error::unknown(message!("No site has the id or host “{name}”.", name));
    let role_index = role_index::current(app).await?;
    let entry = role_index
        .site(&name.into())
        .map(|entry| &**entry)
        .or(role_index.at_host(name))
        .ok_or_else(unknown)?;
    let site = app.store.update(&entry.site.id, change).await?.ok_or_else(unknown)?;
    app.role_index.invalidate();
    Ok(site)
}

/// The named users become its only owners.
pub async fn transfer(app: &App, admin: &Admin, site: &str, names: &[String]) -> Result<SiteView> {
    admin.require(Scope::SitesWrite)?;
    if !(1..=MAX_OWNERS).contains(&names.len()) {
        return Err(Error::invalid(
            "owners",
            message!("Name 1 to {max_owners} owners.", max_owners = MAX_OWNERS),
        ));
    }
    let mut owners = Vec::new();
    for name in names {
        owners.push(find(app, name).await?);
    }
    owners.sort_by(|a, b| a.id.cmp(&b.id));
    owners.dedup_by(|a, b| a.id == b.id);
    let mut former = Vec::new();
    let set = |site: &mut Site| {
        former =
            std::mem::replace(&mut site.owners, owners.iter().map(|user| user.id.clone()).collect())
    };
    let site = change(app, site, set).await?;
    for id in former.iter().filter(|id| !site.is_owner(id)) {
        admin.did(app, Action::SiteOwnerRemoved, Some(id), &site.host).await;
    }
    for user in owners.iter().filter(|user| !former.contains(&user.id)) {
        admin.did(app, Action::SiteOwnerAdded, Some(&user.id), &site.host).await;
        let body = format!(
            "An administrator made you an owner of {}. Its former owners may know its secret, so consider rotating it.",
            site.host
        );
        outbox::notify(app, user, "You now own a site", body).await?;
    }
    view(app, site).await
}

pub async fn set_trusted(
    app: &App,
    admin: &Admin,
    site: &str,
    trusted: Switch,
) -> Result<SiteView> {
    let trusted = trusted.is_on();
    admin.require(Scope::SitesWrite)?;
    let site = change(app, site, |site| site.oidc.trusted = trusted).await?;
    admin
        .did(
            app,
            if trusted { Action::SiteTrusted } else { Action::SiteDistrusted },
            None,
            &site.host,
        )
        .await;
    view(app, site).await
}
