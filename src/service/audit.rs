//! The record of who did what.

use super::{Actor, App, Result};
use crate::model::audit::{Agent, Event};
use crate::model::time::DAY;
use crate::store::records::OWNER;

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

/// Keeps what happened to a deleted account, under its id alone. What the user did to others
/// keeps its detail, so that deleting an account covers no tracks.
pub(super) async fn forget(app: &App, user_id: &str) -> Result<()> {
    let scrub = |event: &mut Event| {
        if event.by.user_id.as_deref() == Some(user_id) {
            event.by = Agent {
                user_id: Some(user_id.into()),
                name: "deleted user".into(),
                address: String::new(),
            };
        }
        if event.user_id.as_deref() == Some(user_id)
            && !["client.", "role."].iter().any(|kind| event.action.starts_with(kind))
        {
            event.detail.clear();
        }
    };
    let mut events = app.store.scan::<Event>(Some((OWNER, user_id)));
    while let Some(event) = events.next().await? {
        app.store.update(&event.id, scrub).await?;
    }
    Ok(())
}
