//! The console's page for searching and exporting the audit log.

use askama::Template;

use super::Console;
use crate::model::base::audit_wording::KINDS;
use crate::model::message::{Message, message};
use crate::service::account::activity::{self, Line};
use crate::service::admin::audit_log;
use crate::service::admin::export::Export;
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
    lines: Listing<Line>,
    kinds: Vec<(String, Message)>,
    /// The person whom a link has narrowed the log to.
    person: Option<Message>,
}

impl AuditPage<'_> {
    /// Whether one of the fields that are folded away is filled in.
    fn is_narrowed(&self) -> bool {
        let AuditSearch { user, text, from, to, .. } = self.page.form.read();
        let is_user_typed = !user.is_empty() && self.person.is_none();
        is_user_typed || [text, from, to].iter().any(|typed| !typed.is_empty())
    }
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
    let lines = activity::for_admin(visit.app(), &visit.admin, events).await?;

    let AuditSearch { user, action, .. } = form.read();
    let person = audit_log::name_for_id(visit.app(), &visit.admin, &user).await?;
    visit.show(&form, |page| AuditPage { page, lines, kinds: kinds(action), person })
}

/// Returns the filter's choices. A saved link may ask for any one action, which then stays chosen.
fn kinds(chosen: String) -> Vec<(String, Message)> {
    let mut kinds = vec![(String::new(), message!("Everything"))];
    kinds.extend(KINDS.iter().map(|kind| (kind.start.to_owned(), kind.label.clone())));
    if !kinds.iter().any(|(start, _)| *start == chosen) {
        kinds.push((chosen, message!("What your link asked for")));
    }
    kinds
}

pub async fn export(visit: Console, form: Form) -> Reply {
    let export = Export::events(visit.app(), &visit.admin, search(&form)).await?;
    Ok(download::csv(&visit, "audit", export))
}
