use super::users::find;
use super::views::{Owner, SiteView};
use crate::model::sites::{MAX_OWNERS, Site};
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
    admin.require("clients:read")?;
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
    let unknown = || Error::Unknown(format!("No site has the id or host “{name}”."));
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
    admin.require("clients:write")?;
    if !(1..=MAX_OWNERS).contains(&names.len()) {
        return Err(Error::invalid("owners", format!("Name 1 to {MAX_OWNERS} owners.")));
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
        admin.did(app, "client.owner_removed", Some(id), &site.host).await;
    }
    for user in owners.iter().filter(|user| !former.contains(&user.id)) {
        admin.did(app, "client.owner_added", Some(&user.id), &site.host).await;
        let body = format!(
            "An administrator made you an owner of {}. Its former owners may know its secret, so consider rotating it.",
            site.host
        );
        outbox::notify(app, user, "You now own a site", body).await?;
    }
    view(app, site).await
}

pub async fn set_trusted(app: &App, admin: &Admin, site: &str, trusted: bool) -> Result<SiteView> {
    admin.require("clients:write")?;
    let site = change(app, site, |site| site.oidc.trusted = trusted).await?;
    admin
        .did(app, if trusted { "client.trusted" } else { "client.distrusted" }, None, &site.host)
        .await;
    view(app, site).await
}
