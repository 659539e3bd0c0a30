//! What the owner of an address can do when a thief removes it from their account: stop the
//! account until an admin has decided whose it is.

use std::time::Duration;

use crate::mail::notices;
use crate::model::admin::api_key::ApiKey;
use crate::model::base::one_time_secret::{OneTimeSecret, Purpose};
use crate::model::email::Email;
use crate::model::message::message;
use crate::model::users::User;
use crate::model::users::event::{Author, Change, UserEvent};
use crate::service::base::{one_time_secrets, outbox};
use crate::service::users::{self, last_admin};
use crate::service::{App, Error, Result, Source};
use crate::store::records::OWNER;

const LIFETIME: Duration = Duration::from_secs(7 * 86_400);

/// Tells an address that `event` removed it from the user, with a link that freezes the account.
pub(super) async fn offer(
    app: &App,
    user: &User,
    event: &UserEvent,
    removed: &Email,
) -> Result<()> {
    if user.event_numbers.has_decision_after(event.number) {
        return Ok(());
    }
    let purpose = Purpose::Freeze {
        user_id: user.id.clone(),
        email: removed.clone(),
        after_event: event.number,
    };
    let secret = one_time_secrets::issue(app, purpose, None, "", LIFETIME).await?;
    let url = app.settings.home.url(&format!("/freeze/{secret}"));
    outbox::send(app, removed, &notices::address_removed(user, removed, url)).await
}

/// Deletes the links from before an admin's decision, also those of accounts merged into this one.
pub(in crate::service) async fn withdraw_earlier_links(
    app: &App,
    user: &User,
    decision: &UserEvent,
) -> Result<()> {
    for id in user.all_ids() {
        let key = OneTimeSecret::freeze_key(id);
        for link in app.store.find_all::<OneTimeSecret>(OWNER, &key).await? {
            let is_later = *id == user.id
                && matches!(link.purpose, Purpose::Freeze { after_event, .. } if after_event > decision.number);
            if !is_later {
                app.store.take::<OneTimeSecret>(&link.id).await?;
            }
        }
    }
    Ok(())
}

pub(super) async fn withdraw_all_links(app: &App, user: &User) -> Result<()> {
    for id in user.all_ids() {
        app.store.delete_all::<OneTimeSecret>(OWNER, &OneTimeSecret::freeze_key(id)).await?;
    }
    Ok(())
}

pub struct Link {
    pub email: Email,
    user: User,
}

impl Link {
    pub fn is_frozen(&self) -> bool {
        self.user.frozen_by.is_some()
    }
}

pub async fn open(app: &App, secret: &str) -> Result<Link> {
    let (one_time, _) = one_time_secrets::peek(app, secret).await?;
    let Purpose::Freeze { user_id, email, after_event } = one_time.purpose else {
        return Err(Error::DeadLink);
    };
    let user = users::by_any_id(app, &user_id).await?.ok_or(Error::DeadLink)?;
    // The numbers of an account that was merged in say nothing about this one's.
    if user.id == user_id && user.event_numbers.has_decision_after(after_event) {
        return Err(Error::DeadLink);
    }
    Ok(Link { email, user })
}

#[derive(Clone, Copy, PartialEq)]
pub enum Outcome {
    Frozen,
    /// The account is the last admin's, so nobody would be left to give it back.
    OnlySignedOut,
}

/// The link stays until an admin acts, so that a second click shows the same page.
pub async fn freeze(app: &App, link: &Link, source: &Source) -> Result<Outcome> {
    if link.is_frozen() {
        return Ok(Outcome::Frozen);
    }
    let id = &link.user.id;
    let visitor = Author::plain(source.as_visitor());
    let stop = |user: &mut User| {
        users::require_unmerged(user)?;
        // Or someone who was banned could have the admins told to let them back in.
        if user.disabled && user.frozen_by.is_none() {
            return Err(Error::refused(message!(
                "This account is disabled already, so nobody can use it. Ask an administrator."
            )));
        }
        user.disabled = true;
        user.frozen_by = Some(link.email.clone());
        // The thief knows it, and would be back as soon as the account is enabled.
        user.password_hash = None;
        Ok(Change::Frozen { by: link.email.clone() })
    };
    let save = async { users::change(app, id, &visitor, stop).await?.ok_or(Error::NotFound) };
    if last_admin::unless_last(app, &link.user, save).await?.is_some() {
        return Ok(Outcome::Frozen);
    }

    let sign_out = |_: &mut User| Ok(Change::SignedOutByFreezeLink { by: link.email.clone() });
    users::change(app, id, &visitor, sign_out).await?.ok_or(Error::NotFound)?;
    Ok(Outcome::OnlySignedOut)
}

/// The thief may have made some, to get back in with.
pub(in crate::service) async fn revoke_api_keys(app: &App, user: &User) -> Result<()> {
    for key in app.store.scan::<ApiKey>(None).collect().await? {
        if key.user_id.is_some_and(|maker| user.has_id(&maker)) {
            app.store.take::<ApiKey>(&key.id).await?;
        }
    }
    Ok(())
}
