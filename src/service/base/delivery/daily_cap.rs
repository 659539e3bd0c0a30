//! Holds bulk mail back once `mails_per_day` mails have gone out, so that codes still fit under the
//! provider's own cap. Without that setting, nothing is counted.

use crate::model::base::mail::Priority;
use crate::model::base::mail_pace::MailCount;
use crate::model::time::Timestamp;
use crate::service::{App, Result};

/// Returns whether bulk mail has to wait.
pub(in crate::service) async fn is_reached(app: &App) -> Result<bool> {
    let Some(cap) = app.settings.limits.mails_per_day else { return Ok(false) };
    let count = app.store.get::<MailCount>(MailCount::ID).await?;
    Ok(count.is_some_and(|count| count.in_last_day(app.now()) >= cap))
}

/// Counts a mail and returns true, unless the mail has to wait. Counting before sending keeps two
/// instances from both taking the last place.
pub(in crate::service) async fn admit(
    app: &App,
    priority: Priority,
    now: Timestamp,
) -> Result<bool> {
    let Some(cap) = app.settings.limits.mails_per_day else { return Ok(true) };

    let mut is_admitted = false;
    let mut add = |count: &mut MailCount| {
        is_admitted = priority != Priority::Bulk || count.in_last_day(now) < cap;
        if is_admitted {
            count.add(now);
        }
    };

    let updated = app.store.update(MailCount::ID, &mut add).await?;
    if updated.is_none() {
        app.store.ensure(&MailCount::new(now)).await?;
        app.store.update(MailCount::ID, &mut add).await?;
    }
    Ok(is_admitted)
}

/// Takes a mail out of the count that was admitted and then not sent.
pub(in crate::service) async fn take_back(app: &App, admitted_at: Timestamp) -> Result<()> {
    if app.settings.limits.mails_per_day.is_some() {
        let take_back = |count: &mut MailCount| count.take_back(admitted_at);
        app.store.update(MailCount::ID, take_back).await?;
    }
    Ok(())
}
