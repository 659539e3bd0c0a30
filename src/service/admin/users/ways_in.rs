//! An admin's changes to how a user signs in, as after a theft or a lost mailbox.

use super::{announce, find};
use crate::model::admin::api_key::Scope;
use crate::model::base::audit_action::Action;
use crate::model::base::one_time_secret::Signup;
use crate::model::email::Email;
use crate::model::message::message;
use crate::model::users::{MAX_EMAILS, User};
use crate::service::account::{freeze, ways_in};
use crate::service::admin::views::UserView;
use crate::service::base::admin::Admin;
use crate::service::users::{self, last_admin};
use crate::service::{App, Error, Result, sessions};
use crate::store::records::CLAIMED_EMAIL;

/// On the admin's word, with no proof. Adding one that the user has changes nothing.
pub async fn add_email(app: &App, admin: &Admin, name: &str, address: &str) -> Result<UserView> {
    admin.require(Scope::UsersWrite)?;
    // Whoever reads that mailbox gets all of the account's roles.
    admin.require(Scope::RolesWrite)?;
    let user = find(app, name).await?;
    let email = Email::parse_new(address).map_err(|cause| Error::invalid("email", cause))?;
    match users::by_email(app, &email).await? {
        Some(owner) if owner.id == user.id => return Ok(UserView::of(owner)),
        Some(owner) => {
            let cause = format!(
                "This address belongs to the account {}. If its owner only made that one while locked out, delete it first.",
                owner.username
            );
            return Err(Error::taken("email", cause));
        }
        None => users::require_settled(app, email.as_str()).await?,
    }
    let add = |user: &mut User| {
        users::require_unmerged(user)?;
        if !user.emails.contains(&email) {
            user.emails.push(email.clone());
        }
        if user.emails.len() > MAX_EMAILS {
            return Err(Error::refused(message!(
                "An account has at most {max_emails} addresses.",
                max_emails = MAX_EMAILS
            )));
        }
        Ok(())
    };
    let user = app.store.try_update(&user.id, add).await?.ok_or(Error::NotFound)?;
    app.store.delete_all::<Signup>(CLAIMED_EMAIL, email.as_str()).await?;
    admin.did(app, Action::EmailAdded, Some(&user.id), email.as_str()).await;
    let body = format!("An administrator added {email} to your account. It now signs in as you.");
    announce(app, &user, &user.emails, "An address was added", body).await?;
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
    let promote = |user: &mut User| {
        users::require_unmerged(user)?;
        ways_in::promote(user, email.as_str())
    };
    let user = app.store.try_update(&user.id, promote).await?.ok_or(Error::NotFound)?;
    admin.did(app, Action::EmailMadePrimary, Some(&user.id), email.as_str()).await;
    let body = format!("An administrator made {email} your primary address.");
    announce(app, &user, &user.emails, "Your primary address was changed", body).await?;
    Ok(UserView::of(user))
}

/// If it is the primary one, the next takes its place.
pub async fn remove_email(app: &App, admin: &Admin, name: &str, address: &str) -> Result<UserView> {
    admin.require(Scope::UsersWrite)?;
    let user = find(app, name).await?;
    let email = own_address(&user, address)?;
    let removal = Removal {
        action: Action::EmailRemoved,
        subject: "An address was removed",
        what: email.to_string(),
    };
    let apply = |user: &mut User| {
        if user.emails == [email.clone()] {
            return Err(Error::refused(message!(
                "This is the account's only address. Add another first."
            )));
        }
        user.emails.retain(|own| *own != email);
        Ok(())
    };
    let changed = remove(app, admin, &user, removal, apply).await?;
    if admin.is(&user) {
        // This admin's own account may be the stolen one.
        freeze::offer(app, &user, &email).await?;
    } else {
        // The admin has decided whose it is. A thief may hold a link too, from a spare address.
        freeze::withdraw_links(app, &user).await?;
    }
    Ok(changed)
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
            let cause = format!("{} has no outside account “{account}”.", user.username);
            return Err(Error::unknown(cause));
        }
    };
    let removal = Removal {
        action: Action::ProviderUnlinked,
        subject: "An account was unlinked",
        what: format!("{} ({})", app.settings.provider_label(&found.provider), found.handle()),
    };
    let apply = |user: &mut User| {
        user.unlink_for_good(&found.key());
        Ok(())
    };
    remove(app, admin, &user, removal, apply).await
}

/// The user sets a new one by mail.
pub async fn remove_password(app: &App, admin: &Admin, name: &str) -> Result<UserView> {
    admin.require(Scope::UsersWrite)?;
    let user = find(app, name).await?;
    if user.password_hash.is_none() {
        return Ok(UserView::of(user));
    }
    let removal = Removal {
        action: Action::PasswordRemoved,
        subject: "A way to sign in was removed",
        what: "the password".into(),
    };
    let apply = |user: &mut User| {
        user.password_hash = None;
        Ok(())
    };
    remove(app, admin, &user, removal, apply).await
}

/// How a removal reads in the log and in the mail.
struct Removal {
    action: Action,
    subject: &'static str,
    what: String,
}

/// Signs the user out everywhere, since whoever came in by that way may still be in.
async fn remove(
    app: &App,
    admin: &Admin,
    before: &User,
    removal: Removal,
    apply: impl Fn(&mut User) -> Result<()>,
) -> Result<UserView> {
    let save = sessions::end_all(app, &before.id, |user| {
        users::require_unmerged(user).and_then(|()| apply(user))
    });
    let effect = |user: &mut User| drop(apply(user));
    let user = last_admin::keeping_one(app, admin.asker(), before, effect, save).await?;
    admin.did(app, removal.action, Some(&user.id), &removal.what).await;
    let body = format!(
        "An administrator removed {} from your account, and every device was signed out.",
        removal.what
    );
    announce(app, &user, &before.emails, removal.subject, body).await?;
    Ok(UserView::of(user))
}
