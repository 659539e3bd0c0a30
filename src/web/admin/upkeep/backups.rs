//! `/admin/backups`: how the backups are doing. No file can be downloaded here, since one stolen
//! admin session would then yield every password hash.

use askama::Template;

use crate::model::admin::backup::{EXTRAS_KEPT, Kind};
use crate::model::message::{Message, message};
use crate::service::admin::backup::daily;
use crate::service::admin::backup::health::{self, Health, Report};
use crate::web::Reply;
use crate::web::admin::Console;
use crate::web::base::form::Form;
use crate::web::base::page::{Page, redirect};

const TURN_ON: &str = "[backup]\nfolder = \"backups\"";

#[derive(Template)]
#[template(path = "admin/upkeep/backups.html")]
struct BackupsPage<'a> {
    page: Page<'a>,
    report: Report,
}

impl BackupsPage<'_> {
    /// Returns the tag's CSS class and its text.
    fn tag(&self) -> (&'static str, Message) {
        match self.report.health {
            Health::Off => ("warn", message!("Off")),
            Health::Starting => ("", message!("Starting")),
            Health::Fresh(_) => ("good", message!("Up to date")),
            Health::Stale(_) => ("warn", message!("Out of date")),
            Health::Missing(_) => ("warn", message!("Missing")),
            Health::Failing(_) => ("bad", message!("Failing")),
        }
    }

    fn size(&self, bytes: &u64) -> Message {
        match bytes {
            ..1_000_000 => message!("{count} kB", count = bytes.div_ceil(1000)),
            _ => message!("{count} MB", count = format!("{:.1}", *bytes as f64 / 1e6)),
        }
    }
}

pub async fn show(visit: Console, form: Form) -> Reply {
    let report = health::report(visit.app(), &visit.admin).await?;
    visit.show(&form, |page| BackupsPage { page, report })
}

pub async fn back_up_now(visit: Console, form: Form) -> Reply {
    match daily::ask(visit.app(), &visit.admin).await {
        Ok(()) => Ok(redirect("/admin/backups")),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}
