//! A list that comes over HTTP: previewed first, then imported by a worker.

use futures_util::future::try_join_all;

use super::{File, read_csv, store_all};
use crate::model::admin::api_key::Scope;
use crate::model::admin::import::{Batch, Candidate, Options, Report};
use crate::model::base::audit_action::Action;
use crate::model::base::task::Work;
use crate::model::message::message;
use crate::model::time::{DAY, HOUR};
use crate::model::users::event::Author;
use crate::service::base::admin::Admin;
use crate::service::base::outbox;
use crate::service::base::throttle::Limit;
use crate::service::{App, Error, Result};
use crate::store::records::UPLOAD;
use crate::store::{LAST, Query, Span};

/// This many of the widest rows still fit into a MongoDB document.
const ROWS_PER_BATCH: usize = 50;

const PARALLEL_WRITES: usize = 16;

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
    let options = Options { dry_run: true, ..options };
    store_all(app, &admin.author(), &candidates, options, &mut report, &|_| {}).await?;
    Ok(Preview { report, candidates })
}

/// Stores the previewed rows for a day. Returns the id that `start` takes, or `None` if there is
/// nothing to import.
pub async fn keep(app: &App, admin: &Admin, preview: &Preview) -> Result<Option<String>> {
    admin.require(Scope::UsersWrite)?;
    if preview.report.created + preview.report.updated == 0 {
        return Ok(None);
    }
    Limit::new("uploads", "", 30, HOUR).spend(app).await?;

    // Rows that bring a username go first, so that we never make up one that a later row brings.
    let mut candidates: Vec<&Candidate> = preview.candidates.iter().collect();
    candidates.sort_by_key(|candidate| candidate.user.username.is_empty());

    let upload = app.new_id();
    let batch = |(number, part): (usize, &[&Candidate])| Batch {
        id: format!("{upload}{number:06}"),
        upload: upload.clone(),
        candidates: part.iter().copied().cloned().collect(),
        expires_at: app.now() + DAY,
    };
    let parts: Vec<_> = candidates.chunks(ROWS_PER_BATCH).enumerate().collect();
    for group in parts.chunks(PARALLEL_WRITES) {
        let batches: Vec<Batch> = group.iter().copied().map(batch).collect();
        try_join_all(batches.iter().map(|batch| app.store.insert(batch))).await?;
    }
    Ok(Some(upload))
}

/// Returns about how many rows are still to do.
pub async fn remaining(app: &App, admin: &Admin, upload: &str) -> Result<u64> {
    admin.require(Scope::UsersWrite)?;
    let of_upload = Span { key: (UPLOAD, upload.into()), ids: String::new()..LAST.into() };
    let batches = app.store.count::<Batch>(Some(of_upload)).await?;
    Ok(batches * ROWS_PER_BATCH as u64)
}

pub async fn start(app: &App, admin: &Admin, upload: &str, options: Options) -> Result<()> {
    if remaining(app, admin, upload).await? == 0 {
        return Err(Error::refused(message!("This upload has been imported, or has expired.")));
    }
    admin.did(app, Action::UsersImported, None, &format!("upload {upload}")).await;
    outbox::enqueue(app, Work::Import { upload: upload.into(), options, author: admin.author() })
        .await
}

/// The worker's part. A batch is deleted once it is done, so this can go on after a crash.
pub(in crate::service) async fn carry_out(
    app: &App,
    upload: &str,
    options: Options,
    author: &Author,
) -> Result<()> {
    let next = Query { key: Some((UPLOAD, upload.into())), limit: 1, ..Query::default() };
    while let Some(batch) = app.store.page::<Batch>(next.clone()).await?.pop() {
        store_all(app, author, &batch.candidates, options, &mut Report::default(), &|_| {}).await?;
        app.store.take::<Batch>(&batch.id).await?;
    }
    Ok(())
}
