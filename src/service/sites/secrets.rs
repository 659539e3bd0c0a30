use super::registry;
use crate::crypto::secret;
use crate::model::sites::Client;
use crate::service::base::{audit, role_index};
use crate::service::{Actor, App, Result};

/// What a site must keep to itself. Each is shown when it is made, and never again.
#[derive(Default)]
pub struct Secrets {
    pub client_secret: Option<String>,
    pub hmac_key: Option<String>,
}

pub async fn rotate_secret(app: &App, actor: &Actor, id: &str) -> Result<(Client, String)> {
    let secret = secret::generate();
    let rotate = |client: &mut Client| {
        client.secret_hash = secret::hash(&secret);
        client.set_up_by = Some(actor.user.id.clone());
        Ok(())
    };
    let client = registry::modify(app, actor, id, rotate).await?;
    audit::own(app, actor, "client.secret_rotated", &client.host).await;
    Ok((client, secret))
}

/// The settings file for the site. A secret that is not given is left to fill in.
pub async fn env_file(app: &App, client: &Client, secrets: &Secrets) -> Result<String> {
    let site = &app.settings.site;
    let catalog = role_index::current(app).await?;
    let universal: Vec<&str> = catalog.universal_roles().map(|role| role.name.as_str()).collect();
    let custom: Vec<&str> = client.roles.iter().map(|role| role.name.as_str()).collect();
    let public_key =
        format!("\"{}\"", app.keys.signing(app.now())?.public_pem.trim_end().replace('\n', "\\n"));
    let lines = [
        ("URL", site.origin().to_owned()),
        ("LOGIN_URL", site.url("/login")),
        ("LOGOUT_URL", site.url("/logout")),
        ("REFRESH_URL", site.url("/refresh-token")),
        ("JWKS_URL", site.url("/.well-known/jwks.json")),
        ("COOKIE_DOMAIN", site.cookie_domain.clone().unwrap_or_default()),
        ("CLIENT_ID", client.id.clone()),
        ("CLIENT_SECRET", secrets.client_secret.clone().unwrap_or_default()),
        ("HMAC_KEY", secrets.hmac_key.clone().unwrap_or_default()),
        ("UNIVERSAL_ROLES", universal.join(",")),
        ("CUSTOM_ROLES", custom.join(",")),
        ("PUBLIC_KEY", public_key),
    ];
    Ok(lines.map(|(name, value)| format!("LANYARD_{name}={value}\n")).concat())
}

/// Gives the key, and puts it into the client, sealed.
pub(in crate::service) fn new_key(app: &App, client: &mut Client) -> Result<String> {
    let key = hex::encode(secret::random::<64>());
    client.sealed_hmac_key = Some(app.keys.sealer.seal(&client.id, key.as_bytes())?);
    Ok(key)
}

pub async fn rotate_key(app: &App, actor: &Actor, id: &str) -> Result<(Client, String)> {
    let mut key = String::new();
    let client =
        registry::modify(app, actor, id, |client| new_key(app, client).map(|new| key = new))
            .await?;
    audit::own(app, actor, "client.hmac_key_rotated", &client.host).await;
    Ok((client, key))
}
