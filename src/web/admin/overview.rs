use askama::Template;

use super::Console;
use crate::service::admin::status::{self, Day, Status};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::Page;

#[derive(Template)]
#[template(path = "admin/overview.html")]
struct OverviewPage<'a> {
    page: Page<'a>,
    status: Status,
}

impl OverviewPage<'_> {
    fn peak(&self) -> u64 {
        self.status.days.iter().map(|day| day.sign_ins.max(day.failures)).max().unwrap_or(0).max(1)
    }

    /// In hundredths of the chart, and never too low to see.
    fn height(&self, count: &u64) -> u64 {
        (count * 100 / self.peak()).max(2 * u64::from(*count > 0))
    }

    fn total(&self) -> (u64, u64) {
        let sum = |of: fn(&Day) -> u64| self.status.days.iter().map(of).sum();
        (sum(|day| day.sign_ins), sum(|day| day.failures))
    }
}

pub async fn show(visit: Console, form: Form) -> Reply {
    let status = status::read(visit.app(), &visit.admin).await?;
    visit.show(&form, |page| OverviewPage { page, status })
}
