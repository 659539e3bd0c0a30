//! What follows a button of the members table: choosing a role, confirming, and the job's progress.

use askama::Template;

use super::with_query;
use crate::service::admin::export::Export;
use crate::service::admin::users::bulk::report::{Report, State};
use crate::service::admin::users::bulk::{self, Request, Summary, Wait};
use crate::service::admin::users::table::{self, RoleChoice};
use crate::web::Reply;
use crate::web::admin::Console;
use crate::web::admin::invitations::GreetingForm;
use crate::web::base::download;
use crate::web::base::form::Form;
use crate::web::base::page::{Page, redirect};
use crate::web::base::typed_form::typed_form;

#[derive(Template)]
#[template(path = "admin/members/choose_role.html")]
struct ChooseRolePage<'a> {
    page: Page<'a>,
    selected: Summary,
    roles: Vec<RoleChoice>,
}

#[derive(Template)]
#[template(path = "admin/members/confirm.html")]
struct ConfirmPage<'a> {
    page: Page<'a>,
    report: Report,
    /// Leads back to the choice of a role and its days.
    back: String,
}

#[derive(Template)]
#[template(path = "admin/members/job.html")]
struct JobPage<'a> {
    page: Page<'a>,
    report: Report,
}

#[derive(Template)]
#[template(path = "admin/members/export.html")]
struct ExportPage<'a> {
    page: Page<'a>,
    selected: Summary,
}

typed_form! {
    pub struct JobForm {
        action: String,
        role: String,
        from: String,
        until: String,
        mail: bool,
        /// Until this is set, `role` is only a suggestion.
        is_chosen as "chosen": bool,
    }
}

pub(super) fn path(selection_id: &str) -> String {
    format!("/admin/selections/{selection_id}")
}

fn request(form: &Form) -> Request {
    let JobForm { action, role, from, until, mail, .. } = form.read();
    let GreetingForm { message } = form.read();
    Request { action, role, from, until, mail, message, sender: String::new() }
}

pub async fn show(visit: Console, mut form: Form) -> Reply {
    let app = visit.app();
    let id = visit.param("selection");
    let selected = bulk::summary(app, &visit.admin, id).await?;
    let JobForm { action, role, from, until, is_chosen, .. } = form.read();

    if let Some(report) = bulk::progress(app, &visit.admin, id).await? {
        return visit.show(&form, |page| JobPage { page, report });
    }
    let has_role = matches!(action.as_str(), "grant" | "revoke");
    if !has_role && !matches!(action.as_str(), "invite" | "disable") {
        return visit.show(&form, |page| ExportPage { page, selected });
    }

    if is_chosen || !has_role {
        // A message that is too long comes back on this page, under its field.
        let request = Request { message: String::new(), ..request(&form) };
        match bulk::preview(app, &visit.admin, id, &request).await {
            Ok(report) => {
                let choices = [
                    (JobForm::action.as_str(), &*action),
                    (JobForm::role.as_str(), &*role),
                    (JobForm::from.as_str(), &*from),
                    (JobForm::until.as_str(), &*until),
                ];
                let back = with_query(&path(id), &choices);
                return visit.show(&form, |page| ConfirmPage { page, report, back });
            }
            Err(error) if has_role => form = form.rejected(error)?,
            Err(error) => return Err(error.into()),
        }
    }
    let mut roles = table::role_choices(app, &visit.admin).await?;
    roles.retain(|role| !role.is_for_everyone);
    visit.show(&form, |page| ChooseRolePage { page, selected, roles })
}

pub async fn start(visit: Console, form: Form) -> Reply {
    let id = visit.param("selection");
    match bulk::start(visit.app(), &visit.admin, id, &request(&form), Wait::IfSmall).await {
        Ok(report) => Ok(redirect(path(&report.selection))),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}

pub async fn stop(visit: Console) -> Reply {
    let report = bulk::stop(visit.app(), &visit.admin, visit.param("selection")).await?;
    Ok(redirect(path(&report.selection)))
}

pub async fn export(visit: Console) -> Reply {
    let export = Export::selected(visit.app(), &visit.admin, visit.param("selection")).await?;
    Ok(download::csv(&visit, "users", export))
}
