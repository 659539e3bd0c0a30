//! The sites that members register, with their owners, secrets, roles and grants.
//!
//! Start with `registry`: it registers a site, and its `modify` guards the owners' changes to one.
//! `roles` keeps a site's own roles, and `role_register` the ids of the club's.

pub mod back_end;
pub mod filter_trial;
pub mod free_name;
pub mod grants;
pub mod last_sign_in;
pub mod oidc_settings;
pub mod owners;
pub mod packages;
pub mod registry;
pub mod role_register;
pub mod roles;
pub mod secrets;
pub mod site_warnings;
pub mod tile;

use crate::model::message::message;
use crate::model::sites::destination::{self, Destination};
use crate::service::base::role_index;
use crate::service::{App, Error, Result};

/// Returns the address that a browser may go to after signing in, or says why it may not.
pub async fn destination(app: &App, service_url: &str) -> Result<url::Url> {
    let home = &app.settings.home;
    let service_url = if service_url.trim().is_empty() { "/" } else { service_url };
    match destination::resolve(service_url, home) {
        Destination::Shared(url) => Ok(url),
        Destination::Invalid => Err(not_registered(app)),
        Destination::Outside { host } => {
            let role_index = role_index::current(app).await?;
            if role_index.at_host(&host).is_none() {
                return Err(not_registered(app));
            }
            Err(Error::Misdirected(message!(
                "{host} is registered, but the sign-in cookie only reaches {domain}. A site elsewhere \
                 has to sign its users in with OpenID Connect (OIDC). Tell the site's owner.",
                host,
                domain = home.base_domain(),
            )))
        }
    }
}

/// Returns what the owners call the site that a sign-in leads to, if they have named it.
///
/// Every step of a sign-in shows this, so it reads only the role index that is already in memory.
pub fn name_at(app: &App, destination: &url::Url) -> Option<String> {
    let role_index = app.role_index.last_loaded()?;
    let parameter = |name: &str| {
        let (_, value) = destination.query_pairs().find(|(own, _)| own == name)?;
        Some(value)
    };

    let site = if destination.origin() == app.settings.home.public_url.origin() {
        // Anyone can write a link with one site's id and another's address.
        let site = &role_index.site(&parameter("client_id")?.as_ref().into())?.site;
        site.oidc.has_redirect_uri(&parameter("redirect_uri")?).then_some(site)?
    } else {
        &role_index.at_host(destination.host_str()?)?.site
    };
    Some(site.name.clone()).filter(|name| !name.is_empty())
}

/// Brings the names that `name_at` knows up to date. If that fails, a page shows the host alone.
pub async fn refresh_names(app: &App) {
    if let Err(error) = role_index::current(app).await {
        tracing::warn!(%error, "the sites' names could not be read");
    }
}

fn not_registered(app: &App) -> Error {
    Error::Misdirected(message!(
        "The site that sent you here is not registered with {club}.",
        club = app.settings.brand.name
    ))
}
