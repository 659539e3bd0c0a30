//! A user's ways in: addresses, outside accounts and the password.

use crate::model::base::one_time_secret::Holder;
use crate::model::email::Email;
use crate::model::message::message;
use crate::model::sign_in::provider::ProvenAccount;
use crate::model::users::event::{AccountName, Author, Change};
use crate::model::users::{MAX_EMAILS, MAX_OUTSIDE_ACCOUNTS, User};
use crate::service::users::{self, last_admin};
use crate::service::{Actor, App, Error, Result, Source};

/// Changes a user who has proved themselves. Refuses if they have since been signed out everywhere,
/// disabled or merged.
pub(in crate::service) async fn change<Changes: Into<Vec<Change>>>(
    app: &App,
    user: &User,
    author: &Author,
    mut edit: impl FnMut(&mut User) -> Result<Changes>,
) -> Result<User> {
    let as_proved = Holder::of(user);
    let guarded = |user: &mut User| {
        if !as_proved.admits(user) {
            return Err(Error::SIGNED_OUT);
        }
        let changes = edit(user)?;
        if user.emails.len() > MAX_EMAILS || user.outside_accounts.len() > MAX_OUTSIDE_ACCOUNTS {
            return Err(Error::refused(message!(
                "An account has at most {addresses} addresses and {accounts} outside accounts.",
                addresses = MAX_EMAILS,
                accounts = MAX_OUTSIDE_ACCOUNTS
            )));
        }
        Ok(changes)
    };
    users::change(app, &user.id, author, guarded).await?.ok_or(Error::SIGNED_OUT)
}

/// Like `change`, for an edit that takes a way in away. The check that one is left is part of the
/// same write, so two removals at once cannot lock the user out.
pub(super) async fn remove(
    app: &App,
    actor: &Actor,
    edit: impl Fn(&mut User) -> Result<Change>,
) -> Result<()> {
    actor.require_recent(app)?;
    let guarded = |user: &mut User| {
        let change = edit(user)?;
        if !app.settings.has_way_in(user) {
            let cause = message!("This is your last way to sign in. Add another first.");
            return Err(Error::refused(cause));
        }
        Ok(change)
    };
    // Tried on a copy first, so that nobody is asked to confirm what would then be refused.
    guarded(&mut actor.user.clone())?;

    // An address or an outside account may be what makes the user an admin.
    let effect = |user: &mut User| drop(edit(user));
    let author = actor.author();
    let save = change(app, &actor.user, &author, guarded);
    last_admin::keeping_one(app, actor.asker(), &actor.user, effect, save).await?;
    Ok(())
}

pub(in crate::service) async fn link(
    app: &App,
    user: &User,
    proven: &ProvenAccount,
    source: &Source,
) -> Result<User> {
    link_with(app, user, proven, source, |_| None).await
}

/// Like `link`, and `also` edits the user in the same write.
pub(in crate::service) async fn link_with(
    app: &App,
    user: &User,
    proven: &ProvenAccount,
    source: &Source,
    also: impl Fn(&mut User) -> Option<Change>,
) -> Result<User> {
    let account = &proven.account;
    users::require_settled(app, &account.key()).await?;
    let add = |user: &mut User| {
        let mut changes = Vec::new();
        if !user.has_outside_account(&account.key()) {
            changes.push(Change::AccountLinked { account: AccountName::of(account) });
        }
        user.link(account);
        changes.extend(also(user));
        Ok(changes)
    };
    change(app, user, &Author::plain(source.as_user(user)), add).await
}

pub async fn unlink(app: &App, actor: &Actor, key: &str) -> Result<()> {
    let account = actor.user.outside_accounts.iter().find(|account| account.key() == key);
    let account = account.ok_or(Error::NotFound)?;
    let unlink = |user: &mut User| {
        user.unlink_for_good(key);
        Ok(Change::AccountUnlinked { account: AccountName::of(account) })
    };
    remove(app, actor, unlink).await
}

fn position(user: &User, email: &str) -> Result<usize> {
    user.emails.iter().position(|own| own.as_str() == email).ok_or(Error::NotFound)
}

/// Moves the address to the front, and keeps the order of the others.
pub(in crate::service) fn promote(user: &mut User, email: &str) -> Result<Change> {
    let email: Email = user.emails.remove(position(user, email)?);
    user.emails.insert(0, email.clone());
    Ok(Change::EmailMadePrimary { email })
}

pub async fn make_primary(app: &App, actor: &Actor, email: &str) -> Result<()> {
    actor.require_recent(app)?;
    change(app, &actor.user, &actor.author(), |user| promote(user, email)).await?;
    Ok(())
}

pub async fn remove_email(app: &App, actor: &Actor, email: &str) -> Result<()> {
    // An unknown address is refused before the user is asked to sign in again.
    position(&actor.user, email)?;
    let take_out = |user: &mut User| match position(user, email)? {
        0 => Err(Error::refused(message!("Make another address primary first."))),
        index => Ok(Change::EmailRemoved { email: user.emails.remove(index) }),
    };
    remove(app, actor, take_out).await
}

pub async fn remove_password(app: &App, actor: &Actor) -> Result<()> {
    let take_out = |user: &mut User| {
        user.password_hash.take().ok_or(Error::NotFound)?;
        Ok(Change::PasswordRemoved)
    };
    remove(app, actor, take_out).await
}
