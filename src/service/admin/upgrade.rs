//! Brings a database from an earlier release up to date. Each step can be repeated, so after a
//! crash this simply runs again.

use std::collections::HashSet;

use futures_util::future::try_join_all;

use crate::model::base::task::{Lane, Task};
use crate::model::users::attribute_name::{AttributeName, looks_personal};
use crate::model::users::{RetiredUsername, User};
use crate::service::base::audit;
use crate::service::{App, Result, users};
use crate::store::FORMAT_VERSION;
use crate::store::records::LANE;

pub(in crate::service) async fn run(app: &App) -> Result<()> {
    let found = app.store.format_version().await?;
    if found == FORMAT_VERSION {
        return Ok(());
    }
    if found < 2 {
        forget_deleted_users(app).await?;
        close_personal_attributes(app).await?;
        keep_waiting_mail(app).await?;
        index_last_days(app).await?;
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

/// Format 1 had no index of the days on which grants end, which the reminders need.
async fn index_last_days(app: &App) -> Result<()> {
    /// Writes that wait together share a commit.
    const AT_ONCE: usize = 64;

    let mut ids = Vec::new();
    let mut users = app.store.scan::<User>(None);
    while let Some(user) = users.next().await? {
        if user.grants.iter().any(|grant| grant.until.is_some_and(|until| until >= app.now())) {
            ids.push(user.id);
        }
    }
    for batch in ids.chunks(AT_ONCE) {
        try_join_all(batch.iter().map(|id| app.store.reindex::<User>(id))).await?;
    }
    Ok(())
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
