//! Gets the mail in the outbox to the mail server: the most urgent first, at a pace that the server
//! accepts, and with a record of whatever does not get there.

pub(super) mod courier;
pub(super) mod daily_cap;
pub(super) mod failed;
pub(super) mod pause;
pub(super) mod queue;

use super::{App, Result};
use crate::model::mail::FailedMail;
use crate::model::task::Task;
use crate::model::user::User;
use crate::store::records::{OWNER, RECIPIENT};

/// Deletes the waiting and failed mail to or about a user who is being deleted.
pub(super) async fn forget(app: &App, user: &User) -> Result<()> {
    let addresses = user.emails.iter().map(|email| (RECIPIENT, email.to_string()));
    let ids = user.all_ids().map(|id| (OWNER, id.clone()));
    let keys: Vec<_> = addresses.chain(ids).collect();
    for (index, value) in keys {
        app.store.delete_all::<Task>(index, &value).await?;
        app.store.delete_all::<FailedMail>(index, &value).await?;
    }
    Ok(())
}

/// What to tell someone who is waiting for a mail, if it will not come soon. The same for everyone.
pub async fn trouble(app: &App) -> Result<Option<&'static str>> {
    if app.settings.smtp_url.is_none() {
        return Ok(Some(
            "No mail server is set up here, so this mail cannot reach you. Tell an administrator.",
        ));
    }
    let delayed =
        "Our mail is delayed at the moment. If you can, sign in another way, or try again later.";
    Ok(pause::current(app).await?.map(|_| delayed))
}
