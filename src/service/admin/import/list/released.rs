//! Finishes a list that was uploaded to release 0.1.0, which stored it as `Batch`es.

use crate::model::admin::import::{Batch, Options, Report};
use crate::model::base::task::Work;
use crate::model::users::event::{Author, Quiet};
use crate::model::users::{Attribute, User};
use crate::service::admin::import::{Outcome, note_columns, store_all};
use crate::service::base::outbox;
use crate::service::users::{self, last_admin};
use crate::service::{App, Result};
use crate::store::records::UPLOAD;

async fn next_batch(app: &App, upload: &str) -> Result<Option<Batch>> {
    Ok(app.store.find_one(UPLOAD, upload).await?)
}

/// Returns whether there is such an upload.
pub(super) async fn start(
    app: &App,
    author: Author,
    upload: &str,
    options: Options,
) -> Result<bool> {
    let exists = next_batch(app, upload).await?.is_some();
    if exists {
        outbox::enqueue(app, Work::Import { upload: upload.into(), options, author }).await?;
    }
    Ok(exists)
}

/// A batch is deleted once it is done, so this can go on after a crash.
pub(in crate::service) async fn carry_out(
    app: &App,
    upload: &str,
    options: Options,
    author: &Author,
) -> Result<()> {
    while let Some(batch) = next_batch(app, upload).await? {
        store_all(app, author, &batch.candidates, options, &mut Report::default(), &|_| {}).await?;
        app.store.take::<Batch>(&batch.id).await?;
    }
    Ok(())
}

/// A batch does not say which of its cells were blank, so this can only add and replace.
pub(in crate::service::admin::import) async fn update(
    app: &App,
    existing: User,
    attributes: &[Attribute],
    options: Options,
) -> Result<Outcome> {
    if !options.update || options.dry_run {
        return Ok(Outcome::Unchanged);
    }
    let apply = |user: &mut User| {
        user.attributes.retain(|own| attributes.iter().all(|new| new.name != own.name));
        user.attributes.splice(0..0, attributes.iter().cloned());
        user.attributes.truncate(Attribute::MAX_PER_USER);
    };
    note_columns(app, attributes, options).await?;
    let save = users::change_quietly(app, &existing.id, Quiet::AttributesImported, apply);
    last_admin::keeping_one(app, None, &existing, apply, save).await?;
    Ok(Outcome::Updated)
}
