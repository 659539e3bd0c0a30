//! The console's first page: counts, warnings, a chart of sign-ins and the state of the outbox.

use askama::Template;

use crate::service::admin::checklist::{self, Checklist};
use crate::service::admin::status::{self, Status};
use crate::web::Reply;
use crate::web::admin::Console;
use crate::web::base::form::Form;
use crate::web::base::page::Page;

#[derive(Template)]
#[template(path = "admin/upkeep/overview.html")]
struct OverviewPage<'a> {
    page: Page<'a>,
    status: Status,
    /// `None` if an admin has hidden it.
    checklist: Option<Checklist>,
}

impl OverviewPage<'_> {
    /// Returns the count at the top of the chart. It is at least 1, since `height` divides by it.
    fn peak(&self) -> u64 {
        let counts = self.status.days.iter().map(|day| day.sign_ins.max(day.failures));
        counts.max().unwrap_or(0).max(1)
    }

    /// Returns a bar's height in hundredths of the chart. A count above 0 is never too low to see.
    fn height(&self, count: &u64) -> u64 {
        if *count == 0 {
            return 0;
        }
        (count * 100 / self.peak()).max(2)
    }

    fn total_sign_ins(&self) -> u64 {
        self.status.days.iter().map(|day| day.sign_ins).sum()
    }

    fn total_failures(&self) -> u64 {
        self.status.days.iter().map(|day| day.failures).sum()
    }
}

pub async fn show(visit: Console, form: Form) -> Reply {
    let status = status::read(visit.app(), &visit.admin).await?;
    let mut checklist = None;
    if !checklist::is_hidden(visit.app(), &visit.admin).await? {
        checklist = Some(checklist::read(visit.app(), &visit.admin).await?);
    }
    visit.show(&form, |page| OverviewPage { page, status, checklist })
}
