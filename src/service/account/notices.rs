//! Decides who gets a mail about a change to a user. The words are in `mail/notices.rs`.

use super::freeze;
use crate::mail::{joining, notices};
use crate::model::email::Email;
use crate::model::users::User;
use crate::model::users::event::{Change, UserEvent};
use crate::service::base::outbox;
use crate::service::users::{invitations, last_admin};
use crate::service::{App, Error, Result};

pub async fn send(app: &App, user: &User, event: &UserEvent) -> Result<()> {
    match queue_letters(app, user, event).await {
        // It would fail in the same way again, and each try would repeat the letters before it.
        Err(Error::Internal(error)) => {
            tracing::error!(%error, user = user.id.as_str(), "a notice could not be written");
            Ok(())
        }
        other => other,
    }
}

async fn queue_letters(app: &App, user: &User, event: &UserEvent) -> Result<()> {
    if let Some(letter) = notices::of_event(&app.settings, user, event) {
        for address in recipients(event) {
            outbox::send(app, &address, &letter).await?;
        }
    }
    match &event.change {
        Change::Invited { greeting } => invitations::send(app, user, &event.author, greeting).await,
        // Also if an admin removes their own address, since it may be their account that is stolen.
        Change::EmailRemoved { email } if !event.is_by_another_admin(user) => {
            freeze::offer(app, user, event, email).await
        }
        Change::Approved => {
            outbox::send_to_all(app, user, &joining::approved(&app.settings, user)).await
        }
        Change::Frozen { by } => tell_admins_of_freeze(app, user, by).await,
        _ => Ok(()),
    }
}

fn recipients(event: &UserEvent) -> Vec<Email> {
    let mut addresses = event.addresses.clone();
    match &event.change {
        // Whoever reads the new mailbox has just typed a code from it.
        Change::EmailAdded { email } if !event.author.is_admin => {
            addresses.retain(|address| address != email);
        }
        Change::EmailRemoved { email } if event.author.is_admin => addresses.push(email.clone()),
        _ => {}
    }
    addresses
}

async fn tell_admins_of_freeze(app: &App, user: &User, by: &Email) -> Result<()> {
    let url = app.settings.home.url(&format!("/admin/users/{}", user.id));
    for admin in last_admin::all(app).await? {
        let letter = notices::frozen_for_admin(&admin, user, by, url.clone());
        outbox::send_to_all(app, &admin, &letter).await?;
    }
    Ok(())
}
