//! `/admin/checklist`: the steps from a new installation to one that a club can rely on.

use askama::Template;

use crate::service::admin::checklist::{self, Checklist};
use crate::web::Reply;
use crate::web::admin::Console;
use crate::web::base::form::Form;
use crate::web::base::page::{Note, Page};

#[derive(Template)]
#[template(path = "admin/upkeep/checklist.html")]
struct ChecklistPage<'a> {
    page: Page<'a>,
    checklist: Checklist,
    is_hidden: bool,
}

impl ChecklistPage<'_> {
    /// Whether the step at this place has the page's one primary button.
    fn is_next(&self, place: &usize) -> bool {
        self.checklist.steps.iter().position(|step| !step.is_done) == Some(*place)
    }
}

pub async fn show(visit: Console, form: Form) -> Reply {
    let checklist = checklist::read(visit.app(), &visit.admin).await?;
    let is_hidden = checklist::is_hidden(visit.app(), &visit.admin).await?;
    visit.show(&form, |page| ChecklistPage { page, checklist, is_hidden })
}

pub async fn hide(visit: Console) -> Reply {
    checklist::hide(visit.app(), &visit.admin).await?;
    visit.done(Note::Saved, "/admin")
}

pub async fn unhide(visit: Console) -> Reply {
    checklist::unhide(visit.app(), &visit.admin).await?;
    visit.done(Note::Saved, "/admin")
}
