//! The sites that members register, with their owners, secrets, roles and grants.
//!
//! Start with `registry`: it registers a site, and its `modify` guards the owners' changes to one.
//! `roles` keeps a site's own roles, and `role_register` the ids of the club's.

pub mod back_end;
pub mod filter_trial;
pub mod grants;
pub mod oidc_settings;
pub mod owners;
pub mod registry;
pub mod role_register;
pub mod roles;
pub mod secrets;
pub mod site_warnings;

use crate::model::message::message;
use crate::model::sites::destination::{self, Destination};
use crate::service::base::role_index;
use crate::service::{App, Error, Result};

/// Returns the address that a browser may go to after signing in, or says why it may not.
pub async fn destination(app: &App, service_url: &str) -> Result<url::Url> {
    let home = &app.settings.home;
    let service_url = if service_url.trim().is_empty() { "/account" } else { service_url };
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

fn not_registered(app: &App) -> Error {
    Error::Misdirected(message!(
        "The site that sent you here is not registered with {club}.",
        club = app.settings.brand.name
    ))
}
