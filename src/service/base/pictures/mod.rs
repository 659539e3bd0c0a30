//! Users' pictures and sites' icons: takes an upload, and keeps the small square that is made of it.
//!
//! Start with `begin_upload`, then `store`. `square` does the decoding.

mod logo;
mod square;
mod turns;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

pub(in crate::service) use self::turns::Turns;
use super::throttle::Limit;
use crate::crypto::secret;
use crate::model::base::picture::Picture;
use crate::model::brand::Logo;
use crate::model::id::PictureId;
use crate::model::message::{Message, message};
use crate::model::time::HOUR;
use crate::service::{Actor, App, Error, Result};
use crate::store::records::OWNER;

const UPLOADS_PER_HOUR: u32 = 20;

/// One file on its way in. Only `begin_upload` makes one, so no file escapes the limits.
pub struct Upload {
    pub file: Vec<u8>,
    _turn: turns::Receiving,
}

/// Call this before the file is read, and then put the file into what it returns.
pub async fn begin_upload(app: &App, actor: &Actor) -> Result<Upload> {
    let Some(turn) = app.picture_turns.receive(&actor.user.id) else {
        let busy = message!("Many pictures are being uploaded right now. Try again in a moment.");
        return Err(Error::refused(busy));
    };
    Limit::new("pictures", &actor.user.id, UPLOADS_PER_HOUR, HOUR).spend(app).await?;
    Ok(Upload { file: Vec::new(), _turn: turn })
}

/// Stores the upload as a new picture. Returns `None` if it comes out the same as `present`, as after
/// a double click.
pub(in crate::service) async fn store(
    app: &App,
    owner_id: &str,
    present: Option<&PictureId>,
    upload: Upload,
) -> Result<Option<PictureId>> {
    let decoder = move || {
        // The whole upload, so that its turn lasts as long as its file.
        let upload = upload;
        square::of(&upload.file)
    };
    let square = decode(app, decoder).await?;
    let square = square.map_err(|problem| Error::invalid("picture", problem))?;
    let picture = Picture {
        id: secret::generate().into(),
        owner_id: owner_id.to_owned(),
        content_type: square.content_type.to_owned(),
        base64: STANDARD.encode(square.bytes),
    };
    if find(app, present).await?.is_some_and(|present| present.base64 == picture.base64) {
        return Ok(None);
    }
    app.store.insert(&picture).await?;
    Ok(Some(picture.id))
}

/// Returns what is stored of a file as one of the club's logos.
pub(in crate::service) async fn logo_from(app: &App, file: Vec<u8>) -> Result<Logo> {
    decode(app, move || logo::of(file)).await?.map_err(Error::refused)
}

/// Runs a decoder on a thread of its own, when it is its turn.
async fn decode<T: Send + 'static>(
    app: &App,
    decoder: impl FnOnce() -> std::result::Result<T, Message> + Send + 'static,
) -> Result<std::result::Result<T, Message>> {
    let turn = app.picture_turns.decoding.clone().acquire_owned().await;
    let turn = turn.map_err(anyhow::Error::from)?;
    // The thread holds the turn, since it goes on even if the browser hangs up.
    let work = move || {
        let _turn = turn;
        decoder()
    };
    // A decoder that panics has met a damaged file.
    Ok(tokio::task::spawn_blocking(work).await.unwrap_or(Err(square::DAMAGED)))
}

pub(in crate::service) async fn find(app: &App, id: Option<&PictureId>) -> Result<Option<Picture>> {
    let Some(id) = id else { return Ok(None) };
    Ok(app.store.get(id).await?)
}

/// Returns the content type and the bytes of a picture.
pub async fn load(app: &App, id: &PictureId) -> Result<(String, Vec<u8>)> {
    let picture = find(app, Some(id)).await?.ok_or(Error::NotFound)?;
    let bytes = STANDARD.decode(&picture.base64).map_err(anyhow::Error::from)?;
    Ok((picture.content_type, bytes))
}

pub(in crate::service) async fn discard(app: &App, id: Option<&PictureId>) -> Result<()> {
    if let Some(id) = id {
        app.store.take::<Picture>(id).await?;
    }
    Ok(())
}

/// Deletes the pictures that were uploaded for a user or a site, except for `kept`.
pub(in crate::service) async fn discard_all(
    app: &App,
    owner_id: &str,
    kept: Option<&PictureId>,
) -> Result<()> {
    for picture in app.store.find_all::<Picture>(OWNER, owner_id).await? {
        if kept != Some(&picture.id) {
            discard(app, Some(&picture.id)).await?;
        }
    }
    Ok(())
}
