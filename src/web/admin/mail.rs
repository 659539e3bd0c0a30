//! The console's page of waiting and failed mail.

use askama::Template;

use super::Console;
use crate::service::Result;
use crate::service::admin::mail::{self, FailedMailView, MailStatus, MailView};
use crate::service::base::paging::{Cursor, Listing};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Page, redirect};

const PAGE_SIZE: usize = 20;

#[derive(Template)]
#[template(path = "admin/mail.html")]
struct MailPage<'a> {
    page: Page<'a>,
    status: MailStatus,
    failed: Listing<FailedMailView>,
    waiting: Listing<MailView>,
}

impl MailPage<'_> {
    /// What the action before the redirect did.
    fn outcome(&self) -> Option<&'static str> {
        match self.page.form.get("done") {
            "tested" => Some(
                "The mail server took the test mail. If it does not arrive, look in the spam folder.",
            ),
            "queued" => Some("Back in the outbox. Whatever fails again returns to this page."),
            "discarded" => Some("Discarded."),
            "trying" => Some("Lanyard is trying now. Reload this page to see how it went."),
            _ => None,
        }
    }

    fn can_send_any_again(&self) -> bool {
        self.failed.next.is_some()
            || self.failed.items.iter().any(|failed| failed.why_not_again.is_none())
    }

    fn has_put_off_mail(&self) -> bool {
        self.waiting.items.iter().any(|mail| mail.reason.is_some())
    }

    /// The mail's own reason, unless the top of the page gives the same.
    fn own_reason<'m>(&self, mail: &'m MailView) -> Option<&'m str> {
        let of_pause = self.status.pause.as_ref().map(|pause| pause.reason.as_str());
        mail.reason.as_deref().filter(|reason| Some(*reason) != of_pause)
    }
}

pub async fn show(visit: Console, mut form: Form) -> Reply {
    form.default_to("to", visit.actor.user.email().map_or("", |email| email.as_str()));
    let cursor = |field: &str| Cursor {
        after: Some(form.get(field).to_owned()).filter(|id| !id.is_empty()),
        limit: PAGE_SIZE,
    };
    let status = mail::status(visit.app(), &visit.admin).await?;
    let failed = mail::failed(visit.app(), &visit.admin, &cursor("failed_after")).await?;
    let waiting = mail::waiting(visit.app(), &visit.admin, &cursor("waiting_after")).await?;
    visit.show(&form, |page| MailPage { page, status, failed, waiting })
}

pub async fn send_test(visit: Console, form: Form) -> Reply {
    let outcome = mail::send_test(visit.app(), &visit.admin, form.get("to")).await;
    finish(visit, form, outcome.map(drop), "tested").await
}

pub async fn send_again(visit: Console, form: Form) -> Reply {
    let outcome = match form.get("mail") {
        "all" => mail::send_all_again(visit.app(), &visit.admin).await.map(drop),
        id => mail::send_again(visit.app(), &visit.admin, id).await,
    };
    finish(visit, form, outcome, "queued").await
}

pub async fn discard(visit: Console, form: Form) -> Reply {
    let outcome = match form.get("mail") {
        "all" => mail::discard_all(visit.app(), &visit.admin).await.map(drop),
        id => mail::discard(visit.app(), &visit.admin, id).await,
    };
    finish(visit, form, outcome, "discarded").await
}

pub async fn try_now(visit: Console, form: Form) -> Reply {
    let outcome = mail::try_now(visit.app(), &visit.admin).await;
    finish(visit, form, outcome, "trying").await
}

async fn finish(visit: Console, form: Form, outcome: Result<()>, done: &str) -> Reply {
    match outcome {
        Ok(()) => Ok(redirect(format!("/admin/mail?done={done}"))),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}
