//! Finds the sign-ins to sites that were made in a browser, after their login sessions are gone.
//!
//! The browser keeps a cookie `{browser id}.{signature}`. It can end those sign-ins, and opens nothing.

use std::time::Duration;

use super::site_sign_ins;
use crate::crypto::secret;
use crate::model::id::SessionId;
use crate::model::oidc::Authorization;
use crate::model::sessions::Session;
use crate::model::users::User;

use crate::service::{App, Result, Source};
use crate::store::records::BROWSER;

/// How long after a sign-in to a site a logout still reaches it. No token lasts longer.
pub fn memory(app: &App) -> Duration {
    let times = &app.settings.sessions;
    times.remember_lifetime.max(times.lifetime)
}

/// The cookie follows from the session, so tabs that open sites at the same moment all get the same cookie.
pub fn cookie(app: &App, session: &Session) -> String {
    signed(app, session.browser_id())
}

/// Sites know the ids of sessions, so a bare id would prove nothing.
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

/// For a user who is signing in: ends the sign-ins to sites that anyone else left in this browser.
/// Returns the browser's id only if some of their own remain,
/// so that an earlier user's cookie has no hold on them.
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
                site_sign_ins::end(app, &authorization).await?;
            }
        }
    }
    Ok(own_id)
}
