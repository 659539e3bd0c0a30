//! Takes a file as one of the club's logos.

use super::Editor;
use super::change::{self, Edits};
use crate::model::admin::settings::key::{self, Key};
use crate::model::message::message;
use crate::service::base::pictures;
use crate::service::{App, Error, Result};

pub async fn set(app: &App, editor: &Editor, key: Key<'_>, file: Vec<u8>) -> Result<()> {
    let logo = pictures::logo_from(app, file).await?;
    if key == key::MAIL_LOGO && logo.is_svg() {
        return Err(Error::refused(message!(
            "Gmail and Outlook show no SVG. Export the logo as a PNG, and upload that."
        )));
    }
    let mut edits = Edits::default();
    edits.set(key.name, logo.to_value());
    change::save(app, editor, edits).await
}
