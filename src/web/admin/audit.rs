//! The console's page for searching and exporting the audit log.

use askama::Template;

use super::Console;
use crate::service::admin::audit_log;
use crate::service::admin::export::Export;
use crate::service::base::audit::EventView;
use crate::service::base::paging::Listing;
use crate::web::Reply;
use crate::web::base::download;
use crate::web::base::form::Form;
use crate::web::base::page::Page;
use crate::web::base::typed_form::typed_form;

#[derive(Template)]
#[template(path = "admin/audit.html")]
struct AuditPage<'a> {
    page: Page<'a>,
    events: Listing<EventView>,
}

typed_form! {
    pub struct AuditSearch {
        user: String,
        action: String,
        text: String,
        from: String,
        to: String,
    }
}

pub fn search(form: &Form) -> audit_log::Search {
    let AuditSearch { user, action, text, from, to } = form.read();
    audit_log::Search { user, action, text, from, to }
}

pub async fn list(visit: Console, mut form: Form) -> Reply {
    let cursor = form.cursor()?;
    let events = match audit_log::search(visit.app(), &visit.admin, &search(&form), &cursor).await {
        Ok(events) => events,
        Err(error) => {
            form = form.rejected(error)?;
            Listing { items: Vec::new(), next: None }
        }
    };
    visit.show(&form, |page| AuditPage { page, events })
}

pub async fn export(visit: Console, form: Form) -> Reply {
    let export = Export::events(visit.app(), &visit.admin, search(&form)).await?;
    Ok(download::csv(&visit, "audit", export))
}
