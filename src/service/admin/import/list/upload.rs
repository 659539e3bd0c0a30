//! A list that comes over HTTP: kept for its preview, and then imported by a worker.

use std::collections::HashSet;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::importer::{Importer, Wishes};
use super::plan::{Consent, Plan};
use super::{Preview, apply, options, parts, preview, preview_as_chosen, released, remembered};
use crate::model::admin::import::Report;
use crate::model::admin::import::list::columns::{self, Choice};
use crate::model::admin::import::list::{List, Source};
use crate::model::admin::import::stored::{Choices, ListJob, Stage, Upload};
use crate::model::base::audit_action::Action;
use crate::model::base::task::Work;
use crate::model::id::UserId;
use crate::model::message::{Message, message};
use crate::model::switch::Switch;
use crate::model::time::DAY;
use crate::service::base::{audit, outbox};
use crate::service::{App, Error, Result};

/// How many people that were left out the last page names.
const MAX_LEFT_OUT: usize = 500;

const GONE: Message = message!("This upload has been imported, or has expired.");

/// Stores the list for a day, and returns its id. Call `Importer::spend_upload` first.
pub async fn keep(app: &App, importer: &Importer, list: &List, choices: Choices) -> Result<String> {
    importer.check_size(list)?;
    let upload = Upload {
        id: app.new_id(),
        owner: importer.user_id(),
        choices,
        stage: Stage::Previewed,
        expires_at: app.now() + DAY,
    };
    parts::save(app, &upload.id, list, upload.expires_at).await?;
    app.store.insert(&upload).await?;
    Ok(upload.id)
}

/// Someone else's upload is not found, and neither is one for another role.
pub async fn find(app: &App, importer: &Importer, id: &str) -> Result<Option<Upload>> {
    let is_own = |upload: &Upload| {
        let managed = upload.choices.role.as_ref().filter(|_| upload.choices.is_by_manager);
        upload.owner == importer.user_id()
            && managed.map(|role| &role.id) == importer.managed_role().map(|role| &role.id)
    };
    Ok(app.store.get::<Upload>(id).await?.filter(is_own))
}

async fn rows(app: &App, id: &str) -> Result<List> {
    parts::load(app, id).await?.ok_or(Error::refused(GONE))
}

pub async fn show(app: &App, importer: &Importer, upload: &Upload) -> Result<Preview> {
    preview(app, importer, rows(app, &upload.id).await?, &upload.choices).await
}

/// Stores other wishes. Their columns are added to those that were chosen before.
pub async fn revise(
    app: &App,
    importer: &Importer,
    upload: &mut Upload,
    wishes: Wishes,
) -> Result<()> {
    let mut choices = Choices { private_columns: true, ..importer.check(app, wishes).await? };
    choices.columns = columns::overlaid(&upload.choices.columns, &choices.columns);

    let list = rows(app, &upload.id).await?;
    if let Ok(sheet) = list.find_sheet(&choices.sheet) {
        // The choices may be for the sheet that was shown before.
        let labels: Vec<String> =
            list.tables[sheet].sections.iter().flat_map(|section| section.labels()).collect();
        choices.columns.retain(|choice: &Choice| labels.iter().any(|label| choice.is_for(label)));
        // Naming the sheet that was taken anyway changes nothing.
        if list.find_sheet(&upload.choices.sheet) == Ok(sheet) {
            choices.sheet.clone_from(&upload.choices.sheet);
        }
    }
    app.store.update(&upload.id, |stored: &mut Upload| stored.choices.clone_from(&choices)).await?;
    upload.choices = choices;
    Ok(())
}

/// Starts what a preview showed. `seen` is that plan's fingerprint, and without it nobody leaves.
pub async fn start(
    app: &App,
    importer: &Importer,
    upload: &Upload,
    seen: Option<&str>,
    removes: Switch,
) -> Result<()> {
    let plan = show(app, importer, upload).await?.plan;
    let mut plan = plan.map_err(|question| Error::refused(question.text().clone()))?;
    if seen.is_some_and(|seen| seen != plan.fingerprint()) {
        return Err(Error::refused(message!(
            "The preview has changed, so nothing was imported. Check it again."
        )));
    }

    let has_unreadable_rows = plan.report.role.as_ref().is_some_and(|role| role.unreadable > 0);
    let consent = match (seen, removes.is_on()) {
        (Some(_), true) => Consent::DespiteUnreadableRows,
        // The page says that nobody leaves then.
        (Some(_), false) if has_unreadable_rows => Consent::IfAllRowsAreRead,
        _ => Consent::None,
    };
    plan.confirm(consent)?;
    enqueue(app, importer, &upload.id, &plan).await
}

/// For an id that `find` does not know. It may be of an upload from before an upgrade.
pub async fn start_released(
    app: &App,
    importer: &Importer,
    id: &str,
    wishes: Wishes,
) -> Result<()> {
    let choices = Choices { private_columns: true, ..importer.check(app, wishes).await? };
    if choices.is_by_manager
        || !released::start(app, importer.author(), id, options(&choices)).await?
    {
        return Err(Error::refused(GONE));
    }
    record_start(app, importer, id).await;
    Ok(())
}

/// For a program, which has no preview. Returns the report, and whether anything was started.
pub async fn submit(
    app: &App,
    importer: &Importer,
    source: Source,
    choices: Choices,
    consent: Option<Consent>,
) -> Result<(Report, bool)> {
    let list = super::open(source).await?;
    let mut plan = preview(app, importer, list.clone(), &choices).await?.plan?;
    let Some(consent) = consent else { return Ok((plan.report, false)) };
    plan.confirm(consent)?;
    if plan.total() == 0 {
        remembered::keep(app, &plan).await?;
        return Ok((plan.report, false));
    }
    importer.spend_upload(app).await?;
    let id = keep(app, importer, &list, choices).await?;
    enqueue(app, importer, &id, &plan).await?;
    Ok((plan.report, true))
}

async fn enqueue(app: &App, importer: &Importer, id: &str, plan: &Plan) -> Result<()> {
    importer.spend_import(app).await?;
    remembered::keep(app, plan).await?;
    let job = ListJob {
        upload: id.into(),
        choices: plan.choices.clone(),
        author: importer.author(),
        leavers: app.new_id(),
        counts: plan.counts(),
        total: plan.total(),
    };
    parts::save(app, &job.leavers, &plan.leavers, app.now() + DAY).await?;

    let running = Stage::Running { done: 0, total: job.total };
    // Of two clicks, the first decides.
    outbox::enqueue_once(app, id.into(), Work::ImportList { job: job.into() }).await?;
    record_start(app, importer, id).await;
    move_on(app, id, running).await
}

async fn record_start(app: &App, importer: &Importer, id: &str) {
    audit::record(
        app,
        importer.author().agent,
        Action::UsersImported,
        None,
        &format!("upload {id}"),
    )
    .await;
}

/// An upload that has ended stays so.
async fn move_on(app: &App, id: &str, stage: Stage) -> Result<()> {
    let set = |upload: &mut Upload| {
        if !upload.stage.has_ended() {
            upload.stage = stage.clone();
        }
    };
    app.store.update(id, set).await?;
    Ok(())
}

/// The worker's part.
pub(in crate::service) async fn carry_out(app: &App, job: &ListJob) -> Result<()> {
    let upload = app.store.get::<Upload>(&job.upload).await?;
    if upload.is_some_and(|upload| !upload.stage.has_ended()) {
        let stage = match import(app, job).await {
            Err(error @ (Error::Refused(_) | Error::Invalid(_))) => {
                Stage::Stopped { why: error.to_string() }
            }
            outcome => outcome?,
        };
        move_on(app, &job.upload, stage).await?;
    }
    parts::delete(app, &job.upload).await?;
    parts::delete(app, &job.leavers).await
}

/// Plans again, which after a crash leaves only what is still to do.
async fn import(app: &App, job: &ListJob) -> Result<Stage> {
    let confirmed: HashSet<UserId> =
        parts::load(app, &job.leavers).await?.ok_or(Error::refused(GONE))?;
    let list = rows(app, &job.upload).await?;
    let mut plan = preview_as_chosen(app, list, job.choices.clone()).await?.plan?;
    plan.keep_leavers(&confirmed);

    let done = AtomicUsize::new(job.total.saturating_sub(plan.total()));
    let tell = |more: usize| {
        let done = (done.fetch_add(more, Ordering::Relaxed) + more).min(job.total);
        move_on(app, &job.upload, Stage::Running { done, total: job.total })
    };
    let planned = plan.counts();
    apply::run(app, &job.author, &mut plan, tell).await?;

    let refused = plan.report.skipped.iter().take(MAX_LEFT_OUT);
    Ok(Stage::Done {
        counts: job.counts.less_failures(planned, plan.counts()),
        left_out: refused
            .map(|remark| (remark.record.clone(), remark.reason.to_string()))
            .collect(),
    })
}
