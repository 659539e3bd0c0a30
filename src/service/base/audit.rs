//! The record of who did what.

use serde::Serialize;
use utoipa::ToSchema;

use super::api_time::Time;
use super::paging::{Cursor, Listing, list_any};
use crate::model::base::audit::{Agent, Event};
use crate::model::base::audit_action::Action;
use crate::model::id::UserId;
use crate::service::{Actor, App, Result};
use crate::store::Query;
use crate::store::records::OWNER;

#[derive(Serialize, ToSchema)]
#[schema(as = Event)]
pub struct EventView {
    pub at: Time,
    pub action: String,
    /// A username, or a description such as "command line".
    pub by: String,
    pub by_id: Option<String>,
    pub address: String,
    /// The account that it happened to.
    pub user_id: Option<String>,
    pub detail: String,
}

impl EventView {
    pub fn of(event: Event) -> Self {
        let Event { at, action, by, user_id, detail, .. } = event;
        Self {
            at: Time(at),
            action,
            by: by.name,
            by_id: by.user_id.map(String::from),
            address: by.address,
            user_id: user_id.map(String::from),
            detail,
        }
    }
}

/// For what is no change to a user, such as a sign-in or a new site. The deed is done by now, so a
/// failure here is logged and not passed on.
pub(in crate::service) async fn record(
    app: &App,
    by: Agent,
    action: Action,
    user_id: Option<&UserId>,
    detail: &str,
) {
    let event = Event {
        id: app.new_id(),
        at: app.now(),
        action: action.name().to_owned(),
        by,
        user_id: user_id.cloned(),
        detail: detail.to_owned(),
        expires_at: app.now() + app.settings.audit_retention,
    };
    app.metrics.happened(action);
    if let Err(error) = app.store.insert(&event).await {
        let user_id = user_id.map(UserId::as_str);
        tracing::error!(%error, action = action.name(), user_id, "an audit event was lost");
    }
}

/// Records something that a signed-in user did to their own sessions or sites.
pub(in crate::service) async fn own(app: &App, actor: &Actor, action: Action, detail: &str) {
    record(app, actor.agent(), action, Some(&actor.user.id), detail).await;
}

/// Takes a deleted user's name, addresses and details out of the log, and leaves their id. What they
/// did to others keeps its detail, so that deleting an account covers no tracks.
pub(in crate::service) async fn forget(app: &App, user_id: &UserId) -> Result<()> {
    let scrub = |event: &mut Event| {
        if event.by.user_id.as_ref() == Some(user_id) {
            event.by = Agent {
                user_id: Some(user_id.clone()),
                name: Agent::DELETED.into(),
                address: String::new(),
            };
        }
        if event.user_id.as_ref() != Some(user_id) {
            return;
        }
        // A failed sign-in is by a "visitor", who most often was the user.
        if event.by.name == Agent::VISITOR && event.by.user_id.is_none() {
            event.by.address.clear();
        }
        if !["client.", "role."].iter().any(|kind| event.action.starts_with(kind)) {
            event.detail.clear();
        }
    };
    let mut events = app.store.scan::<Event>(Some((OWNER, user_id)));
    while let Some(event) = events.next().await? {
        app.store.update(&event.id, scrub).await?;
    }
    Ok(())
}

/// Lists the user's own activity, newest first.
/// Where someone else acted, their network address is not the user's to see.
pub(in crate::service) async fn of_actor(
    app: &App,
    actor: &Actor,
    cursor: &Cursor,
) -> Result<Listing<EventView>> {
    let query = |id: &UserId| Query {
        key: Some((OWNER, id.to_string())),
        descending: true,
        ..Query::default()
    };
    let view = |mut event: Event| {
        let is_own = event.by.user_id.as_ref().is_some_and(|id| actor.user.has_id(id));
        if !is_own && !event.action.starts_with("login.") {
            event.by.address.clear();
        }
        Some(EventView::of(event))
    };
    list_any(app, actor.user.all_ids().map(query).collect(), cursor, view).await
}

/// Events expire by themselves. This deletes those that were stored while `audit_retention` was longer.
pub(in crate::service) async fn trim(app: &App) -> Result<()> {
    let oldest: Vec<Event> = app.store.page(Query { limit: 1000, ..Query::default() }).await?;
    let is_old = |event: &&Event| app.now().since(event.at) > app.settings.audit_retention;
    for event in oldest.iter().take_while(is_old) {
        app.store.take::<Event>(&event.id).await?;
    }
    Ok(())
}
