use super::users::find;
use super::views::{ClientView, Owner};
use crate::model::sites::{Client, MAX_OWNERS};
use crate::service::base::admin::Admin;
use crate::service::base::paging::{Cursor, Listing, list};
use crate::service::base::{outbox, role_index};
use crate::service::sites::{owners, site_warnings};
use crate::service::{App, Error, Result};
use crate::store::Query;

async fn view(app: &App, client: Client) -> Result<ClientView> {
    let owners = owners::owners(app, &client).await?.into_iter();
    Ok(ClientView {
        warnings: site_warnings::of(app, &client).await?,
        own_groups_only: client.own_groups_only,
        owners: owners.map(|user| Owner { id: user.id, username: user.username }).collect(),
        roles: client.roles.into_iter().map(|role| role.name).collect(),
        id: client.id,
        redirect_uris: client.oidc.redirect_uris,
        trusted: client.oidc.trusted,
        host: client.host,
        description: client.description,
    })
}

pub async fn all(app: &App, admin: &Admin, cursor: &Cursor) -> Result<Listing<ClientView>> {
    admin.require("clients:read")?;
    let page = list(app, Query::default(), cursor, |client: Client| {
        (client.id != Client::UNIVERSAL).then_some(client)
    })
    .await?;
    let mut items = Vec::new();
    for client in page.items {
        items.push(view(app, client).await?);
    }
    Ok(Listing { items, next: page.next })
}

/// By id or host.
async fn change(app: &App, name: &str, change: impl FnMut(&mut Client)) -> Result<Client> {
    let unknown = || Error::Unknown(format!("No site has the id or host “{name}”."));
    let catalog = role_index::current(app).await?;
    let entry =
        catalog.client(name).map(|entry| &**entry).or(catalog.at_host(name)).ok_or_else(unknown)?;
    let client = app.store.update(&entry.client.id, change).await?.ok_or_else(unknown)?;
    app.catalog.invalidate();
    Ok(client)
}

/// The named users become its only owners.
pub async fn transfer(
    app: &App,
    admin: &Admin,
    client: &str,
    names: &[String],
) -> Result<ClientView> {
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
    let set = |client: &mut Client| {
        former = std::mem::replace(
            &mut client.owners,
            owners.iter().map(|user| user.id.clone()).collect(),
        )
    };
    let client = change(app, client, set).await?;
    for id in former.iter().filter(|id| !client.is_owner(id)) {
        admin.did(app, "client.owner_removed", Some(id), &client.host).await;
    }
    for user in owners.iter().filter(|user| !former.contains(&user.id)) {
        admin.did(app, "client.owner_added", Some(&user.id), &client.host).await;
        let body = format!(
            "An administrator made you an owner of {}. Its former owners may know its secret, so consider rotating it.",
            client.host
        );
        outbox::notify(app, user, "You now own a site", body).await?;
    }
    view(app, client).await
}

pub async fn set_trusted(
    app: &App,
    admin: &Admin,
    client: &str,
    trusted: bool,
) -> Result<ClientView> {
    admin.require("clients:write")?;
    let client = change(app, client, |client| client.oidc.trusted = trusted).await?;
    admin
        .did(app, if trusted { "client.trusted" } else { "client.distrusted" }, None, &client.host)
        .await;
    view(app, client).await
}
