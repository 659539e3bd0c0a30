//! Gets the mail in the outbox to the mail server: the most urgent first, at a pace that the server
//! accepts, and with a record of whatever does not get there.
//!
//! Start at `courier`, which sends. It takes mail from `queue`, is held back by `pause` and
//! `daily_cap`, and hands what it gives up on to `failed`. `once` queues mail that must not
//! be sent twice, and `accepted` remembers that a mail server works.

pub(in crate::service) mod accepted;
pub(in crate::service) mod courier;
pub(in crate::service) mod daily_cap;
pub(in crate::service) mod failed;
pub(in crate::service) mod once;
pub(in crate::service) mod pause;
pub(in crate::service) mod queue;

use crate::model::base::mail::FailedMail;
use crate::model::base::task::Task;
use crate::model::message::{Message, message};
use crate::model::users::User;
use crate::service::{App, Result};
use crate::store::records::{OWNER, RECIPIENT};

/// Deletes the waiting and failed mail to or about a user who is being deleted.
pub(in crate::service) async fn forget(app: &App, user: &User) -> Result<()> {
    let addresses = user.emails.iter().map(|email| (RECIPIENT, email.to_string()));
    let ids = user.all_ids().map(|id| (OWNER, id.to_string()));
    let keys: Vec<_> = addresses.chain(ids).collect();

    for (index, value) in keys {
        app.store.delete_all::<Task>(index, &value).await?;
        app.store.delete_all::<FailedMail>(index, &value).await?;
    }
    Ok(())
}

/// Returns what to tell someone who is waiting for a mail, if it will not come soon. The answer is
/// the same for everyone, so it does not show whether an account exists.
pub async fn trouble(app: &App) -> Result<Option<Message>> {
    if app.settings.smtp_url.is_none() {
        return Ok(Some(message!(
            "No mail server is set up here, so this mail cannot reach you. Tell an administrator."
        )));
    }
    if pause::current(app).await?.is_some() {
        return Ok(Some(message!(
            "Our mail is delayed at the moment. If you can, sign in another way, or try again later."
        )));
    }
    Ok(None)
}
