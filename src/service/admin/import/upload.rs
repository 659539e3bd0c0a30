//! A list that comes over HTTP: previewed first, then imported by a worker.

use futures_util::future::try_join_all;

use super::{File, read_csv, store_all};
use crate::model::admin::api_key::Scope;
use crate::model::admin::import::{Batch, Candidate, Options, Report};
use crate::model::base::audit_action::Action;
use crate::model::base::task::Work;
use crate::model::message::message;
use crate::model::time::{DAY, HOUR};
use crate::service::base::admin::Admin;
use crate::service::base::outbox;
use crate::service::base::throttle::Limit;
use crate::service::{App, Error, Result};
use crate::store::records::UPLOAD;
use crate::store::{LAST, Query, Span};

/// Keeps the widest rows within a MongoDB document.
const BATCH: usize = 50;

pub struct Preview {
    /// What an import would do.
    pub report: Report,
    pub candidates: Vec<Candidate>,
}

pub async fn preview(
    app: &App,
    admin: &Admin,
    file: File<'_>,
    options: Options,
) -> Result<Preview> {
    let mut report = Report::default();
    let candidates = read_csv(admin, &file, &mut report)?;
    store_all(app, &candidates, Options { dry_run: true, ..options }, &mut report, &|_| {}).await?;
    Ok(Preview { report, candidates })
}

/// Gives the id that `start` takes, unless there is nothing to do.
pub async fn keep(app: &App, preview: &Preview) -> Result<Option<String>> {
    if preview.report.created + preview.report.updated == 0 {
        return Ok(None);
    }
    Limit::new("uploads", "", 30, HOUR).spend(app).await?;
    let (upload, mut candidates) = (app.new_id(), preview.candidates.iter().collect::<Vec<_>>());
    candidates.sort_by_key(|candidate| candidate.user.username.is_empty());
    let batch = |(number, part): (usize, &[&Candidate])| Batch {
        id: format!("{upload}{number:06}"),
        upload: upload.clone(),
        candidates: part.iter().copied().cloned().collect(),
        expires_at: app.now() + DAY,
    };
    let parts: Vec<_> = candidates.chunks(BATCH).enumerate().collect();
    for some in parts.chunks(16) {
        let batches: Vec<Batch> = some.iter().copied().map(batch).collect();
        try_join_all(batches.iter().map(|batch| app.store.insert(batch))).await?;
    }
    Ok(Some(upload))
}

/// About how many rows are still to do.
pub async fn remaining(app: &App, admin: &Admin, upload: &str) -> Result<u64> {
    admin.require(Scope::UsersWrite)?;
    Ok(app
        .store
        .count::<Batch>(Some(Span {
            key: (UPLOAD, upload.into()),
            ids: String::new()..LAST.into(),
        }))
        .await?
        * BATCH as u64)
}

pub async fn start(app: &App, admin: &Admin, upload: &str, options: Options) -> Result<()> {
    if remaining(app, admin, upload).await? == 0 {
        return Err(Error::refused(message!("This upload has been imported, or has expired.")));
    }
    admin.did(app, Action::UsersImported, None, &format!("upload {upload}")).await;
    outbox::enqueue(app, Work::Import { upload: upload.into(), options }).await
}

pub async fn carry_out(app: &App, upload: &str, options: Options) -> Result<()> {
    let next = Query { key: Some((UPLOAD, upload.into())), limit: 1, ..Query::default() };
    while let Some(batch) = app.store.page::<Batch>(next.clone()).await?.pop() {
        store_all(app, &batch.candidates, options, &mut Report::default(), &|_| {}).await?;
        app.store.take::<Batch>(&batch.id).await?;
    }
    Ok(())
}
