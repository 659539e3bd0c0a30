//! Revokes a sign-in to a site, and tells a site of a logout over its back channel.

use anyhow::anyhow;
use serde_json::json;

use crate::crypto::{secret, token};
use crate::model::id::{SessionId, SiteId, UserId};
use crate::model::oidc::{Authorization, Scopes};
use crate::model::time::MINUTE;
use crate::providers::callback::Failure;
use crate::service::base::role_index;
use crate::service::{App, Result};

/// Ends the tokens of a sign-in. A site with a session of its own must still hear of a later logout,
/// so a copy of the record stays, under a new id that no token names.
pub(super) async fn revoke(app: &App, authorization: &Authorization) -> Result<()> {
    let Some(ended) = app.store.take::<Authorization>(&authorization.id).await? else {
        return Ok(());
    };
    if ended.session_id.is_some() {
        let without_tokens = Authorization {
            id: app.new_id(),
            code: None,
            scopes: Scopes::default(),
            expires_at: app.now(),
            kept_until: Some(ended.stored_until()),
            ..ended
        };
        app.store.insert(&without_tokens).await?;
    }
    Ok(())
}

/// Posts a logout token to the site. An error means that it is worth trying again.
pub(in crate::service) async fn tell(
    app: &App,
    site_id: &SiteId,
    user_id: &UserId,
    session_id: &SessionId,
) -> Result<()> {
    let role_index = role_index::current(app).await?;
    let site = role_index.site(site_id);
    let Some(uri) = site.and_then(|known| known.site.oidc.backchannel_logout_uri.as_ref()) else {
        return Ok(());
    };
    let claims = json!({
        "iss": app.settings.home.origin(),
        "aud": site_id,
        "sub": user_id,
        "sid": session_id,
        "iat": app.now(),
        "exp": app.now() + 2 * MINUTE,
        "jti": secret::generate(),
        "events": {"http://schemas.openid.net/event/backchannel-logout": {}},
    });
    let logout_token = token::sign(&*app.keys.signing(app.now())?, token::LOGOUT, &claims)?;
    let headers = [("content-type", "application/x-www-form-urlencoded")];
    let body = format!("logout_token={logout_token}");

    match app.providers.http.call_back(uri, &headers, body).await {
        Ok(200..300) => {}
        Ok(status @ (429 | 500..)) => return Err(anyhow!("{uri} answered HTTP {status}").into()),
        // Trying again would change nothing.
        refused @ (Ok(_) | Err(Failure::Private)) => {
            tracing::warn!(uri, ?refused, "an app was not told of a logout")
        }
        Err(failure) => return Err(anyhow!("{uri}: {failure}").into()),
    }
    Ok(())
}
