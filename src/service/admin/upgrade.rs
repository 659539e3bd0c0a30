//! Brings a database from an earlier release up to date. Each step can be repeated, so after a
//! crash this simply runs again.

use std::collections::{HashMap, HashSet};

use futures_util::future::try_join_all;

use crate::model::base::audit::Event;
use crate::model::base::audit_action::Action;
use crate::model::base::task::{Lane, Task};
use crate::model::id::UserId;
use crate::model::sessions::Session;
use crate::model::time::Timestamp;
use crate::model::users::attribute_name::{AttributeName, looks_personal};
use crate::model::users::{RetiredUsername, User};
use crate::service::base::audit;
use crate::service::sessions::browser;
use crate::service::{App, Result, users};
use crate::store::records::{ACTION, LANE};
use crate::store::{FORMAT_VERSION, Query};

pub(in crate::service) async fn run(app: &App) -> Result<()> {
    let found = app.store.format_version().await?;
    if found == FORMAT_VERSION {
        return Ok(());
    }
    if found < 2 {
        forget_deleted_users(app).await?;
        close_personal_attributes(app).await?;
        keep_waiting_mail(app).await?;
        index_users(app).await?;
    }
    app.store.set_format_version(FORMAT_VERSION).await?;
    tracing::info!(from = found, to = FORMAT_VERSION, "upgraded the database's format");
    Ok(())
}

/// Format 1 kept the network address of a deleted user's failed sign-ins.
async fn forget_deleted_users(app: &App) -> Result<()> {
    let mut retired = app.store.scan::<RetiredUsername>(None);
    while let Some(record) = retired.next().await? {
        if users::is_tombstone(&record) {
            audit::forget(app, &record.user_id).await?;
        }
    }
    Ok(())
}

/// Format 1 had the database delete mail after two days. Writing it anew ends that, and indexes it
/// by its recipient.
async fn keep_waiting_mail(app: &App) -> Result<()> {
    let mut tasks = app.store.scan::<Task>(Some((LANE, Lane::Mail.name())));
    while let Some(task) = tasks.next().await? {
        app.store.update(&task.id, |_: &mut Task| {}).await?;
    }
    Ok(())
}

/// Format 1 did not note when a user was last seen, and lacked the indexes that the reminders and the
/// members table need. Writing a user gives them both.
async fn index_users(app: &App) -> Result<()> {
    /// Writes that wait together share a commit.
    const AT_ONCE: usize = 64;

    let sightings = sightings(app).await?;
    let oldest = app.store.page::<Event>(Query { limit: 1, ..Query::default() }).await?.pop();
    let log_begins = oldest.map_or(app.now(), |event| event.at);
    // A session is used with no line in the log, and so is a site that it opened on its last day.
    let unlogged_use = 2 * browser::memory(app);

    let write = async |user: &User| {
        let last_seen_at = user.all_ids().filter_map(|id| sightings.get(id)).max().copied();
        let was_never_used = user.invited && user.outside_accounts.is_empty();
        if was_never_used && last_seen_at.is_none() {
            return app.store.reindex::<User>(&user.id).await;
        }
        let latest_sign_in = last_seen_at.unwrap_or(log_begins).max(user.created_at);
        let watched_since = app.now().min(latest_sign_in + unlogged_use);
        app.store.update_seen(&user.id, last_seen_at, Some(watched_since)).await
    };
    let mut query = Query { limit: AT_ONCE, ..Query::default() };
    loop {
        let batch: Vec<User> = app.store.page(query.clone()).await?;
        let Some(last) = batch.last() else { return Ok(()) };
        query.after = Some(last.id.to_string());
        try_join_all(batch.iter().map(&write)).await?;
    }
}

/// Returns the latest time at which the sessions or the audit log show each user.
async fn sightings(app: &App) -> Result<HashMap<UserId, Timestamp>> {
    let mut sightings = HashMap::new();
    let mut note = |id, time: Timestamp| {
        let latest = sightings.entry(id).or_insert(time);
        *latest = time.max(*latest);
    };
    let mut sessions = app.store.scan::<Session>(None);
    while let Some(session) = sessions.next().await? {
        note(session.user_id, session.last_seen_at);
    }
    for action in [Action::LoginSucceeded, Action::LoginToSite] {
        let mut events = app.store.scan::<Event>(Some((ACTION, action.name())));
        while let Some(event) = events.next().await? {
            if let Some(id) = event.user_id {
                note(id, event.at);
            }
        }
    }
    Ok(sightings)
}

/// Under format 1 all were open. Like a new attribute, each is judged by its first value.
async fn close_personal_attributes(app: &App) -> Result<()> {
    let mut judged: HashSet<String> = app.settings.attributes.iter().cloned().collect();
    let mut users = app.store.scan::<User>(None);
    while let Some(user) = users.next().await? {
        for attribute in &user.attributes {
            if judged.insert(attribute.name.clone()) && looks_personal(attribute) {
                let close = |record: &mut AttributeName| record.private = Some(true);
                app.store.update(&attribute.name, close).await?;
            }
        }
    }
    Ok(())
}
