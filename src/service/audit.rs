//! The record of who did what.

use super::{Actor, App};
use crate::model::audit::{Agent, Event};
use crate::model::time::DAY;

/// The deed is done by now, so a failure here is logged and not passed on.
pub(super) async fn record(
    app: &App,
    by: Agent,
    action: &str,
    user_id: Option<&str>,
    detail: &str,
) {
    let event = Event {
        id: app.new_id(),
        at: app.now(),
        action: action.to_owned(),
        by,
        user_id: user_id.map(str::to_owned),
        detail: detail.to_owned(),
        expires_at: app.now() + 180 * DAY,
    };
    if let Err(error) = app.store.insert(&event).await {
        tracing::error!(%error, action, user_id, "an audit event was lost");
    }
}

/// Something that a signed-in user did to their own account or client.
pub(super) async fn own(app: &App, actor: &Actor, action: &str, detail: &str) {
    record(app, actor.agent(), action, Some(&actor.user.id), detail).await;
}
