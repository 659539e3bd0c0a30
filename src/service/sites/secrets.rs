//! A site's secret and its key for signed links, and the `.env` file that hands them over.

use super::registry;
use crate::crypto::secret;
use crate::model::base::audit_action::Action;
use crate::model::id::SiteId;
use crate::model::sites::Site;
use crate::service::base::{audit, role_index};
use crate::service::{Actor, App, Result};

/// What a site must keep to itself. Each is shown when it is made, and never again.
#[derive(Default)]
pub struct Secrets {
    pub client_secret: Option<String>,
    pub hmac_key: Option<String>,
}

pub async fn rotate_secret(app: &App, actor: &Actor, id: &SiteId) -> Result<(Site, String)> {
    let secret = secret::generate();
    let rotate = |site: &mut Site| {
        site.secret_hash = secret::hash(&secret);
        site.set_up_by = Some(actor.user.id.clone());
        Ok(())
    };
    let site = registry::modify(app, actor, id, rotate).await?;
    audit::own(app, actor, Action::SiteSecretRotated, &site.host).await;
    Ok((site, secret))
}

/// Returns the settings file for the site. A secret that is not given is left for its owner to fill
/// in.
pub async fn env_file(app: &App, site: &Site, secrets: &Secrets) -> Result<String> {
    let home = &app.settings.home;
    let role_index = role_index::current(app).await?;
    let club_roles: Vec<&str> = role_index.club_roles().map(|role| role.name.as_str()).collect();
    let site_roles: Vec<&str> = site.roles.iter().map(|role| role.name.as_str()).collect();
    let signing_key = app.keys.signing(app.now())?;
    let pem_on_one_line = signing_key.public_pem.trim_end().replace('\n', "\\n");

    let lines = [
        ("URL", home.origin().to_owned()),
        ("LOGIN_URL", home.url("/login")),
        ("LOGOUT_URL", home.url("/logout")),
        ("REFRESH_URL", home.url("/refresh-token")),
        ("JWKS_URL", home.url("/.well-known/jwks.json")),
        ("COOKIE_DOMAIN", home.cookie_domain.clone().unwrap_or_default()),
        ("CLIENT_ID", site.id.to_string()),
        ("CLIENT_SECRET", secrets.client_secret.clone().unwrap_or_default()),
        ("HMAC_KEY", secrets.hmac_key.clone().unwrap_or_default()),
        ("UNIVERSAL_ROLES", club_roles.join(",")),
        ("CUSTOM_ROLES", site_roles.join(",")),
        ("PUBLIC_KEY", format!("\"{pem_on_one_line}\"")),
    ];
    Ok(lines.map(|(name, value)| format!("LANYARD_{name}={value}\n")).concat())
}

/// Makes a key for signed links, puts it into the site sealed, and returns it.
pub(in crate::service) fn new_key(app: &App, site: &mut Site) -> Result<String> {
    let key = hex::encode(secret::random::<64>());
    let sealed = app.keys.sealer.seal(&site.id, key.as_bytes())?;
    site.sealed_hmac_key = Some(sealed);
    Ok(key)
}

pub async fn rotate_key(app: &App, actor: &Actor, id: &SiteId) -> Result<(Site, String)> {
    let mut key = String::new();
    let rotate = |site: &mut Site| {
        key = new_key(app, site)?;
        Ok(())
    };
    let site = registry::modify(app, actor, id, rotate).await?;
    audit::own(app, actor, Action::SiteHmacKeyRotated, &site.host).await;
    Ok((site, key))
}
