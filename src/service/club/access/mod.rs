//! Asking for access: a user whom a site has refused asks for the role, and its managers answer.
//!
//! Start with `need`, which works out what the user lacks at a `place`. `asking` makes a request,
//! `answering` ends it, and `lists` finds requests for pages and the API.

pub mod answering;
pub mod asking;
pub mod lists;
pub mod need;
pub mod place;

use self::lists::Summary;
use crate::model::base::audit::{Agent, Event};
use crate::model::base::audit_action::Action;
use crate::model::club::access_request::AccessRequest;
use crate::model::id::UserId;
use crate::model::users::User;
use crate::model::users::event::Change;
use crate::service::{App, Result};
use crate::store::StoreError;
use crate::store::records::OWNER;

/// Work that is done again after a crash gives the same `line_id`, and so adds no second line.
async fn write_audit_line(
    app: &App,
    line_id: &str,
    by: &Agent,
    action: Action,
    summary: &Summary,
) -> Result<()> {
    let line = Event {
        id: line_id.to_owned(),
        at: app.now(),
        action: action.name().to_owned(),
        by: by.clone(),
        user_id: Some(summary.asker.id.clone()),
        detail: summary.role.name.clone(),
        expires_at: app.now() + app.settings.audit_retention,
    };
    if app.store.ensure(&line).await? {
        app.metrics.happened(action);
    }
    Ok(())
}

/// Requests go with a deleted user, and follow a merged one.
pub(in crate::service) async fn after_change(
    app: &App,
    user: &User,
    change: &Change,
) -> Result<()> {
    match change {
        Change::Deleted => forget(app, user).await,
        Change::Merged { from_id, .. } => hand_over(app, from_id, &user.id).await,
        _ => Ok(()),
    }
}

async fn forget(app: &App, user: &User) -> Result<()> {
    for id in user.all_ids() {
        app.store.delete_all::<AccessRequest>(OWNER, id).await?;
    }
    Ok(())
}

/// Moves requests to the account that a merge keeps. If both asked for one role, that account's
/// own request stays.
async fn hand_over(app: &App, from: &UserId, to: &UserId) -> Result<()> {
    for request in app.store.find_all::<AccessRequest>(OWNER, from).await? {
        let move_it = |request: &mut AccessRequest| request.user_id = to.clone();
        match app.store.update(&request.id, move_it).await {
            Err(StoreError::Duplicate(_)) => app.store.take::<AccessRequest>(&request.id).await?,
            other => other?,
        };
    }
    Ok(())
}
