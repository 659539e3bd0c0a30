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

#[derive(Template)]
#[template(path = "admin/audit.html")]
struct AuditPage<'a> {
    page: Page<'a>,
    events: Listing<EventView>,
}

pub fn search(form: &Form) -> audit_log::Search {
    let [user, action, text, from, to] =
        ["user", "action", "text", "from", "to"].map(|name| form.get(name).to_owned());
    audit_log::Search { user, action, text, from, to }
}

pub async fn list(visit: Console, mut form: Form) -> Reply {
    let events =
        match audit_log::search(visit.app(), &visit.admin, &search(&form), &form.cursor()?).await {
            Ok(events) => events,
            Err(error) => {
                form = form.rejected(error)?;
                Listing { items: Vec::new(), next: None }
            }
        };
    visit.show(&form, |page| AuditPage { page, events })
}

pub async fn export(visit: Console, form: Form) -> Reply {
    Ok(download::csv(
        &visit,
        "audit",
        Export::events(visit.app(), &visit.admin, search(&form)).await?,
    ))
}
