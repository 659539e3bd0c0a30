//! Keeps a login session alive while its user is busy at a site.

use crate::model::oidc::Authorization;
use crate::model::sessions::Session;
use crate::model::users::User;
use crate::service::{App, Result, sessions, users};
use crate::store::records::OWNER;

/// Counts the use of a site as activity of the login session in the browser that opened it.
pub(in crate::service) async fn touch_for_app(
    app: &App,
    user: &User,
    authorization: &Authorization,
) {
    match in_browser_of(app, authorization).await {
        Ok(Some(session)) => sessions::touch(app, user, &session).await,
        // A site can outlast the session that opened it.
        Ok(None) => users::note_seen(app, user).await,
        Err(error) => tracing::warn!(%error, "an app's activity was not recorded"),
    }
}

/// Returns the session that opened the site or, if that has ended, the next one in the same
/// browser.
async fn in_browser_of(app: &App, authorization: &Authorization) -> Result<Option<Session>> {
    let Some(session_id) = &authorization.session_id else { return Ok(None) };
    if let Some(session) = app.store.get(session_id).await? {
        return Ok(Some(session));
    }
    let sessions: Vec<Session> = app.store.find_all(OWNER, &authorization.holder.user_id).await?;
    let browser_id = authorization.browser_id();
    Ok(sessions.into_iter().find(|session| Some(session.browser_id()) == browser_id))
}
