//! Makes sure that every change to a user is reacted to.
//!
//! 1. The write that changes the user also adds an event to their record.
//! 2. The same request reacts to the event, and then takes it out of the record.
//! 3. If it dies in between, a worker finds the event and reacts in its place.
//!
//! So a reaction may run twice, or after later changes, and must do no harm then.

use std::time::Duration;

use crate::model::id::UserId;
use crate::model::users::User;
use crate::model::users::event::{Author, Change, SignOut, UserEvent};
use crate::service::{App, Result};
use crate::store::records::HAS_EVENTS;

/// How long a request has its events to itself.
const HEAD_START: Duration = Duration::from_secs(5);

/// How long a worker has them to itself, and so also how soon a failed reaction is tried again.
const LEASE: Duration = Duration::from_secs(15);

/// Adds events for these changes to a user who is about to be written, and returns them.
pub(super) fn note(
    app: &App,
    user: &mut User,
    author: &Author,
    mut changes: Vec<Change>,
) -> Vec<UserEvent> {
    changes.retain(|change| !matches!(change, Change::Quiet(_)));
    if changes.iter().any(|change| change.sign_out(author) == Some(SignOut::Everywhere)) {
        // Sessions and mailed links hold the old epoch, so this very write ends them.
        user.epoch += 1;
    }

    for change in &changes {
        if let Change::EmailRemoved { email } = change {
            super::lookup::note_former_email(user, email);
        }
    }

    // The audit log is in the order of ids, and ids from one millisecond are in no order.
    let mut ids: Vec<String> = changes.iter().map(|_| app.new_id()).collect();
    ids.sort();
    let mut events = Vec::new();
    for (id, change) in ids.into_iter().zip(changes) {
        let event = UserEvent {
            id,
            number: user.event_numbers.latest + 1,
            at: app.now(),
            author: author.clone(),
            change,
            addresses: user.emails.clone(),
            retry_at: app.now() + HEAD_START,
        };
        user.event_numbers = user.event_numbers.count(&event, user);
        user.events.push(event.clone());
        events.push(event);
    }
    events
}

/// Reacts to the events that this request has just stored. The change itself is made by now, and a
/// worker finishes what fails here. So this returns an error only if a device that the user meant to
/// sign out may still be signed in.
pub(super) async fn react_to_new(app: &App, user: &mut User, events: &[UserEvent]) -> Result<()> {
    user.events.clear();
    let Err(error) = react(app, user, events).await else { return Ok(()) };
    tracing::warn!(%error, user = user.id.as_str(), "a change to a user is left to a worker");

    let mut sign_outs = events.iter().filter_map(|event| event.change.sign_out(&event.author));
    if sign_outs.all(|sign_out| sign_out.holds_at_once()) { Ok(()) } else { Err(error) }
}

/// Reacts to every event in the record, also to those that another request has in hand. This is for
/// a user whose record is about to go.
pub async fn react_to_all(app: &App, id: &UserId) -> Result<()> {
    match app.store.get::<User>(id).await? {
        Some(user) => react(app, &user, &user.events).await,
        None => Ok(()),
    }
}

/// Reacts to the events whose requests died or failed. Workers call this every second.
pub async fn react_to_overdue(app: &App) -> Result<()> {
    let mut users = app.store.scan::<User>(Some((HAS_EVENTS, "")));
    while let Some(user) = users.next().await? {
        let is_overdue = user.events.iter().any(|event| event.retry_at <= app.now());
        if is_overdue && let Err(error) = take_over(app, &user.id).await {
            tracing::warn!(%error, user = user.id.as_str(), "a change to a user will be retried");
        }
    }
    Ok(())
}

/// Hides the user's overdue events from other instances, and reacts to them.
async fn take_over(app: &App, id: &UserId) -> Result<()> {
    let mut claimed = Vec::new();
    let claim = |events: &mut Vec<UserEvent>| {
        claimed.clear();
        for event in events.iter_mut().filter(|event| event.retry_at <= app.now()) {
            event.retry_at = app.now() + LEASE;
            claimed.push(event.clone());
        }
    };
    match app.store.update_events(id, claim).await? {
        Some(user) => react(app, &user, &claimed).await,
        None => Ok(()),
    }
}

async fn react(app: &App, user: &User, events: &[UserEvent]) -> Result<()> {
    for event in events {
        (app.react)(app, user, event).await?;
        let done = |stored: &mut Vec<UserEvent>| stored.retain(|other| other.id != event.id);
        app.store.update_events(&user.id, done).await?;
    }
    Ok(())
}
