//! Finds the apps that a browser has opened, after the login sessions that opened them are gone.
//!
//! The browser keeps a cookie `{browser id}.{signature}`. It can end those apps, and opens nothing.

use std::time::Duration;

use crate::crypto::secret;
use crate::model::id::SessionId;
use crate::model::oidc::Authorization;
use crate::model::sessions::Session;
use crate::model::users::User;
use crate::service::oidc::logout;
use crate::service::{App, Result, Source};
use crate::store::records::BROWSER;

/// How long after a sign-in to an app a logout still reaches it. No token lasts longer.
pub fn memory(app: &App) -> Duration {
    let times = &app.settings.sessions;
    times.remember_lifetime.max(times.lifetime)
}

/// It follows from the session, so tabs that open apps at the same moment all get the same cookie.
pub fn cookie(app: &App, session: &Session) -> String {
    signed(app, session.browser_id())
}

/// Apps know the ids of sessions, so a bare id would prove nothing.
fn signed(app: &App, browser_id: &SessionId) -> String {
    format!("{browser_id}.{}", app.keys.sealer.derive("browser", browser_id))
}

/// Returns the browser ids that the request's cookies prove.
pub(in crate::service) fn ids(app: &App, source: &Source) -> Vec<SessionId> {
    let proved_id = |cookie: &String| {
        let id = SessionId::from(cookie.split_once('.')?.0);
        secret::matches(cookie, &secret::hash(&signed(app, &id))).then_some(id)
    };
    source.browser_cookies.iter().filter_map(proved_id).collect()
}

/// Ends those of the browser's sign-ins to apps that `ends` picks.
pub(in crate::service) async fn end_apps(
    app: &App,
    browser_id: &SessionId,
    ends: impl Fn(&Authorization) -> bool,
) -> Result<()> {
    for authorization in app.store.find_all(BROWSER, browser_id).await? {
        if ends(&authorization) {
            logout::end_one(app, &authorization).await?;
        }
    }
    Ok(())
}

/// For a user who is signing in: ends the apps that anyone else left in this browser. Returns its
/// id only if apps of their own remain, so that an earlier user's cookie has no hold on them.
pub(in crate::service) async fn take_over(
    app: &App,
    user: &User,
    source: &Source,
) -> Result<Option<SessionId>> {
    let mut own_id = None;
    for browser_id in ids(app, source) {
        for authorization in app.store.find_all::<Authorization>(BROWSER, &browser_id).await? {
            if authorization.holder.admits(user) {
                own_id = Some(browser_id.clone());
            } else {
                logout::end_one(app, &authorization).await?;
            }
        }
    }
    Ok(own_id)
}
