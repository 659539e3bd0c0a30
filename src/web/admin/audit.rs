use super::Console;
use crate::service::admin::export::Export;
use crate::service::admin::views::EventView;
use crate::service::admin::{Listing, events};
use crate::web::form::Form;
use crate::web::page::Page;
use crate::web::{Reply, download};
use askama::Template;

#[derive(Template)]
#[template(path = "admin/audit.html")]
struct AuditPage<'a> {
    page: Page<'a>,
    events: Listing<EventView>,
}

pub fn search(form: &Form) -> events::Search {
    let [user, action, text, from, to] =
        ["user", "action", "text", "from", "to"].map(|name| form.get(name).to_owned());
    events::Search { user, action, text, from, to }
}

pub async fn list(visit: Console, mut form: Form) -> Reply {
    let events =
        match events::search(visit.app(), &visit.admin, &search(&form), &form.cursor()?).await {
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
