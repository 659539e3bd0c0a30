//! A user's picture. The user's record names it, and `after_change` deletes those that it no longer
//! names.

use crate::model::id::UserId;
use crate::model::users::User;
use crate::model::users::event::{Author, Change, Quiet};
use crate::service::base::pictures::{self, Upload};
use crate::service::{Actor, App, Error, Result, users};

pub async fn set(app: &App, actor: &Actor, upload: Upload) -> Result<()> {
    let user_id = &actor.user.id;
    let present = actor.user.picture.as_ref();
    let Some(id) = pictures::store(app, user_id, present, upload).await? else { return Ok(()) };

    let replace = |user: &mut User| {
        // An upload takes a while, and the account may have been closed since it began.
        if user.disabled {
            return Ok(Change::Quiet(Quiet::Nothing));
        }
        Ok(Change::PictureSet { replaced: user.picture.replace(id.clone()) })
    };
    let changed = users::change(app, user_id, &actor.author(), replace).await?;
    if changed.is_none_or(|user| user.disabled) {
        pictures::discard(app, Some(&id)).await?;
        return Err(Error::SIGNED_OUT);
    }
    Ok(())
}

pub async fn remove(app: &App, actor: &Actor) -> Result<()> {
    remove_as(app, &actor.author(), &actor.user.id).await
}

/// The caller has checked that `author` may do this.
pub(in crate::service) async fn remove_as(app: &App, author: &Author, id: &UserId) -> Result<()> {
    let remove = |user: &mut User| match user.picture.take() {
        Some(removed) => Ok(Change::PictureRemoved { removed }),
        None => Ok(Change::Quiet(Quiet::Nothing)),
    };
    users::change(app, id, author, remove).await?.ok_or(Error::NotFound)?;
    Ok(())
}

/// Deletes the pictures that a change has left unused.
pub(in crate::service) async fn after_change(
    app: &App,
    user: &User,
    change: &Change,
) -> Result<()> {
    match change {
        Change::PictureSet { replaced } => pictures::discard(app, replaced.as_ref()).await?,
        Change::PictureRemoved { removed } => pictures::discard(app, Some(removed)).await?,
        Change::Merged { .. } => {
            for id in &user.former_ids {
                pictures::discard_all(app, id, user.picture.as_ref()).await?;
            }
        }
        Change::Deleted => {
            for id in user.all_ids() {
                pictures::discard_all(app, id, None).await?;
            }
        }
        _ => {}
    }
    Ok(())
}
