//! Ending a sign-in to an app, and telling the app over its back channel.

use anyhow::anyhow;
use serde_json::json;

use crate::crypto::{secret, token};
use crate::model::base::task::Work;
use crate::model::id::{SessionId, SiteId, UserId};
use crate::model::oidc::{Authorization, Scopes};
use crate::model::time::MINUTE;
use crate::providers::callback::Failure;
use crate::service::base::{outbox, role_index};
use crate::service::{App, Result};
use crate::store::records::{OWNER, SESSION};

/// Ends its tokens. An app with a session of its own must still hear of a later logout, so a record
/// under another id, which no token names, takes its place.
pub(super) async fn revoke(app: &App, authorization: &Authorization) -> Result<()> {
    let Some(ended) = app.store.take::<Authorization>(&authorization.id).await? else {
        return Ok(());
    };
    if ended.session_id.is_some() {
        app.store
            .insert(&Authorization {
                id: app.new_id(),
                code: None,
                scopes: Scopes::default(),
                expires_at: app.now(),
                kept_until: Some(ended.stored_until()),
                ..ended
            })
            .await?;
    }
    Ok(())
}

/// Ends its tokens, and tells the app.
pub(in crate::service) async fn end_one(app: &App, authorization: &Authorization) -> Result<()> {
    let Authorization { client_id, holder, session_id, .. } = authorization;
    let listens = role_index::current(app)
        .await?
        .site(client_id)
        .is_some_and(|entry| entry.site.oidc.backchannel_logout_uri.is_some());
    if let Some(session_id) = session_id.clone().filter(|_| listens && authorization.is_collected())
    {
        let task = format!("logout-{session_id}-{client_id}");
        outbox::enqueue_once(
            app,
            task,
            Work::TellOfLogout {
                site_id: client_id.clone(),
                user_id: holder.user_id.clone(),
                session_id,
            },
        )
        .await?;
    }
    Ok(app.store.take::<Authorization>(&authorization.id).await.map(drop)?)
}

pub(in crate::service) async fn end_apps(app: &App, session_id: &SessionId) -> Result<()> {
    for authorization in app.store.find_all(SESSION, session_id).await? {
        end_one(app, &authorization).await?;
    }
    Ok(())
}

/// Those of the user's sign-ins to apps that `ends` picks.
pub(in crate::service) async fn end_where(
    app: &App,
    user_id: &UserId,
    ends: impl Fn(&Authorization) -> bool,
) -> Result<()> {
    for authorization in app.store.find_all::<Authorization>(OWNER, user_id).await? {
        if ends(&authorization) {
            end_one(app, &authorization).await?;
        }
    }
    Ok(())
}

pub(in crate::service) async fn tell(
    app: &App,
    client_id: &SiteId,
    user_id: &UserId,
    session_id: &SessionId,
) -> Result<()> {
    let role_index = role_index::current(app).await?;
    let Some(uri) = role_index
        .site(client_id)
        .and_then(|entry| entry.site.oidc.backchannel_logout_uri.as_ref())
    else {
        return Ok(());
    };
    let claims = json!({
        "iss": app.settings.home.origin(),
        "aud": client_id,
        "sub": user_id,
        "sid": session_id,
        "iat": app.now(),
        "exp": app.now() + 2 * MINUTE,
        "jti": secret::generate(),
        "events": {"http://schemas.openid.net/event/backchannel-logout": {}},
    });
    let body = format!(
        "logout_token={}",
        token::sign(&*app.keys.signing(app.now())?, token::LOGOUT, &claims)?
    );
    match app
        .providers
        .http
        .call_back(uri, &[("content-type", "application/x-www-form-urlencoded")], body)
        .await
    {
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
