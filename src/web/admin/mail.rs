//! The console's page of waiting and failed mail.

use askama::Template;

use super::Console;
use crate::model::message::{Message, message};
use crate::service::Result;
use crate::service::admin::mail::{self, FailedMailView, MailStatus, MailView};
use crate::service::base::paging::{Cursor, Listing};
use crate::web::Reply;
use crate::web::base::form::Form;
use crate::web::base::page::{Page, redirect};
use crate::web::base::typed_form::typed_form;

const PAGE_SIZE: usize = 20;

/// Sent in place of a mail's id, this stands for all failed mail.
const ALL_MAIL: &str = "all";

/// What the action before the redirect did.
#[derive(Clone, Copy)]
enum Done {
    Tested,
    Queued,
    Discarded,
    Trying,
}

impl Done {
    /// Returns its name in the page's query.
    fn name(self) -> &'static str {
        match self {
            Self::Tested => "tested",
            Self::Queued => "queued",
            Self::Discarded => "discarded",
            Self::Trying => "trying",
        }
    }

    fn named(name: &str) -> Option<Self> {
        let all = [Self::Tested, Self::Queued, Self::Discarded, Self::Trying];
        all.into_iter().find(|done| done.name() == name)
    }

    fn message(self) -> Message {
        match self {
            Self::Tested => message!(
                "The mail server took the test mail. If it does not arrive, look in the spam folder."
            ),
            Self::Queued => {
                message!("Back in the outbox. Whatever fails again returns to this page.")
            }
            Self::Discarded => message!("Discarded."),
            Self::Trying => message!("Lanyard is trying now. Reload this page to see how it went."),
        }
    }
}

#[derive(Template)]
#[template(path = "admin/mail.html")]
struct MailPage<'a> {
    page: Page<'a>,
    done: Option<Done>,
    status: MailStatus,
    failed: Listing<FailedMailView>,
    waiting: Listing<MailView>,
}

impl MailPage<'_> {
    fn can_send_any_again(&self) -> bool {
        let has_more_pages = self.failed.next.is_some();
        has_more_pages || self.failed.items.iter().any(|failed| failed.why_not_again.is_none())
    }

    fn has_put_off_mail(&self) -> bool {
        self.waiting.items.iter().any(|mail| mail.reason.is_some())
    }

    /// Returns why this mail waits, unless the top of the page already gives that reason.
    fn own_reason<'m>(&self, mail: &'m MailView) -> Option<&'m str> {
        let of_pause = self.status.pause.as_ref().map(|pause| pause.reason.as_str());
        mail.reason.as_deref().filter(|reason| Some(*reason) != of_pause)
    }
}

typed_form! {
    struct MailQuery {
        done: String,
        failed_after: String,
        waiting_after: String,
    }
}

pub async fn show(visit: Console, mut form: Form) -> Reply {
    let own_address = visit.actor.user.email().map_or("", |email| email.as_str());
    form.default_to(TestMailForm::to, own_address);

    let MailQuery { done, failed_after, waiting_after } = form.read();
    let done = Done::named(&done);
    let status = mail::status(visit.app(), &visit.admin).await?;
    let failed = mail::failed(visit.app(), &visit.admin, &cursor(failed_after)).await?;
    let waiting = mail::waiting(visit.app(), &visit.admin, &cursor(waiting_after)).await?;
    visit.show(&form, |page| MailPage { page, done, status, failed, waiting })
}

fn cursor(after: String) -> Cursor {
    let after = if after.is_empty() { None } else { Some(after) };
    Cursor { after, limit: PAGE_SIZE }
}

typed_form! {
    struct TestMailForm {
        to: String,
    }
}

pub async fn send_test(visit: Console, form: Form) -> Reply {
    let TestMailForm { to } = form.read();
    let outcome = mail::send_test(visit.app(), &visit.admin, &to).await;
    back(visit, form, outcome, Done::Tested).await
}

typed_form! {
    struct MailForm {
        /// A mail's id, or `ALL_MAIL`.
        mail: String,
    }
}

pub async fn send_again(visit: Console, form: Form) -> Reply {
    let MailForm { mail } = form.read();
    if mail == ALL_MAIL {
        let outcome = mail::send_all_again(visit.app(), &visit.admin).await;
        return back(visit, form, outcome, Done::Queued).await;
    }

    let outcome = mail::send_again(visit.app(), &visit.admin, &mail).await;
    back(visit, form, outcome, Done::Queued).await
}

pub async fn discard(visit: Console, form: Form) -> Reply {
    let MailForm { mail } = form.read();
    if mail == ALL_MAIL {
        let outcome = mail::discard_all(visit.app(), &visit.admin).await;
        return back(visit, form, outcome, Done::Discarded).await;
    }

    let outcome = mail::discard(visit.app(), &visit.admin, &mail).await;
    back(visit, form, outcome, Done::Discarded).await
}

pub async fn try_now(visit: Console, form: Form) -> Reply {
    let outcome = mail::try_now(visit.app(), &visit.admin).await;
    back(visit, form, outcome, Done::Trying).await
}

/// Goes back to the page, which says what was done or what was wrong.
async fn back<T>(visit: Console, form: Form, outcome: Result<T>, done: Done) -> Reply {
    match outcome {
        Ok(_) => Ok(redirect(format!("/admin/mail?{}={}", MailQuery::done, done.name()))),
        Err(error) => show(visit, form.rejected(error)?).await,
    }
}
