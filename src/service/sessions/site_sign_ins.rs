//! Ends the sign-ins to sites that were made through OpenID Connect.
//!
//! They end with the sessions that made them, so they are ended here. Telling the site is slow, so
//! that is left as a task, which `oidc::logout` carries out.

use crate::model::base::task::Work;
use crate::model::id::{SessionId, UserId};
use crate::model::oidc::Authorization;
use crate::service::base::{outbox, role_index};
use crate::service::{App, Result};
use crate::store::Index;
use crate::store::records::{BROWSER, OWNER, SESSION};

/// Ends the tokens of one sign-in, and has the site told.
pub(in crate::service) async fn end(app: &App, sign_in: &Authorization) -> Result<()> {
    let role_index = role_index::current(app).await?;
    let site = role_index.site(&sign_in.client_id);
    let site_listens = site.is_some_and(|known| known.site.oidc.backchannel_logout_uri.is_some());
    if site_listens
        && sign_in.is_collected()
        && let Some(session_id) = &sign_in.session_id
    {
        let task_id = format!("logout-{session_id}-{}", sign_in.client_id);
        let work = Work::TellOfLogout {
            site_id: sign_in.client_id.clone(),
            user_id: sign_in.holder.user_id.clone(),
            session_id: session_id.clone(),
        };
        outbox::enqueue_once(app, task_id, work).await?;
    }
    app.store.take::<Authorization>(&sign_in.id).await?;
    Ok(())
}

pub(super) async fn end_of_session(app: &App, session_id: &SessionId) -> Result<()> {
    end_where(app, SESSION, session_id, |_| true).await
}

/// Ends each sign-in that was made in this browser and for which `ends` is true.
pub(super) async fn end_of_browser(
    app: &App,
    browser_id: &SessionId,
    ends: impl Fn(&Authorization) -> bool,
) -> Result<()> {
    end_where(app, BROWSER, browser_id, ends).await
}

/// Ends each of the user's sign-ins for which `ends` is true.
pub(in crate::service) async fn end_of_user(
    app: &App,
    user_id: &UserId,
    ends: impl Fn(&Authorization) -> bool,
) -> Result<()> {
    end_where(app, OWNER, user_id, ends).await
}

async fn end_where(
    app: &App,
    index: Index,
    value: &str,
    ends: impl Fn(&Authorization) -> bool,
) -> Result<()> {
    for sign_in in app.store.find_all(index, value).await? {
        if ends(&sign_in) {
            end(app, &sign_in).await?;
        }
    }
    Ok(())
}
