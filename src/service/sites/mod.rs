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

/// Where a browser that signs in may go next.
pub async fn destination(app: &App, service_url: &str) -> Result<url::Url> {
    let home = &app.settings.home;
    let service_url = if service_url.trim().is_empty() { "/account" } else { service_url };
    let message = match destination::resolve(service_url, home) {
        Destination::Shared(url) => return Ok(url),
        Destination::Outside { host }
            if role_index::current(app).await?.at_host(&host).is_some() =>
        {
            message!(
                "{host} is registered, but the sign-in cookie only reaches {domain}. A site elsewhere \
             has to sign its users in with OpenID Connect (OIDC). Tell the site's owner.",
                host,
                domain = home.base_domain(),
            )
        }
        _ => message!(
            "The site that sent you here is not registered with {club}.",
            club = app.settings.brand.name
        ),
    };
    Err(Error::Misdirected(message))
}
