//! Changes a stored user.

use super::events;
use crate::model::id::UserId;
use crate::model::users::User;
use crate::model::users::event::{Author, Change, Quiet};
use crate::service::{App, Error, Result};

/// Applies `edit` to the user, and then reacts to the change that it returns. `edit` runs again if
/// another writer comes between, and an error from it changes nothing.
///
/// Returns the changed user, or `None` if nobody has this id.
pub async fn change<Changes: Into<Vec<Change>>>(
    app: &App,
    id: &UserId,
    author: &Author,
    mut edit: impl FnMut(&mut User) -> Result<Changes>,
) -> Result<Option<User>> {
    let mut new_events = Vec::new();
    let edit_and_note = |user: &mut User| {
        let changes = edit(user)?.into();
        new_events = events::note(app, user, author, changes);
        Ok::<_, Error>(())
    };
    let Some(mut user) = app.store.update_user(id, edit_and_note).await? else {
        return Ok(None);
    };
    events::react_to_new(app, &mut user, &new_events).await?;
    Ok(Some(user))
}

/// Like [`change`], for an edit that cannot fail and that nothing reacts to.
pub async fn change_quietly(
    app: &App,
    id: &UserId,
    what: Quiet,
    mut edit: impl FnMut(&mut User),
) -> Result<Option<User>> {
    let edit = |user: &mut User| {
        edit(user);
        Ok(Change::Quiet(what))
    };
    change(app, id, &Author::server(), edit).await
}

/// Notes that the user has signed in, or is using a sign-in. This writes once a day at most. A failure
/// is only logged, so that a full disk signs nobody out.
pub async fn note_seen(app: &App, user: &User) {
    if user.is_newly_seen(app.now(), &app.settings.time_zone)
        && let Err(error) = app.store.update_seen(&user.id, Some(app.now()), None).await
    {
        tracing::warn!(%error, "a user's last sign-in was not recorded");
    }
}

/// The last step of a deletion or a merge. Call `react_to_all` first, or events go with the record.
pub async fn remove_record(app: &App, id: &UserId) -> Result<()> {
    app.store.take_user(id).await?;
    Ok(())
}
