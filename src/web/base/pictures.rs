//! Receives an uploaded picture, and serves the stored ones at `/pictures/{picture}`.

use std::time::Duration;

use actix_web::HttpResponse;
use actix_web::http::header;
use actix_web::web::Payload;
use futures_util::StreamExt;

use super::error::WebError;
use super::form::{Form, malformed};
use super::request::{SignedIn, Visit};
use super::typed_form::{Named, typed_form};
use crate::model::admin::import::MAX_FILE_BYTES;
use crate::model::base::picture::MAX_UPLOAD_BYTES;
use crate::model::message::message;
use crate::service::Error;
use crate::service::base::pictures::{self, Upload};
use crate::web::Reply;

/// How long a sender may take. The largest file needs this long at about 1 Mbit/s.
const PATIENCE: Duration = Duration::from_secs(150);

/// Room for what a browser sends around the file.
const ENVELOPE_BYTES: usize = 4096;

typed_form! {
    pub struct PictureForm {
        #[expect(dead_code, reason = "`receive` takes the file as bytes")]
        picture: String,
    }
}

/// Reads the file of a `PictureForm`. Give a failure to `rejected`.
pub async fn receive(visit: &SignedIn, mut payload: Payload) -> Result<Upload, WebError> {
    let content_type = visit.header("content-type").unwrap_or_default();
    let boundary = multer::parse_boundary(content_type).map_err(malformed)?;

    // A browser shows our answer only once it has sent everything, so even a refused file is read.
    let upload = pictures::begin_upload(visit.app(), &visit.actor).await;
    let room = if upload.is_ok() { MAX_UPLOAD_BYTES + ENVELOPE_BYTES } else { 0 };
    let reading = tokio::time::timeout(PATIENCE, read_if_it_fits(&mut payload, room));
    let body = reading.await.map_err(|_| WebError::TooSlow)??;

    let mut upload = upload?;
    let Some(body) = body else {
        let problem = message!(
            "This file is too large: the limit is {max} MB. Crop the picture, or take a screenshot of it.",
            max = MAX_UPLOAD_BYTES / (1024 * 1024)
        );
        return Err(Error::invalid(PictureForm::picture.name(), problem).into());
    };

    let stream = futures_util::stream::iter([Ok::<_, std::io::Error>(body)]);
    let mut parts = multer::Multipart::new(stream, boundary);
    while let Some(part) = parts.next_field().await.map_err(malformed)? {
        if part.name() == Some(PictureForm::picture.name()) {
            upload.file = part.bytes().await.map_err(malformed)?.into();
            break;
        }
    }
    Ok(upload)
}

/// Reads the body to its end. Returns `None`, and has kept nothing, if it is longer than `room`.
async fn read_if_it_fits(payload: &mut Payload, room: usize) -> Result<Option<Vec<u8>>, WebError> {
    let mut body = Some(Vec::new());
    let mut length = 0;
    while let Some(chunk) = payload.next().await {
        let chunk = chunk.map_err(malformed)?;
        length += chunk.len();
        if length > MAX_FILE_BYTES {
            return Err(WebError::TooLarge(MAX_UPLOAD_BYTES));
        }
        body = body.filter(|_| length <= room);
        if let Some(body) = &mut body {
            body.extend_from_slice(&chunk);
        }
    }
    Ok(body)
}

/// Returns a form that shows why an upload failed, if choosing a file again could help.
pub fn rejected(visit: &Visit, failure: WebError) -> Result<Form, WebError> {
    match failure {
        WebError::Service(error) if !visit.wants_json() => Form::default().rejected(error),
        other => Err(other),
    }
}

/// Needs no sign-in, since sites show the picture on their own pages and fetch it from their servers.
pub async fn serve(visit: Visit) -> Reply {
    let (content_type, bytes) = pictures::load(visit.app(), &visit.param("picture").into()).await?;
    Ok(HttpResponse::Ok()
        .content_type(content_type)
        // A new picture gets a new address. A day is how long a removed one may linger in a cache.
        .insert_header((header::CACHE_CONTROL, "public, max-age=86400, immutable"))
        .insert_header((header::CROSS_ORIGIN_RESOURCE_POLICY, "cross-origin"))
        .insert_header((header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"))
        .insert_header(("x-robots-tag", "noindex"))
        .body(bytes))
}
