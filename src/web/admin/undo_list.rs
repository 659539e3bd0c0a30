//! `/committees/{role}/undo-list`: taking back what the last list did to a role.

use askama::Template;

use crate::model::admin::import::RoleReport;
use crate::model::admin::import::stored::RunStage;
use crate::service::Error;
use crate::service::admin::import::list::importer::Importer;
use crate::service::admin::import::list::undo::LastList;
use crate::service::base::admin::Admin;
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Page, redirect};
use crate::web::base::request::SignedIn;
use crate::web::base::typed_form::typed_form;

#[derive(Template)]
#[template(path = "admin/import/undo.html")]
struct UndoPage<'a> {
    page: Page<'a>,
    last: LastList,
    /// What an undo would do, if one can be started.
    report: Option<RoleReport>,
    /// How many users are done, of how many, while it runs.
    progress: Option<(u64, u64)>,
    is_undone: bool,
    /// The upload page for this role.
    upload_path: String,
}

typed_form! {
    struct UndoForm {
        seen: String,
    }
}

/// An admin may have given a site's role by a list, and that has no managers.
async fn open(visit: &SignedIn) -> Result<(Importer, LastList), Error> {
    let (app, role) = (visit.app(), visit.param("role"));
    let importer = match Admin::of(&visit.actor) {
        Ok(admin) => Importer::admin(&admin)?,
        Err(_) => Importer::manager(app, &visit.actor, role).await?,
    };
    match LastList::of(app, &importer, role).await {
        Err(Error::Invalid(_)) => Err(Error::NotFound),
        last => Ok((importer, last?)),
    }
}

pub async fn show(visit: SignedIn, form: Form) -> Reply {
    let (importer, last) = open(&visit).await?;
    let stage = last.list.as_ref().map(|list| list.stage);
    let progress = match stage {
        Some(RunStage::Undoing { total }) if last.is_in_hand(visit.app()).await? => {
            Some((total.saturating_sub(last.remaining), total))
        }
        _ => None,
    };
    let mut report = None;
    if progress.is_none() && last.undoable().is_some() {
        report = Some(last.preview(visit.app(), &importer).await?);
    }

    let is_undone = stage == Some(RunStage::Undone);
    let upload_path = match importer.managed_role() {
        Some(role) => format!("/committees/{}/list", role.name),
        None => format!("/admin/import?role={}", visit.param("role")),
    };
    visit.show(&form, |page| UndoPage { page, last, report, progress, is_undone, upload_path })
}

pub async fn start(visit: SignedIn, form: Form) -> Reply {
    let (importer, last) = open(&visit).await?;
    let UndoForm { seen } = form.read();
    match last.start(visit.app(), &importer, &seen).await {
        Ok(()) => Ok(redirect(visit.request.path())),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}
