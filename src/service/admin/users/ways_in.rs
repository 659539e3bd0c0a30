//! An admin's changes to how a user signs in, as after a theft or a lost mailbox. A removal signs the
//! user out everywhere, since whoever came in by that way may still be in.

use super::{change, change_keeping_an_admin, find};
use crate::model::admin::api_key::Scope;
use crate::model::email::Email;
use crate::model::message::message;
use crate::model::users::event::{AccountName, Change};
use crate::model::users::{MAX_EMAILS, User};
use crate::service::account::ways_in;
use crate::service::admin::views::UserView;
use crate::service::base::admin::Admin;
use crate::service::users::{self};
use crate::service::{App, Error, Result};

/// Adds an address on the admin's word, with no proof. Adding one that the user has changes nothing.
pub async fn add_email(app: &App, admin: &Admin, name: &str, address: &str) -> Result<UserView> {
    admin.require(Scope::UsersWrite)?;
    // Whoever reads that mailbox gets all of the account's roles.
    admin.require(Scope::RolesWrite)?;
    let user = find(app, name).await?;
    let email = Email::parse_new(address).map_err(|cause| Error::invalid("email", cause))?;
    match users::by_email(app, &email).await? {
        Some(owner) if owner.id == user.id => return Ok(UserView::of(owner)),
        Some(owner) => {
            let cause = message!(
                "This address belongs to the account {username}. If its owner only made that one while locked out, delete it first.",
                username = owner.username
            );
            return Err(Error::taken("email", cause));
        }
        None => users::require_settled(app, email.as_str()).await?,
    }
    let add = |user: &mut User| {
        if !user.emails.contains(&email) {
            user.emails.push(email.clone());
        }
        if user.emails.len() > MAX_EMAILS {
            return Err(Error::refused(message!(
                "An account has at most {max} addresses.",
                max = MAX_EMAILS
            )));
        }
        Ok(Change::EmailAdded { email: email.clone() })
    };
    let user = change(app, admin, &user, add).await?;
    users::end_registrations(app, &email).await?;
    Ok(UserView::of(user))
}

fn own_address(user: &User, typed: &str) -> Result<Email> {
    let email = Email::parse(typed).ok().filter(|email| user.emails.contains(email));
    email.ok_or_else(|| {
        Error::unknown(message!(
            "{username} has no address “{typed}”.",
            username = user.username,
            typed
        ))
    })
}

pub async fn make_primary(app: &App, admin: &Admin, name: &str, address: &str) -> Result<UserView> {
    admin.require(Scope::UsersWrite)?;
    let user = find(app, name).await?;
    let email = own_address(&user, address)?;
    if user.email() == Some(&email) {
        return Ok(UserView::of(user));
    }
    let promote = |user: &mut User| ways_in::promote(user, email.as_str());
    change(app, admin, &user, promote).await.map(UserView::of)
}

/// If it is the primary one, the next takes its place.
pub async fn remove_email(app: &App, admin: &Admin, name: &str, address: &str) -> Result<UserView> {
    admin.require(Scope::UsersWrite)?;
    let user = find(app, name).await?;
    let email = own_address(&user, address)?;
    let apply = |user: &mut User| {
        if user.emails == [email.clone()] {
            return Err(Error::refused(message!(
                "This is the account's only address. Add another first."
            )));
        }
        user.emails.retain(|own| *own != email);
        Ok(Change::EmailRemoved { email: email.clone() })
    };
    change_keeping_an_admin(app, admin, &user, apply).await.map(UserView::of)
}

/// `account` is a provider's name, or `PROVIDER:ID` if the user has several accounts there.
pub async fn unlink(app: &App, admin: &Admin, name: &str, account: &str) -> Result<UserView> {
    admin.require(Scope::UsersWrite)?;
    let user = find(app, name).await?;
    let mut named =
        user.outside_accounts.iter().filter(|own| own.key() == account || own.provider == account);
    let found = match (named.next(), named.next()) {
        (Some(found), None) => found,
        (Some(first), Some(_)) => {
            return Err(Error::refused(message!(
                "{username} has several {account} accounts. Name one, such as {key}.",
                username = user.username,
                account,
                key = first.key()
            )));
        }
        (None, _) => {
            return Err(Error::unknown(message!(
                "{username} has no outside account “{account}”.",
                username = user.username,
                account
            )));
        }
    };
    let apply = |user: &mut User| {
        user.unlink_for_good(&found.key());
        Ok(Change::AccountUnlinked { account: AccountName::of(found) })
    };
    change_keeping_an_admin(app, admin, &user, apply).await.map(UserView::of)
}

/// The user sets a new one by mail.
pub async fn remove_password(app: &App, admin: &Admin, name: &str) -> Result<UserView> {
    admin.require(Scope::UsersWrite)?;
    let user = find(app, name).await?;
    if user.password_hash.is_none() {
        return Ok(UserView::of(user));
    }
    let apply = |user: &mut User| {
        user.password_hash = None;
        Ok(Change::PasswordRemoved)
    };
    change_keeping_an_admin(app, admin, &user, apply).await.map(UserView::of)
}
